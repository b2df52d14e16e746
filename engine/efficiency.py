"""An efficiency that depends on the share of rated power in use (Jankowiak et al., table 3).

A curve is [share or factor, point], with straight lines between points. The factor `f` multiplies
the battery's constant efficiency, which is what the planning strategies see. In kWh for a step:

    stored by charging   = power * gain * f(power / charge_kw)
    drawn by discharging = power * drain / f(power / discharge_kw)

Where that would overfill or empty the battery, bisection finds the power that just does so.
"""

import numpy as np

from .arrays import Floats
from .battery import Battery
from .jit import inline
from .lanes import Lanes, any_above, if_above, larger, smaller, spread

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
    curve: Floats, want_kw: Lanes, rating_kw: Lanes, rate: Lanes, most_kwh: Lanes, into: bool
) -> tuple[Lanes, Lanes]:
    """The power, and the stored energy that it moves, which is at most `most_kwh`."""
    power = if_above(most_kwh, 0.0, smaller(want_kw, rating_kw), 0.0)
    per_rating = 1.0 / larger(rating_kw, 1e-300)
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
    room = battery.usable_kwh - stored
    power, moved = _within(curve, want, battery.charge_kw, battery.gain, room, True)
    return power, if_above(room, moved, stored + moved, battery.usable_kwh)


@inline
def discharge_on(
    curve: Floats, battery: Battery, stored: Lanes, want: Lanes
) -> tuple[Lanes, Lanes]:
    power, moved = _within(curve, want, battery.discharge_kw, battery.drain, stored, False)
    return power, stored - moved
