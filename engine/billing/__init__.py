"""Tariffs as sums of charges, each worked out from the meter's readings."""
