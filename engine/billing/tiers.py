"""Prices that change in blocks."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats


def tiered_cost(amount: Floats, limits: Sequence[Floats | float], prices: Floats) -> Floats:
    """`limits` are the tops of all blocks but the last. A top below an earlier one is ignored."""
    cost, reached = np.zeros_like(amount), np.zeros_like(amount)
    for limit, price in zip(limits, prices, strict=False):
        top = np.maximum(reached, np.minimum(amount, limit))
        cost += (top - reached) * price
        reached = top
    return cost + (amount - reached) * prices[-1]


def marginal_price(amount: float, limits: Sequence[float], prices: Floats) -> float:
    """What the last unit of `amount` cost."""
    return float(prices[next((i for i, top in enumerate(limits) if amount <= top), -1)])
