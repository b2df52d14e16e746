"""`predictive`: plan a rolling horizon from forecasts each hour, then meet the actual load.

A decision uses the load and PV up to and including its own step, and the prices published by then.
The plan is that of `optimal.convex`, for a net load in kW, `k` steps of `h` hours ahead, of

    forecast[now + k] + (net[now] - forecast[now]) * exp(-k h / _ERROR_HOURS)

under caps that `predictive_plan` sets for the demand charges. The controller is our own, and its
constants are judgements, not published values.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..battery import Batteries, Battery
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import WIDTH, Lanes, load, rows, store
from ..limits import NO_LIMITS, Limits
from ..loop import LoopArrays, loop_kernel, step_through
from ..optimal.bounds import fill_bounds
from ..optimal.ratings import RatingsTable, as_table, ratings_at, ratings_of
from ..site import Site
from ..strategy import KernelCall
from .forecast import forecast, recent_worst
from .predictive_plan import Peaks, Window, layered, new_window, plan_window

_ERROR_HOURS = 4.0  # over which the forecast's present error is expected to fade
_ZERO_KW = 1e-6

_STORED, _BEFORE, _REQUEST, _STATE_ROWS = range(4)
_POWER, _GRID, _CAP, _INTENTIONS = range(4)
_IMPORT, _EXPORT = range(2)


class _Outlook(NamedTuple):
    """What can be known at each step."""

    net_kw: Floats  # the actual values: only the past and present are read
    expected_kw: Floats  # [lead, step]
    wary_kw: Floats
    known_prices: Floats  # [_IMPORT or _EXPORT, step]
    market_prices: Floats
    known_until: Ints
    steps_a_day: int
    error_kept: float  # from one step to the next


class _Plan(NamedTuple):
    outlook: _Outlook
    limits: Limits
    peaks: Peaks
    ratings: RatingsTable  # of the lanes in use
    window: Window
    schedule: Floats  # scratch: one window
    intentions: Floats  # scratch: [lane, kind, step until the next plan]
    paid_kw: Floats  # scratch: [lane, demand charge]
    state: Floats  # scratch: rows


@inline
def _look_ahead(outlook: _Outlook, window: Window, now: int, steps: int) -> None:
    present, day = outlook.net_kw[now], outlook.steps_a_day
    error = present - outlook.expected_kw[0, now]
    for k in range(steps):
        t, lead = now + k, max(k - 1, 0) // day
        expected = outlook.expected_kw[lead, t]
        if k == 0 or np.isnan(expected):
            window.net_kw[k] = window.wary_kw[k] = present
        else:
            error = 0.0 if np.isnan(error) else error * outlook.error_kept
            window.net_kw[k] = expected + error
            window.wary_kw[k] = max(expected + error, outlook.wary_kw[lead, t])
        # A price that is not yet published is taken to repeat the last day that is.
        source = t
        while source >= outlook.known_until[now]:
            source -= day
        source = source if source >= 0 else now
        known, market = outlook.known_prices, outlook.market_prices
        window.import_price[k] = known[_IMPORT, t] + market[_IMPORT, source]
        window.export_price[k] = known[_EXPORT, t] + market[_EXPORT, source]


@inline
def _remember_peaks(plan: _Plan, t: int, lane: int) -> None:
    """Read the last step's import from the change in stored energy."""
    ratings, step_h = plan.ratings[lane], plan.window.step_h
    change = plan.state[_STORED, lane] - plan.state[_BEFORE, lane]
    inward, outward = ratings["charge_efficiency"], ratings["discharge_efficiency"]
    ac_kwh = change / inward if change > 0 else change * outward
    grid = plan.outlook.net_kw[t - 1] + ac_kwh / step_h
    for layer in range(len(plan.peaks.group)):
        group = plan.peaks.group[layer, t - 1]
        if group >= 0:
            plan.paid_kw[lane, group] = max(plan.paid_kw[lane, group], grid)


@inline
def _replan(plan: _Plan, t: int, lane: int, steps: int) -> None:
    window, schedule = plan.window, plan.schedule[:steps]
    ratings = ratings_at(plan.ratings, lane, plan.state[_STORED, lane])
    highest = fill_bounds(
        plan.limits, t, window.net_kw[:steps], ratings, window.step_h, window.bounds
    )
    so_far = plan.paid_kw[lane]
    opening_kwh = plan.ratings[lane]["initial_kwh"]
    final = min(opening_kwh, highest) if t + steps == len(plan.outlook.net_kw) else 0.0
    review = t % plan.outlook.steps_a_day == 0
    limit_kw = plan.limits.import_kw
    plan_window(window, ratings, plan.peaks, so_far, t, limit_kw, review, final, schedule)
    for k in range(min(plan.intentions.shape[2], steps)):
        plan.intentions[lane, _POWER, k] = schedule[k]
        plan.intentions[lane, _GRID, k] = schedule[k] + window.net_kw[k]
        plan.intentions[lane, _CAP, k] = max(window.cap_kw[k], schedule[k] + window.net_kw[k])


@inline
def _meet(power_kw: float, grid_kw: float, cap_kw: float, net_kw: float) -> float:
    """Keep to what the plan meant, now that the step's net load is known."""
    if abs(grid_kw) < _ZERO_KW < abs(power_kw):
        power_kw = -net_kw  # it was following the load
    elif grid_kw > -_ZERO_KW:
        power_kw = max(power_kw, -net_kw)  # it was not going to export
    return min(power_kw, cap_kw - net_kw)


@inline
def _want(plan: _Plan, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    store(plan.state, _STORED, stored)
    since = t % plan.intentions.shape[2]
    steps = min(len(plan.schedule), len(plan.outlook.net_kw) - t)
    if since == 0:
        _look_ahead(plan.outlook, plan.window, t, steps)
    for lane in range(len(plan.ratings)):
        if t > 0:
            _remember_peaks(plan, t, lane)
        if since == 0:
            _replan(plan, t, lane, steps)
        meant = plan.intentions[lane, :, since]
        plan.state[_REQUEST, lane] = _meet(meant[_POWER], meant[_GRID], meant[_CAP], net_kw)
    store(plan.state, _BEFORE, stored)
    return load(plan.state, _REQUEST)


@loop_kernel
def plan_ahead(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want, plan, arrays)


@dataclass(frozen=True)
class Predictive:
    forecast: str = "persistence"
    horizon_hours: float = 48.0

    def _outlook(self, site: Site, tariff: Tariff) -> tuple[_Outlook, Peaks]:
        steps, day = site.clock.steps, round(24 / site.clock.step_h)
        leads = math.ceil(self.horizon_hours / 24)
        expected = forecast(site, self.forecast, leads).net_kw
        wary, typical = expected, site
        if self.forecast != "perfect":
            wary = np.fmax(recent_worst(site, leads), expected)
            # A tiered price depends on the month's use: take that from five weeks before.
            before = np.concatenate([np.zeros(35 * day), site.net_kw])[:steps]
            typical = replace(site, load_kw=before, pv_kw=np.zeros(steps))
        names = tariff.market.charges if tariff.market else ()
        signals = tariff.signals(typical)
        known = tariff.signals(typical, leave_out=names)
        market = tariff.signals(typical, {charge.name for charge in tariff.charges} - {*names})
        outlook = _Outlook(
            np.array(site.net_kw),
            expected,
            wary,
            np.array([known.import_price, known.export_price]),
            np.array([market.import_price, market.export_price]),
            tariff.market.known_until if tariff.market else np.full(steps, steps),
            day,
            math.exp(-site.clock.step_h / _ERROR_HOURS),
        )
        return outlook, layered(signals.peaks, steps)

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        outlook, peaks = self._outlook(site, tariff)
        step_h = site.clock.step_h
        horizon = round(self.horizon_hours / step_h)
        for first in range(0, len(batteries), WIDTH):
            block = batteries[first : first + WIDTH]
            plan = _Plan(
                outlook,
                site.limits or NO_LIMITS,
                peaks,
                as_table(ratings_of(block)),
                new_window(horizon, step_h),
                np.zeros(horizon),
                np.zeros((WIDTH, _INTENTIONS, round(1 / step_h))),
                np.zeros((WIDTH, len(peaks.per_kw))),
                rows(_STATE_ROWS),
            )
            yield KernelCall(plan_ahead, plan, block)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 70.0 * self.horizon_hours
