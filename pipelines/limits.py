"""The size past which a grid is more likely a mistake than a wish."""

MAX_SCENARIOS = 20_000_000
