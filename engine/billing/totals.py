"""Charges that do not read the meter: standing and minimum charges, and tax."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, add_up
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals


def _subtotal(names: frozenset[str], readings: Readings, earlier: list[Line]) -> Floats:
    costs = (cost for charge, cost in earlier if charge.name in names)
    return sum(costs, np.zeros((readings.clock.months, readings.scenarios)))


@dataclass(frozen=True, eq=False)
class StandingCharge(Charge):
    kind = "standing"
    amount: Floats  # for each month

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return np.repeat(self.amount[:, None], readings.scenarios, axis=1)


@dataclass(frozen=True, eq=False)
class MinimumCharge(Charge):
    """Tops up each group of months, in its last, to the sum of their amounts."""

    kind = "minimum"
    amount: Floats
    group: Ints
    of: frozenset[str]

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.complete = False

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        short = self.amount[:, None] - _subtotal(self.of, readings, earlier)
        top_up = np.zeros_like(short)
        for group in range(self.group[-1] + 1):
            months = np.flatnonzero(self.group == group)
            top_up[months[-1]] = np.maximum(add_up(short[months]), 0)
        return top_up


@dataclass(frozen=True, eq=False)
class Tax(Charge):
    kind = "tax"
    rate: float
    of: frozenset[str]

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return _subtotal(self.of, readings, earlier) * self.rate
