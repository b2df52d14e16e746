"""Charges for the agreed capacity of a connection, and for going over it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..meter import Excess, Needs
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals
from .totals import StandingCharge


class CapacityCharge(StandingCharge):
    kind = "capacity"


@dataclass(frozen=True, eq=False)
class ExceededCapacity(Charge):
    """A price on the worst excess of each month, or of each day or hour where `excess` has ends."""

    kind = "capacity"
    limit_kw: float
    per_kw: Floats  # in each month
    excess: Excess | None = None

    def ask(self, needs: Needs) -> None:
        if self.excess is not None:
            needs.excesses.append(self.excess)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.complete = False

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        if self.excess is None:
            return np.maximum(readings.demand_kw() - self.limit_kw, 0) * self.per_kw[:, None]
        return readings.excess_kw(self.excess) * self.per_kw[:, None]
