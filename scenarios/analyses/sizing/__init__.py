"""Searching for the best size, in place of sweeping a grid of sizes."""
