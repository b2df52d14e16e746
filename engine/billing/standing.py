"""A fixed charge."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..linear import Sum
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals, Terms
from .metering import Metering
from .span import Span


@dataclass(frozen=True, eq=False)
class StandingCharge(Charge):
    """A month costs its `amount`, whatever the meter reads."""

    kind = "standing"
    amount: Floats  # for each month
    per_month: float = 0.0  # the part of a whole month's amount that does not go by its days

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return np.repeat(self.amount[:, None], readings.scenarios, axis=1)

    def yearly(self, cost: Floats, span: Span, readings: Readings, earlier: list[Line]) -> Floats:
        return replace(self, amount=span.fixed(self.amount, self.per_month)).cost(readings, earlier)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        """A constant has no marginal price."""

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        return [Sum.of(amount) for amount in self.amount]

    def underestimate(self) -> list[Charge] | None:
        return [self]
