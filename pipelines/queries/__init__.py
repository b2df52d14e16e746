"""Questions that are asked often enough to have a name."""
