"""What a stored kWh is worth, as a function of the level, over all the paths.

On one path, take any worth `v`. Going back in time, the energy that can still be used for more is

    level[j - 1] = clip(level[j] - what the battery would store in slot j at that worth)

So a few such sweeps give each path's staircase of worth, with no solver, and the paths' mean is the
expected worth. One more sweep, with a margin on the load, gives the energy that the caps need.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...jit import inline, subroutine
from ...lanes import WIDTH, any_above, if_above, larger, load, rows, smaller, spread, store, total
from ...optimal.ratings import Ratings
from .rates import NEVER
from .stretch import (
    BUY,
    CURTAILED,
    DISCHARGE,
    HIGH,
    LOW,
    LOWEST,
    SELL,
    SURCHARGE,
    Stretch,
    cap_of,
    stored_kwh,
    wanted_kw,
)

MOST_VALUES = 13
_ROWS = MOST_VALUES + 1  # of a slot: the limit's need, each value but the first, and the caps' need
_TIE = 1e-9


class Worth(NamedTuple):
    """For each battery. A kWh is worth `values[i]` or more up to the level in row `i`."""

    values: Floats  # [battery, i], rising
    stairs: Ints  # how many of those there are
    after: Floats  # the worth of what is left at the horizon
    of_reserve: Floats  # how much more the energy that the caps need is worth; 0 for no caps
    levels: Floats  # rows: [battery, slot since the plan, i]
    weights: Floats  # a row
    slots: int  # between plans
    stride: int  # After those, one slot stands for so many.


def new_worth(slots: int, stride: int) -> Worth:
    return Worth(
        np.zeros((WIDTH, MOST_VALUES + 1)),
        np.zeros(WIDTH, np.int64),
        np.zeros(WIDTH),
        np.zeros(WIDTH),
        rows(WIDTH * slots * _ROWS),
        rows(1),
        slots,
        stride,
    )


@inline
def first_row(worth: Worth, lane: int, since: int) -> int:
    return (lane * worth.slots + since) * _ROWS


@inline
def _insert(values: Floats, count: int, value: float) -> int:
    """Keep them in order. It stops at one more than MOST_VALUES."""
    at = 0
    while at < count and values[at] < value - _TIE:
        at += 1
    if count > MOST_VALUES or (at < count and values[at] < value + _TIE):
        return count
    for i in range(count, at, -1):
        values[i] = values[i - 1]
    values[at] = value
    return count + 1


@subroutine
def list_values(
    stretch: Stretch, terms: Floats, slots: int, battery: Ratings, ends: bool, values: Floats
) -> tuple[int, float]:
    """How many things a stored kWh can cost or earn, and what it is worth at the horizon.

    Nothing below the cheapest charge matters, unless the period `ends`; nor above the best sale.
    """
    inward, outward = battery.charge_efficiency, battery.discharge_efficiency
    cheapest, surplus, dearest, poorest, convex = NEVER, NEVER, -NEVER, 0.0, True
    for j in range(slots):
        buy, sell, net = terms[j, BUY], terms[j, SELL], load(stretch.net_kw, j)
        if any_above(0.0, net):
            surplus = min(surplus, sell, 0.0 if any_above(terms[j, CURTAILED], net) else sell)
        cheapest, poorest = min(cheapest, buy), min(poorest, buy, sell)
        convex &= buy >= 0 and (sell <= buy or terms[j, LOWEST] >= 0 or sell * outward <= buy)
        dearest = max(dearest, buy + terms[j, SURCHARGE], sell if terms[j, LOWEST] < 0 else buy)
    after = max(cheapest, 0.0) / inward
    low = min(surplus / inward, cheapest / inward, poorest if ends else NEVER)
    high = max((dearest - battery.wear_cost) * outward, after)
    count = _insert(values, _insert(values, _insert(values, 0, low), high), after)
    for side in (BUY, SELL, SURCHARGE):
        last = NEVER
        for j in range(slots):
            price = terms[j, side] + (terms[j, BUY] if side == SURCHARGE else 0.0)
            if price != last:
                last = price
                for value in (price / inward, (price - battery.wear_cost) * outward):
                    if low < value < high:
                        count = _insert(values, count, value)
    if count > MOST_VALUES or (count > 1 and not convex):  # and so the worth lies between prices
        count = MOST_VALUES
        for i in range(count):
            values[i] = low + (high - low) * i / (count - 1)
    return count, after


@subroutine
def sweep_back(
    stretch: Stretch,
    terms: Floats,
    first: int,
    end: int,
    battery: Ratings,
    caps: Floats,
    value: float,
    final_kwh: float,
    worth: Worth,
    row: int,
) -> None:
    """Keep the levels of the slots until the next plan, from `row` on."""
    near = min(first + worth.slots, end)
    j = end - 1 - (end - 1 - near) % worth.stride if end > near else end - 1
    level, kind, cap = spread(final_kwh), -1, 0.0
    while j >= first:
        if stretch.kind[j] != kind:
            kind = stretch.kind[j]
            cap = cap_of(stretch, caps, kind)[0]
        level = larger(smaller(level, terms[j, HIGH]), terms[j, LOW])
        if j < near:
            store(worth.levels, row + (j - first) * _ROWS, level)
        net, hours = load(stretch.net_kw, j), stretch.slot_h * (1 if j < near else worth.stride)
        if value == NEVER:
            net += stretch.margin_kw[j]
        power = smaller(wanted_kw(stretch, terms, j, battery, value, cap, net), cap - net)
        level -= stored_kwh(battery, hours, larger(power, -terms[j, DISCHARGE]))
        j -= worth.stride if j > near else 1


@inline
def plan_worth(
    stretch: Stretch,
    terms: Floats,
    first: int,
    end: int,
    battery: Ratings,
    caps: Floats,
    no_caps: Floats,
    closing_kwh: float,
    worth: Worth,
    lane: int,
) -> None:
    """`closing_kwh` is negative unless the period ends with the stretch."""
    values, count, row = worth.values[lane], worth.stairs[lane], first_row(worth, lane, 0)
    guarded = count + (count > 1 and worth.of_reserve[lane] > 0)
    for i in range(0 if stretch.limit_kw < NEVER else 1, guarded):
        value = (values[i - 1] + values[i]) / 2 if 0 < i < count else NEVER
        final = max(
            closing_kwh, battery.usable_kwh * (closing_kwh < 0 and value < worth.after[lane])
        )
        own = caps if i else no_caps
        sweep_back(stretch, terms, first, end, battery, own, value, final, worth, row + i)


@inline
def limit_needs_kwh(worth: Worth, row: int) -> float:
    """The level that holds the import limit on every path."""
    most = 0.0
    for k in range(WIDTH):
        most = max(most, worth.levels[row, k])
    return most


@inline
def expected(worth: Worth, lane: int, row: int, level_kwh: float, whole: bool) -> float:
    """The worth of one more kWh at that level, or else of the `whole` of it."""
    count, gain = worth.stairs[lane], spread(0.0)
    for i in range(1, count + (count > 1 and worth.of_reserve[lane] > 0)):
        rise = (
            worth.values[lane, i] - worth.values[lane, i - 1]
            if i < count
            else worth.of_reserve[lane]
        )
        up_to = load(worth.levels, row + i)
        gain += smaller(up_to, level_kwh) * rise if whole else if_above(up_to, level_kwh, rise, 0.0)
    least = worth.values[lane, 0] * (level_kwh if whole else 1.0)
    return least + total(gain * load(worth.weights, 0))
