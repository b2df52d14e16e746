"""A fixed charge."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..linear import Sum
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals, Terms
from .metering import Metering


@dataclass(frozen=True, eq=False)
class StandingCharge(Charge):
    """A month costs its `amount`, whatever the meter reads."""

    kind = "standing"
    amount: Floats  # for each month

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return np.repeat(self.amount[:, None], readings.scenarios, axis=1)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        """A constant has no marginal price."""

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        return [Sum.of(amount) for amount in self.amount]

    def underestimate(self) -> list[Charge] | None:
        return [self]
