"""Charges on the highest import."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..meter import Needs
from ..readings import Readings
from ..site import Clock, Site
from .charge import Charge, Line, PeakCharge, Signals
from .tiers import marginal_price, tiered_cost


class Ratchet(NamedTuple):
    """Billed demand is at least a share of the highest demand in some other months."""

    share: float
    window: Flags | None
    sources: Flags  # [billed month, month that counts]


@dataclass(frozen=True, eq=False)
class DemandCharge(Charge):
    """Each month pays its `weight` of the price for the highest demand in its `group`."""

    kind = "demand"
    prices: Floats  # per kW, in each block
    limits_kw: Floats  # the top of each block but the last
    weight: Floats
    group: Ints
    window: Flags | None = None
    ratchets: tuple[Ratchet, ...] = ()

    @classmethod
    def monthly(cls, name: str, clock: Clock, per_kw: float, window: Flags | None = None) -> Self:
        weight, group = np.ones(clock.months), np.arange(clock.months)
        return cls(name, np.array([per_kw]), np.zeros(0), weight, group, window)

    def ask(self, needs: Needs) -> None:
        needs.window(self.window)
        for ratchet in self.ratchets:
            needs.window(ratchet.window)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.complete &= not (len(self.limits_kw) or self.ratchets)
        group = self.group[site.clock.month]
        if self.window is not None:
            group = np.where(self.window, group, -1)
        for each, months in enumerate(np.bincount(self.group, self.weight)):
            steps = np.flatnonzero(group == each)
            if len(steps):
                price = marginal_price(site.net_kw[steps].max(), [*self.limits_kw], self.prices)
                signals.peaks.append(PeakCharge(steps, price * float(months) * weight))

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        billed = readings.demand_kw(self.window)
        if self.group[-1] + 1 < len(self.group):
            billed = np.array([billed[self.group == own].max(axis=0) for own in self.group])
        for share, window, sources in self.ratchets:
            peaks = readings.demand_kw(window)
            for month in np.flatnonzero(self.weight):
                floor = share * peaks[sources[month]].max(axis=0, initial=0)
                billed[month] = np.maximum(billed[month], floor)
        return tiered_cost(billed, [*self.limits_kw], self.prices) * self.weight[:, None]
