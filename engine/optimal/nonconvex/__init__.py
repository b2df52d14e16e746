"""Optimal dispatch where prices are negative, or exports earn more than imports cost."""
