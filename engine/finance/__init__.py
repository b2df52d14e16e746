"""From yearly savings to an investment case."""
