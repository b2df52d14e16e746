"""Charges on the highest import."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..meter import Readings
from ..optimal.problem import PeakCharge
from ..site import Clock
from .tariff import Charge, Signals


@dataclass(frozen=True, eq=False)
class DemandCharge(Charge):
    kind = "demand"
    per_kw: float  # of each month's peak

    def signal(self, signals: Signals, clock: Clock) -> None:
        starts = clock.month_starts
        for month in range(clock.months):
            steps = np.arange(starts[month], starts[month + 1])
            signals.peaks.append(PeakCharge(steps, self.per_kw))

    def cost(self, readings: Readings) -> Floats:
        return readings.peak_kw() * self.per_kw
