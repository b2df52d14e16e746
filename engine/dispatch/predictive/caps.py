"""Raise the caps on import until the battery can hold them on enough of the paths."""

from ...arrays import Floats
from ...jit import inline, subroutine
from ...lanes import WIDTH, Lanes, any_above, if_above, larger, load, smaller, spread, store, total
from ...optimal.ratings import Ratings
from .rates import NEVER
from .stretch import DISCHARGE, HIGH, LOW, Stretch, cap_of, stored_kwh, wanted_kw

_TINY, _MOST_ROUNDS, _WITH_RIVALS = 1e-9, 60, 0.4
_CLOSE_ENOUGH, _LEAST_STEP, _MOST_STEP = 0.002, 0.005, 0.06  # of the battery's power
_SHORT, _ROOMY, _CAPPED = range(3)


@inline
def lacking_kwh(
    stretch: Stretch,
    terms: Floats,
    first: int,
    end: int,
    battery: Ratings,
    caps: Floats,
    worth: float,
    whole: bool,
) -> tuple[Lanes, int]:
    """What each path runs short of, if a stored kWh is worth so much; and the slot reached.

    Unless `whole`, a path is followed only until the battery is full again: what comes later does
    not depend on what is done now.
    """
    level, open_, lack = spread(battery.initial_kwh), spread(1.0), spread(0.0)
    kind, cap = -1, 0.0
    for j in range(first, end):
        if stretch.kind[j] != kind:
            kind = stretch.kind[j]
            cap = cap_of(stretch, caps, kind)[0]
        net, least = load(stretch.net_kw, j), -terms[j, DISCHARGE]
        wanted = wanted_kw(stretch, terms, j, battery, worth, cap, net)
        power = larger(smaller(wanted, cap - net), least)
        level += stored_kwh(battery, stretch.slot_h, power)
        short = larger(terms[j, LOW] - level, 0.0) * open_ * stretch.counts[j]
        lack += short
        level = larger(smaller(level, terms[j, HIGH]), terms[j, LOW])
        roomy = if_above(terms[j, HIGH] - _TINY, level, 1.0, 0.0)
        store(stretch.marks, 3 * j + _SHORT, short)
        store(stretch.marks, 3 * j + _ROOMY, roomy)
        # A cap far beyond the inverter's reach does not bind: to raise it a little frees nothing.
        within = cap - net - least * (1 + _MOST_STEP)
        store(stretch.marks, 3 * j + _CAPPED, smaller(wanted - power, within))
        if not whole:
            open_ *= roomy
            if not any_above(open_, 0.0):
                return lack, j + 1
    return lack, end


@inline
def count_hours(stretch: Stretch, first: int, end: int, caps: Floats, value: float) -> None:
    """Add to `hours` the time that each cap binds on the way to a shortfall, times `value`."""
    leading, marks, j = spread(0.0), stretch.marks, end - 1
    while j >= first:
        kind, slots = stretch.kind[j], spread(0.0)
        while j >= first and stretch.kind[j] == kind:
            leading *= load(marks, 3 * j + _ROOMY)
            leading = if_above(load(marks, 3 * j + _SHORT), _TINY, stretch.counts[j], leading)
            slots += if_above(load(marks, 3 * j + _CAPPED), 0.0, leading, 0.0)
            j -= 1
        owner = cap_of(stretch, caps, kind)[1]
        if owner >= 0:
            store(
                stretch.hours, owner, load(stretch.hours, owner) + slots * (stretch.slot_h * value)
            )


@inline
def clear_hours(stretch: Stretch) -> None:
    for peak in stretch.peaks:
        if peak < 0:
            break
        store(stretch.hours, peak, spread(0.0))


@inline
def balance(stretch: Stretch, values: Lanes, odds: float) -> float:
    """The least value at which the paths above it, times `odds`, weigh no more than the rest."""
    least, spare, weights = NEVER, len(stretch.hours) - 1, load(stretch.weights, 0)
    store(stretch.hours, spare, values)
    for k in range(WIDTH):
        value = stretch.hours[spare, k]
        if value < least and total(if_above(values, value, weights, 0.0)) * (1 + odds) <= 1:
            least = value
    return least


@subroutine
def raise_caps(
    stretch: Stretch,
    terms: Floats,
    first: int,
    end: int,
    battery: Ratings,
    caps: Floats,
    odds: float,
    whole: bool,
) -> None:
    """Until the paths that run short, times `odds`, weigh no more than the rest.

    Each round raises the cap that frees the most energy for its price. A path's shortfall over the
    hours for which that cap binds is no more than the rise that it needs, so none goes too far.
    """
    weights = load(stretch.weights, 0)
    for _ in range(_MOST_ROUNDS):
        lack, stop = lacking_kwh(stretch, terms, first, end, battery, caps, NEVER, whole)
        failing = if_above(lack, _TINY, weights, 0.0)
        if total(failing) * (1 + odds) <= 1:
            return
        clear_hours(stretch)
        count_hours(stretch, first, stop, caps, 1 / battery.discharge_efficiency)
        best, most, rivals = -1, 0.0, 0
        for peak in stretch.peaks:
            if peak < 0:
                break
            relief = total(load(stretch.hours, peak) * failing) / stretch.per_kw[peak]
            rivals += relief > 0
            if relief > most:
                best, most = peak, relief
        if best < 0:
            return
        rise = balance(stretch, lack / larger(load(stretch.hours, best), _TINY), odds)
        if rivals > 1:  # whose turn may come on the way
            rise = min(rise, max(rise * _WITH_RIVALS, battery.discharge_kw * _LEAST_STEP))
        caps[best] += min(rise, battery.discharge_kw * _MOST_STEP)
        if rise <= battery.discharge_kw * _CLOSE_ENOUGH:
            return
