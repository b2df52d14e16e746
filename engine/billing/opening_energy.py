"""The line of a bill that pays back energy which the battery started with."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..readings import Readings
from .charge import Charge, Line
from .span import Span

NAME = "opening energy"


@dataclass(frozen=True, eq=False)
class OpeningEnergy(Charge):
    """It falls in the first month, and includes any tax. No tariff lists it."""

    kind = "energy"
    owed: Floats  # by each scenario
    owed_a_year: Floats

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return _in_first_month(self.owed, readings)

    def yearly(self, cost: Floats, span: Span, readings: Readings, earlier: list[Line]) -> Floats:
        return _in_first_month(self.owed_a_year, readings)


def _in_first_month(amount: Floats, readings: Readings) -> Floats:
    cost = np.zeros((readings.clock.months, readings.scenarios))
    cost[0] = amount
    return cost
