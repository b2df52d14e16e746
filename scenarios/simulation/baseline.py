"""What a site would pay with no battery: the steps from today's bill to the baseline."""

from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...engine.battery import Batteries
from ...engine.billing.tariff import Tariff
from ...engine.dispatch.idle import Idle
from ...engine.simulate import Outcome, simulate
from ...engine.site import Site
from ..schema.finance import Finance

_NO_BATTERY = Batteries.of(0)


class Tariffs(NamedTuple):
    """The same object wherever nothing differs."""

    today: Tariff  # the tariff's baseline, at the existing connection
    switched: Tariff  # the tariff, at the existing connection
    upgraded: Tariff  # the tariff, at the new connection


class StepSavings(NamedTuple):
    """What each step before the battery takes off the period's bill. NaN if it is not taken."""

    switching: float
    connection: float
    pv: float


def with_pv(site: Site, share: float) -> Site:
    return site if share == 1 else replace(site, pv_kw=site.pv_kw * share)


class Comparison:
    """The site switches tariff, upgrades its connection, buys its PV and then its battery."""

    def __init__(self, site: Site, tariffs: Tariffs, finance: Finance | None) -> None:
        self.site, self.tariffs = site, tariffs
        self.buys_pv = finance is not None and finance.investment == "pv_and_battery"
        self._reference = tariffs.today if finance and finance.count_switching else tariffs.switched
        self._idle = cache(self._simulate)

    def _simulate(self, tariff: Tariff, pv: float) -> Outcome:
        return simulate(with_pv(self.site, pv), tariff, _NO_BATTERY, Idle())

    def _before(self, tariff: Tariff, pv: float = 1.0) -> float:
        return float(self._idle(tariff, 0.0 if self.buys_pv else pv).bill.total[0])

    def baseline(self, pv: float = 1.0) -> Outcome:
        return self._idle(self.tariffs.upgraded, pv)

    def bare(self, pv: float = 1.0) -> Outcome:
        """The baseline, less any PV that is bought."""
        return self.baseline(0.0 if self.buys_pv else pv)

    def reference_bill(self, pv: float = 1.0) -> float:
        """The bill that the investment is measured against."""
        return self._before(self._reference, pv)

    @cached_property
    def savings(self) -> StepSavings:
        today, switched, upgraded = self.tariffs
        bills = *map(self._before, self.tariffs), float(self.baseline().bill.total[0])
        taken = today is not switched, switched is not upgraded, self.buys_pv
        return StepSavings(*(bills[i] - bills[i + 1] if taken[i] else np.nan for i in range(3)))
