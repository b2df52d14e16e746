"""Cut the grid into batches of about equal cost."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..engine.lanes import WIDTH
from .later_years import ages
from .plan import Plan
from .schema.words import step_minutes

# A batch costs some tens of milliseconds to schedule and store, so it should take far longer to
# compute; but it must stay short enough to share out evenly, and small enough to hold in memory.
_SHORTEST_S, _LONGEST_S = 0.25, 4.0
_BATCHES_PER_WORKER = 8
_MOST_ROWS = 200_000
_MOST_MONTHLY_ROWS = 600_000
_MOST_YEARLY_ROWS = 1_000_000

_CELL_S = 1e-3
_ROW_S = 2e-6


class Batch(NamedTuple):
    """A run of simulations, each valued under a run of the finance variants."""

    dispatches: range
    finances: range

    @property
    def size(self) -> int:
        return len(self.dispatches) * len(self.finances)


def _days(plan: Plan) -> int:
    return (plan.study.period.end - plan.study.period.start).days


def _years(plan: Plan) -> int:
    return int(np.max(plan.study.finance.years)) if plan.study.finance else 0


def _simulations_each(plan: Plan) -> int:
    finance = plan.study.finance
    if finance is None or not ages(finance):
        return 1
    return _years(plan) if finance.ageing == "simulate" else 3


def _seconds_each(plan: Plan) -> np.ndarray:
    """For one simulation and its rows, by named tariff and strategy."""
    steps = _days(plan) * 24 * 60 / step_minutes(plan.study.step)
    grid = plan.grid
    rest = _CELL_S / grid.batteries.size + _ROW_S * min(grid.finances.size, _MOST_ROWS)
    return np.array(plan.step_ns) * 1e-9 * steps * _simulations_each(plan) + rest


def estimated_seconds(plan: Plan) -> float:
    """Rough CPU time for the whole grid."""
    grid = plan.grid
    per_battery = (
        np.diff(grid.tariffs.starts) @ _seconds_each(plan) @ np.diff(grid.strategies.starts)
    )
    return float(per_battery) * grid.sites.size * grid.batteries.size


def batches(plan: Plan, workers: int, max_size: int | None = None) -> Iterator[Batch]:
    grid = plan.grid
    most_rows = min(max_size or _MOST_ROWS, _MOST_ROWS, _MOST_YEARLY_ROWS // (_years(plan) + 1))
    share_s = estimated_seconds(plan) / (workers * _BATCHES_PER_WORKER)
    most = min(most_rows // grid.finances.size, _MOST_MONTHLY_ROWS // (_days(plan) // 30 + 1))
    for dispatches in _runs(plan, min(max(share_s, _SHORTEST_S), _LONGEST_S), max(most, 1)):
        for first in range(0, grid.finances.size, most_rows):
            yield Batch(dispatches, range(first, min(first + most_rows, grid.finances.size)))


def _runs(plan: Plan, budget_s: float, most: int) -> Iterator[range]:
    grid, seconds = plan.grid, _seconds_each(plan).tolist()
    start, at, spent_s = 0, 0, 0.0
    for index in range(grid.cells):
        cell, end = grid.cell(index), (index + 1) * grid.batteries.size
        tariff = grid.tariffs.member_of(cell.tariff)
        each_s = seconds[tariff][grid.strategies.member_of(cell.strategy)]
        while at < end:
            affordable = math.ceil((budget_s - spent_s) / each_s)
            if each_s * WIDTH < budget_s:  # cheap enough that idle lanes would be the waste
                affordable += -affordable % WIDTH
            count = min(end - at, affordable, most - (at - start))
            at, spent_s = at + count, spent_s + count * each_s
            if spent_s >= budget_s or at - start == most:
                yield range(start, at)
                start, spent_s = at, 0.0
    if start < at:
        yield range(start, at)
