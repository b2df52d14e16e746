"""One step's power: trade while a stored kWh is worth more, or less, than its price."""

from typing import NamedTuple

from ...jit import inline
from ...optimal.ratings import Ratings
from .worth import Worth, expected

_TIE, _TINY_KWH, _HALVINGS = 1e-7, 1e-9, 10


class Step(NamedTuple):
    hours: float
    net_kw: float
    buy: float
    sell: float
    surcharge: float
    threshold_kw: float
    export_kw: float
    least_kw: float  # of the battery's power, like the next
    most_kw: float
    eager: bool  # to charge now, where later would cost the same


@inline
def _level(step: Step, battery: Ratings, power_kw: float) -> float:
    efficiency = battery.charge_efficiency if power_kw > 0 else 1 / battery.discharge_efficiency
    return battery.initial_kwh + power_kw * step.hours * efficiency


@inline
def _cost(step: Step, battery: Ratings, power_kw: float) -> float:
    """Of one more stored kWh, around that power."""
    grid = step.net_kw + power_kw
    price = step.buy if grid > 0 else step.sell if grid > -step.export_kw else 0.0
    price += step.surcharge * (grid > step.threshold_kw)
    if power_kw > 0:
        return price / battery.charge_efficiency + (-_TIE if step.eager else _TIE)
    return (price - battery.wear_cost) * battery.discharge_efficiency - _TIE


@inline
def _next_corner(step: Step, power_kw: float, end: float) -> float:
    """The next higher power at which that cost changes."""
    for corner in (
        0.0,
        -step.net_kw,
        -step.export_kw - step.net_kw,
        step.threshold_kw - step.net_kw,
    ):
        if power_kw < corner < end:
            end = corner
    return end


@inline
def _profit(step: Step, battery: Ratings, worth: Worth, lane: int, row: int, power: float) -> float:
    grid = max(step.net_kw + power, -step.export_kw)
    cost = grid * (step.buy if grid > 0 else step.sell) + battery.wear_cost * max(-power, 0.0)
    cost += step.surcharge * max(grid - step.threshold_kw, 0.0)
    return expected(worth, lane, row, _level(step, battery, power), True) - cost * step.hours


@inline
def best_kw(
    step: Step, least_kw: float, most_kw: float, battery: Ratings, worth: Worth, lane: int, row: int
) -> float:
    """Go up from the least power while that pays. Where prices are not convex, try the ends too."""
    power = least_kw
    while power < most_kw:
        end = _next_corner(step, power, most_kw)
        cost = _cost(step, battery, (power + end) / 2)
        if expected(worth, lane, row, _level(step, battery, end) - _TINY_KWH, False) > cost:
            power = end
            continue
        if expected(worth, lane, row, _level(step, battery, power) + _TINY_KWH, False) > cost:
            for _ in range(_HALVINGS):
                trial = (power + end) / 2
                if expected(worth, lane, row, _level(step, battery, trial), False) > cost:
                    power = trial
                else:
                    end = trial
            power = end
        break
    if step.sell > step.buy or step.buy < 0 or step.sell < 0:
        profit = _profit(step, battery, worth, lane, row, power)
        for corner in (least_kw, most_kw):
            own = _profit(step, battery, worth, lane, row, corner)
            if own > profit + _TIE:
                power, profit = corner, own
    return power
