"""A tariff on one clock, and the bill that it gives."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from ..arrays import Floats
from ..meter import Meter, Needs, Readings
from ..optimal.problem import PeakCharge
from ..site import Clock


@dataclass
class Signals:
    """What one more kWh or kW costs: the tariff as a price-aware strategy sees it."""

    import_price: Floats
    export_price: Floats
    peaks: list[PeakCharge]


@dataclass(frozen=True, eq=False)
class Charge:
    """One line of a bill. A credit is a negative cost."""

    kind: ClassVar[str]
    name: str

    def ask(self, needs: Needs) -> None:
        """Tell the meter what `cost` will read."""

    def signal(self, signals: Signals, clock: Clock) -> None:
        """Add this charge's marginal prices."""

    def cost(self, readings: Readings) -> Floats:
        """[month, scenario]"""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Bill:
    """Costs as [month, scenario]."""

    lines: list[tuple[Charge, Floats]]
    shape: tuple[int, int]

    def of_kind(self, kind: str) -> Floats:
        return sum((c for line, c in self.lines if line.kind == kind), np.zeros(self.shape))

    @cached_property
    def monthly(self) -> Floats:
        return sum((cost for _, cost in self.lines), np.zeros(self.shape))

    @cached_property
    def total(self) -> Floats:
        return add_up(self.monthly)


def add_up(rows: Floats) -> Floats:
    """Sum over the first axis in order. NumPy's own order depends on the number of scenarios."""
    return reduce(np.add, rows)


@dataclass(frozen=True, eq=False)
class Tariff:
    clock: Clock
    charges: tuple[Charge, ...]

    @cached_property
    def meter(self) -> Meter:
        needs = Needs()
        for charge in self.charges:
            charge.ask(needs)
        return Meter(self.clock, needs)

    @cached_property
    def signals(self) -> Signals:
        signals = Signals(np.zeros(self.clock.steps), np.zeros(self.clock.steps), [])
        for charge in self.charges:
            charge.signal(signals, self.clock)
        return signals

    def bill(self, readings: Readings) -> Bill:
        lines = [(charge, charge.cost(readings)) for charge in self.charges]
        return Bill(lines, (self.clock.months, readings.scenarios))
