"""Questions asked of a plan, beyond the figures of each scenario."""
