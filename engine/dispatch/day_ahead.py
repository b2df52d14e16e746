"""`e7`, `e5` and `e0`: day-ahead arbitrage by pairing hours (Georgakarakos et al. 2021).

At each midnight the day's prices and load are known. Take the dearest step that may discharge,
pair it with the cheapest step that may charge and that the stored level allows, move as much as
the tightest limit permits, and repeat while the spread covers the losses. The paper's equation 2
prints that test the wrong way round. With prices per kWh, a pair trades while

    (discharge price - wear_cost) * charge_efficiency * discharge_efficiency > charge price

and moves the least, in stored kWh, of the two steps' unused power and the headroom between them.

The paper pays for exports at the import price. So that other tariffs work too, a step makes two
offers in each direction: discharge to the load or to the grid, and charge from surplus PV or from
the grid. Each is valued at its own price; with equal prices this is the paper's method.

With limits, the day starts from the least movement that meets the reserves, and pairs keep within
each step's power and levels. With a curve or physics, the day is planned at the losses of rated
power, rehearsed, and planned again at the losses that it showed; it then keeps to those levels.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..battery import Batteries, Battery, power_for, with_rates
from ..billing.tariff import Tariff
from ..jit import inline, kernel
from ..lanes import Lanes, any_above, if_above, larger, load, rows, smaller, spread, store
from ..loop import LoopArrays, allowed_kw, allowed_kwh, loop_kernel, step_through, try_step
from ..site import Site
from ..strategy import KernelCall
from .look_ahead import at_powers, bent

# Less than this, in kW or kWh, is rounding: it must not claim a step for one direction.
_TINY = 1e-9

_INWARD, _OUTWARD, _LOW, _HIGH, _BOUNDS = range(5)


class Offers(NamedTuple):
    """Chances to charge, or to discharge, best first within each day."""

    first: Ints  # the first offer of each day, then their number
    step: Ints  # counted from the day's start
    price: Floats
    up_to_kw: Floats  # the offer ends when the step's power reaches this


class _Plan(NamedTuple):
    day: Ints
    day_starts: Ints
    charging: Offers
    discharging: Offers
    power: Floats  # scratch: the day's schedule; charging is positive
    level: Floats  # scratch: stored energy at the end of each step
    bounds: Floats  # scratch: _BOUNDS rows a step; empty for `pair_steps`


@kernel
def _offers(
    day_starts: Ints, allowed: Flags, near_kw: Floats, near: Floats, far: Floats, sign: float
) -> Offers:
    """A step offers `near_kw` at the price `near`, then any amount at `far` unless that is NaN."""
    first = np.zeros(len(day_starts), np.int64)
    step = np.empty(2 * len(allowed), np.int64)
    price, up_to_kw = np.empty(len(step)), np.empty(len(step))
    count = 0
    for day in range(len(day_starts) - 1):
        for t in range(day_starts[day], day_starts[day + 1]):
            if not allowed[t]:
                continue
            split = near_kw[t] > 0 and near[t] != far[t]
            # The far part cannot be had without the near part, so it is worth no more than that.
            beyond = near[t] if split and sign * far[t] < sign * near[t] else far[t]
            for wanted, value, limit in ((split, near[t], near_kw[t]), (True, beyond, np.inf)):
                if not wanted or np.isnan(value):
                    continue
                at = count
                while at > first[day] and sign * price[at - 1] > sign * value:
                    step[at], price[at], up_to_kw[at] = (
                        step[at - 1],
                        price[at - 1],
                        up_to_kw[at - 1],
                    )
                    at -= 1
                step[at], price[at], up_to_kw[at] = t - day_starts[day], value, limit
                count += 1
        first[day + 1] = count
    return Offers(first, step[:count].copy(), price[:count].copy(), up_to_kw[:count].copy())


@inline
def _bound(bounds: Floats | None, step: int, kind: int, otherwise: Lanes) -> Lanes:
    if bounds is None:
        return otherwise
    return load(bounds, step * _BOUNDS + kind)


@inline
def _headroom_kwh(
    level: Floats, bounds: Floats | None, battery: Battery, charge_at: int, discharge_at: int
) -> Lanes:
    """How much more can be held, or borrowed, between the two steps."""
    if bounds is not None:
        room = battery.usable_kwh
        for t in range(charge_at, discharge_at):
            room = smaller(room, load(bounds, t * _BOUNDS + _HIGH) - load(level, t))
        for t in range(discharge_at, charge_at):
            room = smaller(room, load(level, t) - load(bounds, t * _BOUNDS + _LOW))
        return room
    if charge_at < discharge_at:
        highest = load(level, charge_at)
        for t in range(charge_at + 1, discharge_at):
            highest = larger(highest, load(level, t))
        return battery.usable_kwh - highest
    lowest = load(level, discharge_at)
    for t in range(discharge_at + 1, charge_at):
        lowest = smaller(lowest, load(level, t))
    return lowest


@inline
def _fill_offer(plan: _Plan, bounds: Floats | None, day: int, offer: int, battery: Battery) -> None:
    """Find the energy for one chance to discharge, from the cheapest steps that can give it."""
    power, level, charging = plan.power, plan.level, plan.charging
    at = plan.discharging.step[offer]
    given_kw = 0.0 - load(power, at)
    most_kw = _bound(bounds, at, _OUTWARD, battery.discharge_kw)
    limit_kw = smaller(most_kw, plan.discharging.up_to_kw[offer])
    wanted_kw = if_above(0.0, given_kw, 0.0, limit_kw - given_kw)
    worth = battery.gain * battery.per_drain * (plan.discharging.price[offer] - battery.wear_cost)
    earliest, latest = 0, len(power)
    for k in range(charging.first[day], charging.first[day + 1]):
        source = charging.step[k]
        if source == at or source < earliest or source > latest:
            continue
        open_kw = if_above(worth, charging.price[k], wanted_kw, 0.0)
        if not any_above(open_kw, _TINY):
            break
        taken_kw = load(power, source)
        most_kw = _bound(bounds, source, _INWARD, battery.charge_kw)
        spare_kw = smaller(most_kw, charging.up_to_kw[k]) - taken_kw
        spare_kw = if_above(0.0, taken_kw, 0.0, spare_kw)
        moved = smaller(open_kw * battery.drain, spare_kw * battery.gain)
        if not any_above(moved, _TINY):
            continue
        headroom = _headroom_kwh(level, bounds, battery, source, at)
        moved = smaller(moved, headroom)
        moved = if_above(moved, _TINY, moved, 0.0)
        if not any_above(headroom - moved, _TINY):
            # Every battery is now full, or empty, on the way: farther steps are cut off too.
            if source < at:
                earliest = source + 1
            else:
                latest = source - 1
        if any_above(moved, 0.0):
            store(power, source, taken_kw + moved * battery.per_gain)
            given_kw += moved * battery.per_drain
            wanted_kw -= moved * battery.per_drain
            change = moved if source < at else 0.0 - moved
            for t in range(min(source, at), max(source, at)):
                store(level, t, load(level, t) + change)
    # The limit is applied again so that rounding cannot turn "meet the load" into an export.
    given_kw = smaller(given_kw, larger(limit_kw, 0.0 - load(power, at)))
    store(power, at, 0.0 - given_kw)


@inline
def _want(plan: _Plan, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    day = plan.day[t]
    start = plan.day_starts[day]
    if t == start:
        for step in range(plan.day_starts[day + 1] - start):
            store(plan.power, step, spread(0.0))
            store(plan.level, step, stored)
        for offer in range(plan.discharging.first[day], plan.discharging.first[day + 1]):
            _fill_offer(plan, None, day, offer, battery)
    return load(plan.power, t - start)


@loop_kernel
def pair_steps(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want, plan, arrays)


@inline
def _start_day(
    plan: _Plan, arrays: LoopArrays, start: int, steps: int, battery: Battery, level: Lanes
) -> None:
    """Set the day's bounds, and the schedule that does only what the reserves ask."""
    bounds, low, high = plan.bounds, spread(0.0), battery.usable_kwh
    for k in range(steps - 1, -1, -1):
        floor, ceiling = allowed_kwh(arrays, start + k, battery)
        inward, outward = allowed_kw(arrays, start + k, battery, arrays.net_kw[start + k])
        low, high = smaller(larger(low, floor), ceiling), larger(smaller(high, ceiling), floor)
        store(bounds, k * _BOUNDS + _INWARD, inward)
        store(bounds, k * _BOUNDS + _OUTWARD, outward)
        store(bounds, k * _BOUNDS + _LOW, low)
        store(bounds, k * _BOUNDS + _HIGH, high)
        low, high = low - inward * battery.gain, high + outward * battery.drain
    for k in range(steps):
        row = k * _BOUNDS
        wanted = smaller(larger(level, load(bounds, row + _LOW)), load(bounds, row + _HIGH))
        power = smaller(power_for(battery, wanted - level), load(bounds, row + _INWARD))
        power = larger(power, 0.0 - load(bounds, row + _OUTWARD))
        level += power * if_above(power, 0.0, battery.gain, battery.drain)
        store(plan.power, k, power)
        store(plan.level, k, level)


@inline
def _as_rehearsed(
    plan: _Plan, arrays: LoopArrays, start: int, steps: int, battery: Battery, stored: Lanes
) -> tuple[Lanes, Lanes]:
    """The kWh that each kW of the day's schedule really stores and draws; 0 if there is none."""
    taken, given, gained, drawn = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    for k in range(steps):
        power, after = try_step(arrays, start + k, battery, stored, load(plan.power, k))
        taken, given = taken + larger(power, 0.0), given - smaller(power, 0.0)
        gained, drawn = gained + larger(after - stored, 0.0), drawn + larger(stored - after, 0.0)
        stored = after
    gain, drain = gained / larger(taken, _TINY), drawn / larger(given, _TINY)
    return if_above(taken, _TINY, gain, 0.0), if_above(given, _TINY, drain, 0.0)


@inline
def _want_within(
    both: tuple[_Plan, LoopArrays], t: int, net_kw: float, battery: Battery, stored: Lanes
) -> Lanes:
    plan, arrays = both
    day, constant = int(plan.day[t]), len(arrays.general) < 2
    start = plan.day_starts[day]
    if t == start:
        steps, opening = plan.day_starts[day + 1] - start, stored
        if t > 0 and not constant:  # so that errors in the losses do not add up from day to day
            opening = load(plan.level, start - plan.day_starts[day - 1] - 1)
        planned = at_powers(arrays, battery, battery.charge_kw, battery.discharge_kw)
        for again in range(1 if constant else 2):
            if again:
                gain, drain = _as_rehearsed(plan, arrays, start, steps, battery, opening)
                gain = if_above(gain, 0.0, gain, planned.gain)
                planned = with_rates(battery, gain, if_above(drain, 0.0, drain, planned.drain))
            _start_day(plan, arrays, start, steps, planned, opening)
            for offer in range(plan.discharging.first[day], plan.discharging.first[day + 1]):
                _fill_offer(plan, plan.bounds, day, offer, planned)
    power = load(plan.power, t - start)
    if constant:
        return power
    return bent(arrays, t, battery, stored, power, load(plan.level, t - start))


@loop_kernel
def pair_steps_within(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want_within, (plan, arrays), arrays)


@dataclass(frozen=True)
class DayAhead:
    """A step whose load, net of PV, is above the threshold may discharge and may not charge.

    On non-working days any step may discharge. The threshold is `threshold_kw`, or else the mean
    load of the non-working days plus `margin_kw`.
    """

    every_day: bool
    export: bool
    margin_kw: float = 5.0
    threshold_kw: float | None = None

    def threshold(self, site: Site) -> float:
        if self.threshold_kw is not None:
            return self.threshold_kw
        resting = site.load_kw[~site.clock.working]
        return float(resting.mean() if len(resting) else site.load_kw.min()) + self.margin_kw

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        clock, net_kw, starts = site.clock, site.net_kw, site.clock.day_starts
        signals = tariff.signals(site)
        buy, sell = signals.import_price, signals.export_price
        busy = net_kw > self.threshold(site)
        active = clock.working | self.every_day
        beyond_load = sell if self.export else np.full(clock.steps, np.nan)
        longest = int(np.diff(starts).max())
        plain = site.limits is None and batteries.constant_losses
        plan = _Plan(
            clock.day,
            starts,
            _offers(starts, active & ~busy, -net_kw, sell, buy, 1.0),
            _offers(starts, active & (busy | ~clock.working), net_kw, buy, beyond_load, -1.0),
            rows(longest),
            rows(longest),
            rows(0 if plain else longest * _BOUNDS),
        )
        yield KernelCall(pair_steps if plain else pair_steps_within, plan, batteries)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 6.0 / site.clock.step_h
