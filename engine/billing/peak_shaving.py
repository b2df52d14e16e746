"""The household peak-shaving incentive (Jankowiak et al., table 2)."""

from dataclasses import dataclass
from typing import ClassVar

from ..arrays import Floats
from ..meter import ABOVE, SHAVED, Needs
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals


@dataclass(frozen=True, eq=False)
class PeakSurcharge(Charge):
    """A price on each kWh imported above a threshold of power."""

    kind = "peak_shaving"
    register: ClassVar[int] = ABOVE
    threshold_kw: float
    price: float

    def ask(self, needs: Needs) -> None:
        if self.threshold_kw not in needs.thresholds_kw:
            needs.thresholds_kw.append(self.threshold_kw)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.complete = False

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return readings.at_threshold(self.threshold_kw, self.register) * self.price + 0.0


class ShavingReward(PeakSurcharge):
    """A (negative) price on each kWh above the threshold that the battery kept off the grid."""

    register = SHAVED
