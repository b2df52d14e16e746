"""`peak_shaving`: discharge above a threshold of import, and recharge up to it.

`request = threshold - net`. At each month's start, bisection from 0 to the month's peak finds the
lowest threshold that this rule holds all month, from the energy then stored. With a fixed threshold
this is `grid_limit`.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..battery import Batteries, Battery, charge, discharge
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import Lanes, if_above, larger, load, rows, spread, store
from ..loop import LoopArrays, loop_kernel, step_through
from ..site import Site
from ..strategy import KernelCall

_HALVINGS = 24  # finds a threshold to within 1e-7 of the month's peak


class _Plan(NamedTuple):
    month: Ints
    month_starts: Ints
    net_kw: Floats
    threshold: Floats  # scratch: one row


@inline
def _worst_import(net_kw: Floats, battery: Battery, stored: Lanes, threshold: Lanes) -> Lanes:
    worst = spread(0.0)
    for net in net_kw:
        _, stored = charge(battery, stored, larger(threshold - net, 0.0))
        given, stored = discharge(battery, stored, larger(net - threshold, 0.0))
        worst = larger(worst, net - given)
    return worst


@inline
def _want(plan: _Plan, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    month = plan.month[t]
    if t == plan.month_starts[month]:
        ahead = plan.net_kw[t : plan.month_starts[month + 1]]
        peak = 0.0
        for net in ahead:
            peak = max(peak, net)
        fails, holds = spread(0.0), spread(peak)
        for _ in range(_HALVINGS):
            trial = (fails + holds) * 0.5
            missed = _worst_import(ahead, battery, stored, trial) - trial
            fails = if_above(missed, 1e-9, trial, fails)
            holds = if_above(missed, 1e-9, holds, trial)
        store(plan.threshold, 0, holds)
    return load(plan.threshold, 0) - net_kw


@loop_kernel
def shave_peaks(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want, plan, arrays)


class LowestThreshold:
    """Each month, with foresight, the lowest threshold that the battery can hold throughout."""

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        plan = _Plan(site.clock.month, site.clock.month_starts, np.array(site.net_kw), rows(1))
        yield KernelCall(shave_peaks, plan, batteries)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 1.0 * _HALVINGS
