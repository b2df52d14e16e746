"""Charges and credits for each kWh."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..meter import Needs
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals
from .tiers import marginal_price, tiered_cost


@dataclass(frozen=True, eq=False)
class EnergyCharge(Charge):
    kind = "energy"
    price: Floats  # per kWh, at each step

    def ask(self, needs: Needs) -> None:
        needs.price(self.price, needs.import_weights)

    def periods(self) -> list[Ints | Flags]:
        return [np.unique(self.price, return_inverse=True)[1]]

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.import_price += self.price * weight

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return readings.imports_at(self.price)


@dataclass(frozen=True, eq=False)
class TieredEnergyCharge(Charge):
    """A block ends at `limits_kwh`, plus `limits_kwh_per_kw` times the month's demand.

    If `shared`, the blocks fill with all of the month's import, and the window takes its share of
    each; SAM combines tiers with time of use in this way.
    """

    kind = "energy"
    window: Flags
    prices: Floats
    limits_kwh: Floats  # [block, month]
    limits_kwh_per_kw: Floats  # [block, month]
    shared: bool = False

    def ask(self, needs: Needs) -> None:
        needs.window(self.window)

    def periods(self) -> list[Ints | Flags]:
        return [self.window]

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.complete = False
        for month, steps in enumerate(site.clock.month_steps):
            imported, inside = np.maximum(site.net_kw[steps], 0), self.window[steps]
            kwh = (imported if self.shared else imported[inside]).sum() * site.clock.step_h
            tops = self.limits_kwh[:, month] + self.limits_kwh_per_kw[:, month] * imported.max()
            price = marginal_price(kwh, tops.tolist(), self.prices)
            signals.import_price[steps] += inside * (price * weight)

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        own = readings.import_kwh(self.window)
        tops = self.limits_kwh[..., None]
        if self.limits_kwh_per_kw.any():
            tops = tops + self.limits_kwh_per_kw[..., None] * readings.demand_kw()
        if not self.shared:
            return tiered_cost(own, list(tops), self.prices)
        total = readings.import_kwh()
        return tiered_cost(total, list(tops), self.prices) * (own / np.where(total > 0, total, 1))


@dataclass(frozen=True, eq=False)
class ExportCredit(Charge):
    kind = "export"
    price: Floats  # per kWh, at each step

    def ask(self, needs: Needs) -> None:
        needs.price(self.price, needs.export_weights)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.export_price += self.price * weight

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        return 0.0 - readings.exports_at(self.price)
