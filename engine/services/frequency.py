"""What dynamic frequency response does to a battery, on the frequency series' own steps.

With `df` the deviation from the nominal frequency in Hz, and charging positive:

    request = contracted_kw * sign(df) * clip((|df| - dead_band) / (full_at - dead_band), 0, 1)

Inside the dead band it returns to its held level. The service is that of Elkazaz et al., section 6.
The droop's defaults are not from that paper, and have not been checked against an operator's terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..battery import Batteries, Battery, power_for
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import WIDTH, Lanes, larger, load, pack, rows, smaller, store
from ..loop import LoopArrays, loop_kernel, step_through
from ..simulate import simulate
from ..site import Clock, Site
from ..strategy import KernelCall

_CONTRACTED, _LOWEST, _HIGHEST, _MISSED, _ROWS = range(5)


class Droop(NamedTuple):
    nominal_hz: float = 50.0
    dead_band_hz: float = 0.015
    full_at_hz: float = 0.5
    recovery_share: float = 0.1  # of contracted power, to regain the level inside the dead band

    def signal(self, frequency_hz: Floats) -> Floats:
        """From -1, to discharge in full, to 1."""
        deviation = frequency_hz - self.nominal_hz
        size = (np.abs(deviation) - self.dead_band_hz) / (self.full_at_hz - self.dead_band_hz)
        return np.sign(deviation) * np.clip(size, 0, 1)


class Response(NamedTuple):
    """For each battery, over the series."""

    discharge_kwh: Floats
    loss_kwh: Floats  # taken and not given back, apart from what is still stored
    missed_kwh: Floats  # asked for, but beyond a full or an empty battery
    soc_lowest: Floats
    soc_highest: Floats


class _Plan(NamedTuple):
    signal: Floats
    recovery_share: float
    state: Floats


@inline
def _want(plan: _Plan, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    state, contracted = plan.state, load(plan.state, _CONTRACTED)
    request = contracted * plan.signal[t]
    possible = smaller(request, (battery.usable_kwh - stored) * battery.per_gain)
    possible = larger(possible, 0.0 - stored * battery.per_drain)
    store(state, _MISSED, load(state, _MISSED) + larger(request - possible, possible - request))
    store(state, _LOWEST, smaller(load(state, _LOWEST), stored))
    store(state, _HIGHEST, larger(load(state, _HIGHEST), stored))
    if plan.signal[t] != 0:
        return request
    most = contracted * plan.recovery_share
    return larger(smaller(power_for(battery, battery.initial_kwh - stored), most), 0.0 - most)


@loop_kernel
def follow_frequency(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want, plan, arrays)


@dataclass
class _Responding:
    plan: _Plan
    contracted_kw: Floats
    states: list[Floats]

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        starts = pack(self.contracted_kw, batteries.initial_kwh, batteries.initial_kwh)
        for number, start in enumerate(starts):
            self.states.append(state := rows(_ROWS))
            state[:_MISSED] = start
            block = batteries[number * WIDTH : (number + 1) * WIDTH]
            yield KernelCall(follow_frequency, self.plan._replace(state=state), block)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 3.0


def respond(
    frequency_hz: Floats,
    step_h: float,
    droop: Droop,
    batteries: Batteries,
    contracted_kw: Floats,
    soc: float,
) -> Response:
    """Follow the frequency from the level `soc`, through the shared battery model."""
    zeros = np.zeros(len(frequency_hz), np.int64)
    idle = np.zeros(len(frequency_hz))
    clock = Clock(step_h, zeros, zeros, zeros, zeros > 0)
    start = np.clip(soc, batteries.soc_min, batteries.soc_max)
    batteries = replace(batteries, soc_initial=start, physics=None)
    rule = _Responding(
        _Plan(droop.signal(frequency_hz), droop.recovery_share, rows(0)), contracted_kw, []
    )
    outcome = simulate(Site(clock, idle, idle), Tariff(clock, ()), batteries, rule)
    state = np.hstack(rule.states)[:, : len(batteries)]
    last = batteries.initial_kwh + outcome.stored_change_kwh
    per_kwh = 1 / np.where(batteries.energy_kwh > 0, batteries.energy_kwh, np.nan)
    return Response(
        outcome.discharge_kwh,
        outcome.charge_kwh - outcome.discharge_kwh - outcome.stored_change_kwh,
        state[_MISSED] * step_h,
        batteries.soc_min + np.minimum(state[_LOWEST], last) * per_kwh,
        batteries.soc_min + np.maximum(state[_HIGHEST], last) * per_kwh,
    )
