"""A share of other charges."""

from dataclasses import dataclass

from ..arrays import Floats
from ..linear import Sum
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals, Terms
from .metering import Metering
from .span import Span
from .subtotals import subtotal, subtotal_terms


@dataclass(frozen=True, eq=False)
class Tax(Charge):
    """A month costs `rate` times the sum of the lines named in `of`."""

    kind = "tax"
    rate: float
    of: frozenset[str]

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return subtotal(self.of, readings, earlier) * self.rate

    def yearly(self, cost: Floats, span: Span, readings: Readings, earlier: list[Line]) -> Floats:
        return self.cost(readings, earlier)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        """Each taxed charge carries the tax in its own `weight`."""

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        return [cost * self.rate for cost in subtotal_terms(self.of, metering, earlier)]

    def underestimate(self) -> list[Charge] | None:
        return [self]
