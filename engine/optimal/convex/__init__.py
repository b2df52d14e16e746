"""Optimal dispatch where prices are convex and no peak is charged."""
