"""A schedule that knows an efficiency curve: dynamic programming over a few powers and levels.

No constant efficiency can say that a small load is not worth serving. Here each step chooses among
resting, meeting the net load, meeting the cap, and some shares of full power, each at its true
loss. The cost to go is straight between evenly spaced levels, so the result is good but not exact.
"""

import numpy as np

from ..arrays import Floats
from ..battery import Batteries
from ..jit import inline, kernel
from .bounds import bounds_of
from .problem import Problem
from .ratings import ratings_of

_CELLS = 40
_SHARES = np.array([1, 0.5, 0.25, 0.125])
_FINE = 3.0  # times the dearest price, for a kWh over a cap or off a reserve


def solve_part_load(problem: Problem, battery: Batteries, cap_kw: Floats) -> Floats:
    """The power at each step for one battery with a curve, under a cap on each step's import."""
    (ratings,) = ratings_of(battery)
    if not ratings.usable_kwh:
        return np.zeros(len(problem.net_kw))
    bounds, net_kw = bounds_of(problem, ratings), problem.net_kw[:, None]
    room_kw = cap_kw[:, None] - net_kw
    inward = np.minimum(bounds.charge_kw[:, None], room_kw.clip(0))
    outward = bounds.discharge_kw[:, None]
    steady = np.r_[0, ratings.charge_kw * _SHARES, -ratings.discharge_kw * _SHARES]
    power_kw = np.hstack([np.tile(steady, (len(net_kw), 1)), -net_kw, room_kw])
    power_kw = np.minimum(np.maximum(power_kw, -outward), inward)

    buy, sell = problem.import_price[:, None], problem.export_price[:, None]
    fine = _FINE * (max(np.abs(buy).max(), np.abs(sell).max()) + ratings.wear_cost) or 1.0
    grid_kw = np.maximum(net_kw + power_kw, -bounds.export_kw[:, None])
    cost = grid_kw * np.where(grid_kw > 0, buy, sell) + fine * (power_kw - room_kw).clip(0)
    cost = (cost - cost[:, :1] - ratings.wear_cost * power_kw.clip(max=0)) * problem.step_h

    cell_kwh = ratings.usable_kwh / _CELLS
    moves = _stored_kw(battery, power_kw) * (problem.step_h / cell_kwh)
    allowed = np.array([bounds.floor_kwh, bounds.ceiling_kwh]) / cell_kwh
    opening = ratings.initial_kwh / cell_kwh
    return _cheapest(power_kw, moves, cost, allowed, float(fine * cell_kwh), opening)


def _stored_kw(battery: Batteries, power_kw: Floats) -> Floats:
    """The rate at which each power changes the stored energy; see `engine.efficiency`."""
    assert battery.curve is not None
    inward, outward = np.maximum(battery.converters_kw[0], 1e-100)
    factor = np.interp(np.maximum(power_kw / inward, -power_kw / outward), *battery.curve)
    charged = factor * battery.charge_efficiency
    return power_kw * np.where(power_kw > 0, charged, 1 / (factor * battery.discharge_efficiency))


@inline
def _value(to_go: Floats, level: float, move: float, cost: float) -> float:
    """Of a move and all that follows it. One that meets a full or empty battery counts in part."""
    end = min(max(level + move, 0.0), _CELLS)
    if end != level + move:
        cost *= (end - level) / move
    cell = min(int(end), _CELLS - 1)
    return cost + to_go[cell] + (to_go[cell + 1] - to_go[cell]) * (end - cell)


@kernel
def _cheapest(
    power_kw: Floats, moves: Floats, cost: Floats, allowed: Floats, fine: float, level: float
) -> Floats:
    """The first three are [step, choice]. Energy is counted in cells."""
    steps, choices = moves.shape
    to_go = np.zeros((steps, _CELLS + 1))  # from the end of each step
    for t in range(steps - 1, -1, -1):
        after = to_go[t]
        for cell in range(_CELLS + 1):
            after[cell] += fine * max(allowed[0, t] - cell, cell - allowed[1, t], 0.0)
        if t == 0:
            break
        before = to_go[t - 1]
        before[:] = after
        for choice in range(1, choices):
            move = moves[t, choice]
            if move != 0 and move != moves[t, choice - 1]:
                for cell in range(_CELLS + 1):
                    before[cell] = min(before[cell], _value(after, cell, move, cost[t, choice]))
    chosen_kw = np.zeros(steps)
    for t in range(steps):
        best, least = 0, np.inf
        for choice in range(choices):
            value = _value(to_go[t], level, moves[t, choice], cost[t, choice])
            if value < least:
                best, least = choice, value
        chosen_kw[t], level = power_kw[t, best], min(max(level + moves[t, best], 0.0), _CELLS)
    return chosen_kw
