"""What strategies that plan ask of the time loop's own model of limits and losses."""

from ..battery import Battery, with_rates
from ..efficiency import drawn_on, stored_on
from ..jit import inline
from ..lanes import Lanes, any_above, if_above, larger, smaller
from ..loop import LoopArrays, power_between

_ROUNDS = 5  # each cuts the error by about the share of the energy that the cells lose
_TINY = 1e-9


@inline
def at_powers(
    arrays: LoopArrays, battery: Battery, charge_kw: Lanes, discharge_kw: Lanes
) -> Battery:
    """The battery with the constant losses that it really has at about these powers, half full."""
    if len(arrays.general) < 2:
        return battery
    half = battery.usable_kwh * 0.5
    up = smaller(smaller(charge_kw, battery.charge_kw) * battery.gain, battery.usable_kwh)
    down = smaller(smaller(discharge_kw, battery.discharge_kw) * battery.drain, battery.usable_kwh)
    taken = power_between(arrays, battery, half - up * 0.5, half + up * 0.5)
    given = 0.0 - power_between(arrays, battery, half + down * 0.5, half - down * 0.5)
    return with_rates(
        battery,
        if_above(taken, _TINY, up / larger(taken, _TINY), battery.gain),
        if_above(given, _TINY, down / larger(given, _TINY), battery.drain),
    )


@inline
def at_least(
    arrays: LoopArrays, battery: Battery, stored: Lanes, request: Lanes, level: Lanes
) -> Lanes:
    """The request, raised if need be so that the step ends at the level."""
    if not any_above(level, 0.0):
        return request
    least = power_between(arrays, battery, stored, level)
    return if_above(level, 0.0, larger(request, least), request)


@inline
def bent(
    arrays: LoopArrays, t: int, battery: Battery, stored: Lanes, power_kw: Lanes, level_kwh: Lanes
) -> Lanes:
    """A planned power, changed so as to reach the planned level by the real losses.

    Neither the battery nor the meter is made to flow a way that was not planned.
    """
    exact, to_zero = power_between(arrays, battery, stored, level_kwh), -arrays.net_kw[t]
    inward = if_above(power_kw - _TINY, to_zero, exact, smaller(exact, to_zero))
    outward = if_above(to_zero, power_kw + _TINY, exact, larger(exact, to_zero))
    outward = if_above(0.0, power_kw, smaller(outward, 0.0), 0.0)
    return if_above(power_kw, 0.0, larger(inward, 0.0), outward)


@inline
def level_before(arrays: LoopArrays, battery: Battery, after: Lanes, power_kw: Lanes) -> Lanes:
    """The level from which a step at this power ends at `after`, or the nearest that there is."""
    rate = if_above(power_kw, 0.0, battery.gain, battery.drain)
    before = smaller(
        larger(after - _change_kwh(arrays, battery, power_kw), 0.0), battery.usable_kwh
    )
    if len(arrays.general) == 3:
        for _ in range(_ROUNDS):
            missing = (power_between(arrays, battery, before, after) - power_kw) * rate
            moved = smaller(larger(before + missing, 0.0), battery.usable_kwh)
            if not any_above(larger(moved - before, before - moved), 0.0):
                break
            before = moved
    return before


@inline
def _change_kwh(arrays: LoopArrays, battery: Battery, power_kw: Lanes) -> Lanes:
    """What a step at this power adds to the store, before any loss in the cells."""
    inward, outward = larger(power_kw, 0.0), larger(0.0 - power_kw, 0.0)
    if len(arrays.general) == 2:
        return stored_on(arrays.curve, battery, inward) - drawn_on(arrays.curve, battery, outward)
    return inward * battery.gain - outward * battery.drain
