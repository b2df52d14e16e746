"""The household peak-shaving incentive (Jankowiak et al., table 2)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arrays import Floats, Ints
from ..linear import TIE_BREAK, Sum
from ..meter import ABOVE, SHAVED, Needs
from ..readings import Readings
from ..site import Site
from .charge import Charge, Guidance, Line, Terms
from .metering import Metering


@dataclass(frozen=True, eq=False)
class PeakSurcharge(Charge):
    """A month costs `price * sum(above * h)`, where `above = max(import - threshold_kw, 0)`."""

    kind = "peak_shaving"
    register: ClassVar[int] = ABOVE
    threshold_kw: float
    price: float

    def ask(self, needs: Needs) -> None:
        if self.threshold_kw not in needs.thresholds_kw:
            needs.thresholds_kw.append(self.threshold_kw)

    def guide(self, guidance: Guidance, site: Site, weight: float) -> None:
        price = self.price * weight * (1 if self.register == ABOVE else -1)
        guidance.surcharges.append((self.threshold_kw, np.full(site.clock.steps, price)))

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return readings.at_threshold(self.threshold_kw, self.register) * self.price + 0.0

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        model, bought, limit = metering.model, metering.flows.bought, self.threshold_kw
        at = np.flatnonzero((model.upper[bought] > limit) & (self.price != 0))
        above = model.add_columns(at, model.upper[bought[at]] - limit, tie_break=TIE_BREAK)
        model.add_rows(-np.inf, limit, (bought[at], 1.0), (above, -1.0))
        return self._priced(metering, at, above)

    def underestimate(self) -> list[Charge] | None:
        return [] if self.price >= 0 else None

    def _priced(self, metering: Metering, steps: Ints, columns: Ints) -> list[Sum]:
        month, price = metering.clock.month[steps], self.price * metering.clock.step_h
        return [metering.model.sum(columns[month == m], price) for m in metering.months]


class ShavingReward(PeakSurcharge):
    """A negative price on each kWh above the threshold that the battery kept off the grid.

    A month costs `price * sum(max(net load - threshold_kw - above, 0) * h)`.
    """

    register = SHAVED
    taxed_by_default = False

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        model, flows = metering.model, metering.flows
        peak_kw = flows.net_kw - self.threshold_kw
        at = np.flatnonzero((peak_kw > 0) & (self.price != 0))
        shaved = model.add_columns(at, np.minimum(peak_kw[at], model.upper[flows.discharge[at]]))
        model.add_rows(-np.inf, 0.0, (shaved, 1.0), (flows.discharge[at], -1.0))
        # Charging during a peak loses no reward, so a battery must not do both at once.
        model.add_pairs(flows.charge[at], shaved, True)
        return self._priced(metering, at, shaved)
