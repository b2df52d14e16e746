"""A price per kWh that changes with the month's import."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..linear import ZERO, Sum, total
from ..meter import Needs
from ..readings import Readings
from ..site import Site
from .charge import Charge, Line, Signals, Terms
from .metering import Metering, Usage
from .tiers import marginal_price, tiered_cost, tiered_terms


@dataclass(frozen=True, eq=False)
class TieredEnergyCharge(Charge):
    """A month costs `tiered_cost(own)`, where `own` is the kWh imported in `window`.

    A block ends at `limits_kwh + limits_kwh_per_kw * demand`. If `shared`, the blocks fill with all
    of the month's import and the window takes its share of each, `tiered_cost(all) * own / all`;
    SAM combines tiers with time of use in this way.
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

    def terms(self, metering: Metering, earlier: Terms) -> list[Sum]:
        return [self._month(metering, m, partial(metering.usage, m)) for m in metering.months]

    def netted_terms(self, metering: Metering, month: int, billed: dict[int, Usage]) -> Sum:
        def usage(window: Flags | None) -> Usage:
            parts = [part for step, part in billed.items() if window is None or window[step]]
            return Usage(total([part.kwh for part in parts]), sum(part.reference for part in parts))

        return self._month(metering, month, usage)

    def _month(self, metering: Metering, month: int, usage: Callable[[Flags | None], Usage]) -> Sum:
        inside = self.window[metering.steps(month)]
        if not inside.any():
            return ZERO
        own, tops = usage(self.window), self._tops(metering, month)
        prices = self.prices[: len(tops) + 1]
        if not self.shared or inside.all():
            return tiered_terms(metering.model, own.kwh, tops, prices)
        whole = usage(None)
        if not tops or whole.kwh.high <= tops[0].low or np.ptp(prices) == 0:
            return own.kwh * float(prices[0])

        # The window's share of the month's mean price is a product of unknowns: take its tangent.
        metering.approximate = True
        peak_kw = metering.reference_kw[metering.steps(month)].max(initial=0.0)
        limits = (self.limits_kwh[:, month] + self.limits_kwh_per_kw[:, month] * peak_kw).tolist()
        kwh = max(whole.reference, 1e-9)
        mean = float(tiered_cost(np.array([kwh]), limits, self.prices)[0]) / kwh
        slope = (marginal_price(kwh, limits, self.prices) - mean) * own.reference / kwh
        return own.kwh * mean + (whole.kwh - kwh) * slope

    def _tops(self, metering: Metering, month: int) -> list[Sum]:
        tops: list[Sum] = []
        blocks = np.array([self.limits_kwh[:, month], self.limits_kwh_per_kw[:, month]]).T
        for number, (kwh, per_kw) in enumerate(blocks):
            if np.isinf(kwh + per_kw):
                break
            top = metering.demand_kw(month) * per_kw + kwh if per_kw else Sum.of(kwh)
            if (blocks[:number] > blocks[number]).any():
                top = (top + metering.model.split(tops[-1] - top)[0]).at_least(tops[-1].low)
            tops.append(top)
        return tops
