"""From a study file to a `Plan`, and from a plan to batches."""
