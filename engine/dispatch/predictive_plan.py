"""One plan of a rolling horizon: choose the peaks, then the cheapest schedule under them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..billing.charge import PeakCharge
from ..jit import inline, lean_kernel
from ..optimal.bounds import Bounds, new_bounds
from ..optimal.convex.cost_curve import Book, new_book
from ..optimal.convex.dispatch import OFFERS_PER_STEP, plan
from ..optimal.ratings import Ratings

_HALVINGS = 16
_CAP_TRIALS = 7
_LIKE_TODAY = 5 / 7  # the share of the days to come on which today's trades are expected again


class Peaks(NamedTuple):
    """Demand charges in layers, dearest first. Those of one layer share no step."""

    group: Ints  # [layer, step]: the charge, or -1
    per_kw: Floats
    ends: Ints  # the step after each charge's last


def layered(peaks: list[PeakCharge], steps: int) -> Peaks:
    peaks = sorted((peak for peak in peaks if peak.per_kw > 0), key=lambda peak: -peak.per_kw)
    layers: list[Ints] = []
    for number, peak in enumerate(peaks):
        taken = [i for i, layer in enumerate(layers) if (layer[peak.steps] >= 0).any()]
        depth = max(taken, default=-1) + 1
        if depth == len(layers):
            layers.append(np.full(steps, -1))
        layers[depth][peak.steps] = number
    group = np.array(layers, np.int64).reshape(len(layers), steps)
    ends = np.array([peak.steps[-1] + 1 for peak in peaks], np.int64)
    return Peaks(group, np.array([peak.per_kw for peak in peaks], np.float64), ends)


class Window(NamedTuple):
    """What is expected from now on, and working memory. Arrays are as long as the horizon."""

    step_h: float
    net_kw: Floats
    wary_kw: Floats  # a net load that the peaks should survive
    import_price: Floats
    export_price: Floats
    cap_kw: Floats
    level_kwh: Floats
    trial_cap_kw: Floats
    bounds: Bounds
    book: Book


def new_window(steps: int, step_h: float) -> Window:
    net, wary, buy, sell, cap, level, trial = np.zeros((7, steps))
    book = new_book(OFFERS_PER_STEP * steps)
    return Window(step_h, net, wary, buy, sell, cap, level, trial, new_bounds(steps), book)


@inline
def _stored_kwh(ratings: Ratings, step_h: float, power_kw: float) -> float:
    efficiency = ratings.charge_efficiency if power_kw > 0 else 1 / ratings.discharge_efficiency
    return power_kw * step_h * efficiency


@inline
def _holds(window: Window, ratings: Ratings, members: Ints, group: int, cap_kw: float) -> bool:
    """Whether a battery that stays as full as it can keeps one group's steps under a cap."""
    bounds, level = window.bounds, ratings.initial_kwh
    for k in range(len(members)):
        inside = members[k] == group
        cap = min(window.cap_kw[k], cap_kw) if inside else window.cap_kw[k]
        power = min(cap - window.wary_kw[k], bounds.charge_kw[k])
        before = level
        level = min(level + _stored_kwh(ratings, window.step_h, power), bounds.ceiling_kwh[k])
        floor = min(bounds.floor_kwh[k], before)
        if power < -bounds.discharge_kw[k] - 1e-9 or level < floor - 1e-9:
            return False
    return True


@inline
def _lower_cap(
    window: Window, ratings: Ratings, members: Ints, group: int, so_far_kw: float
) -> None:
    fails, holds = so_far_kw, so_far_kw
    if not _holds(window, ratings, members, group, so_far_kw):
        for k in range(len(members)):
            if members[k] == group:
                holds = max(holds, min(window.cap_kw[k], window.wary_kw[k] + ratings.charge_kw))
        for _ in range(_HALVINGS):
            trial = (fails + holds) / 2
            if _holds(window, ratings, members, group, trial):
                holds = trial
            else:
                fails = trial
    for k in range(len(members)):
        if members[k] == group:
            window.cap_kw[k] = min(window.cap_kw[k], holds)


@inline
def _choose_caps(
    window: Window, ratings: Ratings, peaks: Peaks, so_far_kw: Floats, now: int, steps: int
) -> None:
    """Each peak is the lowest that can be held, but no lower than what is already paid for."""
    dearest, cheapest = -np.inf, np.inf
    for k in range(steps):
        dearest = max(dearest, window.import_price[k])
        cheapest = min(cheapest, window.import_price[k])
    # First rule out new peaks made by charging, so that lowering one does not raise another.
    for lowering in (False, True):
        for layer in range(len(peaks.group)):
            members, last = peaks.group[layer, now : now + steps], -1
            for group in members:
                # A kW that costs less than one hour's arbitrage is not worth defending.
                if group < 0 or group == last or peaks.per_kw[group] <= dearest - cheapest:
                    continue
                last, highest = group, float(so_far_kw[group])
                if lowering:
                    _lower_cap(window, ratings, members, group, highest)
                    continue
                for k in range(steps):
                    highest = max(highest, window.wary_kw[k] * (members[k] == group))
                for k in range(steps):
                    if members[k] == group:
                        window.cap_kw[k] = min(window.cap_kw[k], highest)


@inline
def _keep_back(window: Window, ratings: Ratings, steps: int) -> None:
    """Raise the floors to what the caps need if the wary load comes, as far as is reachable."""
    bounds, step_h, level = window.bounds, window.step_h, ratings.initial_kwh
    for k in range(steps):
        power = min(window.cap_kw[k] - window.net_kw[k], bounds.charge_kw[k])
        level += _stored_kwh(ratings, step_h, max(power, -bounds.discharge_kw[k]))
        level = min(max(level, 0.0), bounds.ceiling_kwh[k])
        window.level_kwh[k] = level
    needed = 0.0
    for k in range(steps - 1, -1, -1):
        bounds.floor_kwh[k] = max(bounds.floor_kwh[k], min(needed, window.level_kwh[k]))
        power = min(window.cap_kw[k] - window.wary_kw[k], bounds.charge_kw[k])
        needed -= _stored_kwh(ratings, step_h, max(power, -bounds.discharge_kw[k]))
        needed = min(max(needed, 0.0), ratings.usable_kwh)


@lean_kernel
def _schedule(
    window: Window, ratings: Ratings, cap_kw: Floats, final_kwh: float, power_kw: Floats
) -> None:
    step_h, net_kw = window.step_h, window.net_kw[: len(power_kw)]
    buy, sell, bounds = window.import_price, window.export_price, window.bounds
    plan(window.book, ratings, step_h, net_kw, buy, sell, bounds, cap_kw, final_kwh, power_kw)


@inline
def _cost_under(
    window: Window, ratings: Ratings, members: Ints, group: int, cap_kw: float, power_kw: Floats
) -> float:
    """The window's energy cost with one cap changed."""
    for k in range(len(members)):
        window.trial_cap_kw[k] = cap_kw if members[k] == group else window.cap_kw[k]
    _schedule(window, ratings, window.trial_cap_kw, 0.0, power_kw)
    cost = 0.0
    for k in range(len(members)):
        grid = max(window.net_kw[k] + power_kw[k], -window.bounds.export_kw[k])
        cost += grid * (window.import_price[k] if grid > 0 else window.export_price[k])
        cost += ratings.wear_cost * max(-power_kw[k], 0.0)
    return cost * window.step_h


@inline
def _pay_for_room(
    window: Window, ratings: Ratings, peaks: Peaks, so_far_kw: Floats, now: int, power_kw: Floats
) -> None:
    """Accept a higher peak where the room to charge, day after day, earns more than it costs."""
    steps = len(power_kw)
    for layer in range(len(peaks.group)):
        members, last = peaks.group[layer, now : now + steps], -1
        for k in range(steps):
            group, lowest = members[k], window.cap_kw[k]
            if group < 0 or group == last or np.isinf(lowest):
                continue
            last = group
            repeats = max((peaks.ends[group] - now) / steps * _LIKE_TODAY, 1.0)
            low, high, nudge = lowest, lowest + ratings.charge_kw, ratings.charge_kw / 200
            trial = low
            for _ in range(_CAP_TRIALS):
                gain = _cost_under(window, ratings, members, group, trial, power_kw)
                gain -= _cost_under(window, ratings, members, group, trial + nudge, power_kw)
                if gain * repeats > peaks.per_kw[group] * nudge:
                    low = trial + nudge
                elif trial == lowest:
                    break
                else:
                    high = trial
                trial = (low + high) / 2
            if low > lowest:
                so_far_kw[group] = low


@inline
def plan_window(
    window: Window,
    ratings: Ratings,
    peaks: Peaks,
    so_far_kw: Floats,
    now: int,
    import_limit_kw: float,
    review: bool,
    final_kwh: float,
    power_kw: Floats,
) -> None:
    """Plan as many steps as `power_kw` has. A `review` may raise `so_far_kw`."""
    steps = len(power_kw)
    for reviewing in (True, False):
        if review or not reviewing:
            window.cap_kw[:] = import_limit_kw
            _choose_caps(window, ratings, peaks, so_far_kw, now, steps)
        if review and reviewing:
            _pay_for_room(window, ratings, peaks, so_far_kw, now, power_kw)
    _keep_back(window, ratings, steps)
    _schedule(window, ratings, window.cap_kw, final_kwh, power_kw)
