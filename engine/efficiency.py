"""An efficiency that depends on the share of rated power in use (Jankowiak et al., table 3).

A curve is [share or factor, point], with straight lines between points. The factor `f` multiplies
the battery's constant efficiency, which is its mean. In kWh for a step:

    stored by charging   = power * gain * f(power / charge_kw)
    drawn by discharging = power * drain / f(power / discharge_kw)

A reserve of power leaves the converter's size, and so these shares, as they are.
Where that would overfill or empty the battery, bisection finds the power that just does so.
"""

import numpy as np

from .arrays import Floats
from .battery import Battery
from .jit import inline
from .lanes import Lanes, any_above, if_above, larger, root, smaller, spread

FLAT = np.zeros((2, 0))

_SHARE, _FACTOR = range(2)
_HALVINGS = 45


def mean_and_curve(shares: Floats, efficiencies: Floats) -> tuple[float, Floats]:
    """The mean efficiency over shares from 0 to 1, and the curve of factors on that mean."""
    mean = float(np.trapezoid(efficiencies, shares))
    return mean, np.array([shares, efficiencies / mean])


@inline
def _moved_kwh(curve: Floats, power: Lanes, per_rating: Lanes, rate: Lanes, into: bool) -> Lanes:
    share, factor = power * per_rating, spread(curve[_FACTOR, 0])
    for i in range(1, curve.shape[1]):
        width = curve[_SHARE, i] - curve[_SHARE, i - 1]
        along = smaller(larger(share - curve[_SHARE, i - 1], 0.0), width)
        factor += along * ((curve[_FACTOR, i] - curve[_FACTOR, i - 1]) / width)
    return power * rate * factor if into else power * rate / factor


@inline
def _within(
    curve: Floats, want_kw: Lanes, converter_kw: Lanes, rate: Lanes, most_kwh: Lanes, into: bool
) -> tuple[Lanes, Lanes]:
    """The power, and the stored energy that it moves, which is at most `most_kwh`."""
    power = if_above(most_kwh, 0.0, want_kw, 0.0)
    per_rating = 1.0 / larger(converter_kw, 1e-300)
    moved = _moved_kwh(curve, power, per_rating, rate, into)
    if any_above(moved, most_kwh):  # once for each filling or emptying
        low, high = spread(0.0), power
        for _ in range(_HALVINGS):
            middle = (low + high) * 0.5
            trial = _moved_kwh(curve, middle, per_rating, rate, into)
            low, high = (
                if_above(trial, most_kwh, low, middle),
                if_above(trial, most_kwh, middle, high),
            )
        power = if_above(moved, most_kwh, low, power)
    return power, smaller(moved, most_kwh)


@inline
def charge_on(curve: Floats, battery: Battery, stored: Lanes, want: Lanes) -> tuple[Lanes, Lanes]:
    room, want = battery.usable_kwh - stored, smaller(want, battery.charge_kw)
    power, moved = _within(curve, want, battery.converter_in_kw, battery.gain, room, True)
    return power, if_above(room, moved, stored + moved, battery.usable_kwh)


@inline
def discharge_on(
    curve: Floats, battery: Battery, stored: Lanes, want: Lanes
) -> tuple[Lanes, Lanes]:
    want = smaller(want, battery.discharge_kw)
    power, moved = _within(curve, want, battery.converter_out_kw, battery.drain, stored, False)
    return power, stored - moved


@inline
def stored_on(curve: Floats, battery: Battery, charge_kw: Lanes) -> Lanes:
    """The kWh that a step of charging stores, given the room."""
    per_rating = 1.0 / larger(battery.converter_in_kw, 1e-300)
    return _moved_kwh(curve, charge_kw, per_rating, battery.gain, True)


@inline
def drawn_on(curve: Floats, battery: Battery, discharge_kw: Lanes) -> Lanes:
    """The kWh that a step of discharging draws, given the energy."""
    per_rating = 1.0 / larger(battery.converter_out_kw, 1e-300)
    return _moved_kwh(curve, discharge_kw, per_rating, battery.drain, False)


@inline
def power_on(curve: Floats, battery: Battery, change_kwh: Lanes) -> Lanes:
    """The power that changes stored energy by so much in one step, whatever the ratings.

    On a piece of the curve, `f = a + b s` at the share `s`. With `x` the change over that of rated
    power at `f = 1`, charging solves `s f = x`, and discharging `s / f = x`.
    """
    rating = if_above(change_kwh, 0.0, battery.converter_in_kw, battery.converter_out_kw)
    rating = larger(rating, 1e-100)
    x = change_kwh * if_above(change_kwh, 0.0, battery.per_gain, 0.0 - battery.per_drain) / rating
    last = curve.shape[1] - 1
    inward, outward = x / curve[_FACTOR, last], x * curve[_FACTOR, last]
    for i in range(last, 0, -1):
        share, factor = curve[_SHARE, i], curve[_FACTOR, i]
        b = (factor - curve[_FACTOR, i - 1]) / (share - curve[_SHARE, i - 1])
        a = factor - b * share
        solved = 2.0 * x / larger(a + root(larger(a * a + 4.0 * b * x, 0.0)), 1e-100)
        inward = if_above(x, share * factor, inward, solved)
        outward = if_above(x, share / factor, outward, a * x / larger(1.0 - b * x, 1e-100))
    return rating * if_above(change_kwh, 0.0, inward, 0.0 - outward)
