"""Prices that change in blocks."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..linear import Model, Sum, total


def tiered_cost(amount: Floats, limits: Sequence[Floats | float], prices: Floats) -> Floats:
    """The sum over blocks of each price times the part of `amount` that lies in its block.

    `limits` are the tops of all blocks but the last. A top below an earlier one is ignored.
    """
    cost, reached = np.zeros_like(amount), np.zeros_like(amount)
    for limit, price in zip(limits, prices, strict=False):
        top = np.maximum(reached, np.minimum(amount, limit))
        cost += (top - reached) * price
        reached = top
    return cost + (amount - reached) * prices[-1]


def marginal_price(amount: float, limits: Sequence[float], prices: Floats) -> float:
    """What the last unit of `amount` cost."""
    return float(prices[next((i for i, top in enumerate(limits) if amount <= top), -1)])


def tiered_terms(model: Model, amount: Sum, tops: list[Sum], prices: Floats) -> Sum:
    """`tiered_cost` for a solver: the first price on all, and each change on what is above its top.

    `tops` never fall.
    """
    rises = zip(tops, np.diff(prices).tolist(), strict=True)
    above = [model.split(amount - top)[0] * rise for top, rise in rises if rise]
    return total([amount * float(prices[0]), *above])
