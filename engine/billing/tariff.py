"""A tariff on one clock, and the bill that it gives."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, add_up
from ..meter import Meter, Needs
from ..readings import Readings
from ..site import Clock, Site
from .charge import KINDS, Charge, Line, Signals
from .totals import Tax


@dataclass(frozen=True, eq=False)
class Bill:
    """Costs as [month, scenario]."""

    lines: list[Line]
    shape: tuple[int, int]

    @cached_property
    def monthly(self) -> Floats:
        return sum((cost for _, cost in self.lines), np.zeros(self.shape))

    @cached_property
    def total(self) -> Floats:
        return add_up(self.monthly)


class Market(NamedTuple):
    """The charges that follow a series, whose prices are not known far ahead."""

    charges: frozenset[str]
    known_until: Ints  # at each step, the first step whose price is not yet published


@dataclass(frozen=True, eq=False)
class Tariff:
    clock: Clock
    charges: tuple[Charge, ...]
    demand_minutes: int = 0
    carbon: Floats | None = None  # kg per kWh: not billed, but metered like a price
    thresholds_kw: tuple[float, ...] = ()  # likewise, for metrics
    market: Market | None = None

    @cached_property
    def meter(self) -> Meter:
        needs = Needs(demand_minutes=self.demand_minutes, thresholds_kw=[*self.thresholds_kw])
        for charge in self.charges:
            charge.ask(needs)
        if self.carbon is not None:
            needs.price(self.carbon, needs.import_weights)
            needs.price(self.carbon, needs.export_weights)
        return Meter(self.clock, needs)

    def weight(self, charge: Charge) -> float:
        """What one unit of a charge adds to the bill, with the taxes on it."""
        return 1 + sum(t.rate for t in self.charges if isinstance(t, Tax) and charge.name in t.of)

    def signals(self, site: Site, leave_out: Collection[str] = ()) -> Signals:
        signals = Signals(np.zeros(self.clock.steps), np.zeros(self.clock.steps))
        for charge in self.charges:
            if charge.name not in leave_out:
                charge.signal(signals, site, self.weight(charge))
        if signals.peaks and self.demand_minutes > round(self.clock.step_h * 60):
            signals.complete = False
        return signals

    def bill(self, readings: Readings) -> Bill:
        lines: list[Line] = []
        for charge in sorted(self.charges, key=lambda charge: KINDS.index(charge.kind)):
            lines.append(Line(charge, charge.cost(readings, lines)))
        return Bill(lines, (self.clock.months, readings.scenarios))
