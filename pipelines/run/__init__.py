"""A study's stages. This file stays light: the command line imports it at start."""

# The size past which a grid is more likely a mistake than a wish.
MAX_SCENARIOS = 20_000_000
