"""The meter: what the kernels add up at each step, and the readings that bills are made from.

Steps that every charge of a tariff treats alike share a bucket, such as "weekday evenings in
June". A kernel keeps a few registers for each bucket, so no scenario-by-time array is needed.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Floats, Ints
from .jit import inline, lean_kernel
from .lanes import larger, load, smaller, store
from .site import Clock

IMPORT, EXPORT, PEAK, FIXED_REGISTERS = range(4)

# A price with more levels than this is a series, and gets a register instead of buckets.
_MOST_LEVELS = 12


@dataclass
class Needs:
    """What the charges of a tariff ask the meter to tell apart or to add up."""

    splits: list[Ints | Flags] = field(default_factory=list)
    import_weights: list[Floats] = field(default_factory=list)
    export_weights: list[Floats] = field(default_factory=list)

    def price(self, price: Floats, weights: list[Floats]) -> None:
        """Make it possible to bill a flow at `price`; `weights` is that flow's list."""
        levels = np.unique(price)
        if len(levels) > _MOST_LEVELS:
            weights.append(price)
        elif len(levels) > 1:
            self.splits.append(np.searchsorted(levels, price))


class Wiring(NamedTuple):
    """The meter as the kernels see it."""

    row: Ints  # the first register of each step's bucket
    same_until: Ints  # the next step that is in another bucket
    import_weights: Floats  # [weight, step]
    export_weights: Floats


@inline
def record(wiring: Wiring, registers: Floats, grid_kw: Floats, start: int, stop: int) -> None:
    """Meter the steps from `start` to `stop`, whose flows are the first rows of `grid_kw`."""
    first = start
    while first < stop:
        last = min(wiring.same_until[first], stop)
        row, flows, count = wiring.row[first], first - start, last - first
        imports, exports = load(registers, row + IMPORT), load(registers, row + EXPORT)
        peak = load(registers, row + PEAK)
        for i in range(count):
            grid = load(grid_kw, flows + i)
            imported = larger(grid, 0.0)
            imports += imported
            exports += imported - grid
            peak = larger(peak, grid)
        store(registers, row + IMPORT, imports)
        store(registers, row + EXPORT, exports)
        store(registers, row + PEAK, peak)
        row += FIXED_REGISTERS
        for k in range(len(wiring.import_weights)):
            total = load(registers, row)
            for i in range(count):
                total += larger(load(grid_kw, flows + i), 0.0) * wiring.import_weights[k, first + i]
            store(registers, row, total)
            row += 1
        for k in range(len(wiring.export_weights)):
            total = load(registers, row)
            for i in range(count):
                total -= (
                    smaller(load(grid_kw, flows + i), 0.0) * wiring.export_weights[k, first + i]
                )
            store(registers, row, total)
            row += 1
        first = last


def _stacked(weights: list[Floats], steps: int) -> Floats:
    return np.array(weights, np.float64).reshape(len(weights), steps)


def _run_ends(labels: Ints) -> Ints:
    ends = np.append(np.flatnonzero(np.diff(labels)) + 1, len(labels))
    return np.repeat(ends, np.diff(ends, prepend=0))


class Meter:
    def __init__(self, clock: Clock, needs: Needs) -> None:
        self.clock = clock
        self.needs = needs
        _, first, bucket = np.unique(clock.month, return_index=True, return_inverse=True)
        for split in needs.splits:
            combined = bucket * (int(split.max()) + 1) + split
            _, first, bucket = np.unique(combined, return_index=True, return_inverse=True)
        self.sample_step: Ints = first  # a step of each bucket, which stands for all of them
        self.month: Ints = clock.month[first]
        self.registers = FIXED_REGISTERS + len(needs.import_weights) + len(needs.export_weights)
        self.rows = len(first) * self.registers
        self.wiring = Wiring(
            bucket * self.registers,
            _run_ends(bucket),
            _stacked(needs.import_weights, clock.steps),
            _stacked(needs.export_weights, clock.steps),
        )


@lean_kernel
def _gather(
    values: Floats, rows: Ints, weights: Floats, groups: Ints, highest: bool, out: Floats
) -> None:
    for i in range(len(rows)):
        source, target, weight = values[rows[i]], out[groups[i]], weights[i]
        if weight == 0.0:
            continue
        if highest:
            for lane in range(len(target)):
                target[lane] = max(target[lane], source[lane])
        else:
            for lane in range(len(target)):
                target[lane] += source[lane] * weight


class Readings:
    """A meter's registers after a run. Every answer is [month, scenario]."""

    def __init__(self, meter: Meter, values: Floats) -> None:
        self.meter = meter
        self.clock = meter.clock
        self._values = values
        self.scenarios = values.shape[1]

    def import_kwh(self) -> Floats:
        return self._monthly(IMPORT, None) * self.clock.step_h

    def export_kwh(self) -> Floats:
        return self._monthly(EXPORT, None) * self.clock.step_h

    def peak_kw(self, window: Flags | None = None) -> Floats:
        return self._monthly(PEAK, window, highest=True)

    def imports_at(self, price: Floats) -> Floats:
        """The sum of import times a price that was given to `Needs.price`."""
        return self._priced(price, IMPORT, self.meter.needs.import_weights, FIXED_REGISTERS)

    def exports_at(self, price: Floats) -> Floats:
        needs = self.meter.needs
        first = FIXED_REGISTERS + len(needs.import_weights)
        return self._priced(price, EXPORT, needs.export_weights, first)

    def _priced(self, price: Floats, flow: int, weights: list[Floats], first: int) -> Floats:
        for register, weight in enumerate(weights, first):
            if weight is price:
                return self._monthly(register, None) * self.clock.step_h
        return self._monthly(flow, price) * self.clock.step_h

    def _monthly(
        self, register: int, per_step: Floats | Flags | None, highest: bool = False
    ) -> Floats:
        meter = self.meter
        rows = np.arange(register, meter.rows, meter.registers)
        weights = np.ones(len(rows))
        if per_step is not None:
            weights *= per_step[meter.sample_step]
        out = np.zeros((self.clock.months, self.scenarios))
        _gather(self._values, rows, weights, meter.month, highest, out)
        return out
