"""A small linear program that grows by cutting planes, solved by the dual simplex method.

It is the least `cost @ x` with `lower <= x <= upper` and rows `a @ x >= b`, for costs that are not
negative. It has tens of columns and is solved again after every few rows, from inside a kernel,
where one call to a general solver would cost more than the whole search.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...jit import inline

_SMALLEST_PIVOT = 1e-9  # of the largest that the row offers
_PIVOTS_PER_COLUMN = 30


class Cuts(NamedTuple):
    cost: Floats
    lower: Floats
    upper: Floats
    x: Floats
    dual: Floats  # of each row in `basis`
    basis: Ints  # the rows that hold with equality
    inverse: Floats  # [i] is how x moves as row `basis[i]` is loosened
    scratch: Floats
    height: Ints  # the number of rows, in its one element
    start: Ints  # the rows, compressed; the first are the lower bounds, then the upper ones
    column: Ints
    value: Floats
    right: Floats


def new_cuts(columns: int, rows: int, entries: int) -> Cuts:
    rows, entries = rows + 2 * columns, entries + 2 * columns
    cost, lower, upper, x, dual, scratch = np.zeros((6, columns))
    return Cuts(
        cost,
        lower,
        upper,
        x,
        dual,
        np.empty(columns, np.int64),
        np.empty((columns, columns)),
        scratch,
        np.zeros(1, np.int64),
        np.empty(rows + 2, np.int64),
        np.empty(entries, np.int64),
        np.empty(entries),
        np.empty(rows),
    )


@inline
def restart(cuts: Cuts) -> None:
    """Drop all rows, and stand at the lower bounds."""
    cuts.height[0] = cuts.start[0] = cuts.start[1] = 0
    cuts.inverse[:] = 0.0
    for j in range(len(cuts.x)):
        add_entry(cuts, j, 1.0)
        close_row(cuts, cuts.lower[j])
        cuts.basis[j], cuts.inverse[j, j] = j, 1.0
        cuts.x[j], cuts.dual[j] = cuts.lower[j], cuts.cost[j]
    for j in range(len(cuts.x)):
        add_entry(cuts, j, -1.0)
        close_row(cuts, -cuts.upper[j])


@inline
def add_entry(cuts: Cuts, column: int, value: float) -> None:
    if value != 0.0:
        place = cuts.start[cuts.height[0] + 1]
        cuts.column[place], cuts.value[place] = column, value
        cuts.start[cuts.height[0] + 1] += 1


@inline
def close_row(cuts: Cuts, right: float) -> None:
    row = cuts.height[0]
    cuts.right[row], cuts.start[row + 2] = right, cuts.start[row + 1]
    cuts.height[0] += 1


@inline
def reoptimise(cuts: Cuts, tolerance: float) -> int:
    """Move `x` until no row is broken by more than `tolerance`. Returns the number of pivots."""
    pivots = 0
    while pivots < _PIVOTS_PER_COLUMN * len(cuts.x):
        row, worst = -1, tolerance
        for each in range(cuts.height[0]):
            broken = cuts.right[each] - _times(cuts, each, cuts.x)
            if broken > worst:
                row, worst = each, broken
        if row < 0 or not _pivot(cuts, row, worst):
            break
        pivots += 1
        _refine(cuts)
    return pivots


@inline
def lower_bound(cuts: Cuts) -> float:
    """A bound by weak duality, which holds whatever rounding has done to the basis."""
    _reduce_costs(cuts)
    for i in range(len(cuts.x)):
        for j in range(len(cuts.x)):
            cuts.dual[i] += cuts.inverse[i, j] * cuts.scratch[j]
        cuts.dual[i] = max(cuts.dual[i], 0.0)
    _reduce_costs(cuts)
    bound = 0.0
    for j in range(len(cuts.x)):
        bound += cuts.dual[j] * cuts.right[cuts.basis[j]]
        bound += min(cuts.scratch[j] * cuts.lower[j], cuts.scratch[j] * cuts.upper[j])
    return bound


@inline
def _reduce_costs(cuts: Cuts) -> None:
    for j in range(len(cuts.x)):
        cuts.scratch[j] = cuts.cost[j]
    for i in range(len(cuts.x)):
        for place in range(cuts.start[cuts.basis[i]], cuts.start[cuts.basis[i] + 1]):
            cuts.scratch[cuts.column[place]] -= cuts.dual[i] * cuts.value[place]


@inline
def _times(cuts: Cuts, row: int, vector: Floats) -> float:
    total = 0.0
    for place in range(np.uint64(cuts.start[row]), np.uint64(cuts.start[row + 1])):
        total += cuts.value[place] * vector[np.uint64(cuts.column[place])]
    return total


@inline
def _pivot(cuts: Cuts, row: int, broken: float) -> bool:
    size, rate, inverse = len(cuts.x), cuts.scratch, cuts.inverse
    largest = 0.0
    for i in range(size):
        rate[i] = _times(cuts, row, inverse[i])
        largest = max(largest, abs(rate[i]))
    out, ratio = -1, np.inf
    for i in range(size):
        if rate[i] > _SMALLEST_PIVOT * largest:
            own = cuts.dual[i] / rate[i]
            if own < ratio or (own == ratio and rate[i] > rate[out]):
                out, ratio = i, own
    if out < 0:
        return False
    for j in range(size):
        inverse[out, j] /= rate[out]
        cuts.x[j] += broken * inverse[out, j]
    for i in range(size):
        if i != out and rate[i] != 0.0:
            cuts.dual[i] = max(cuts.dual[i] - ratio * rate[i], 0.0)
            for j in range(size):
                inverse[i, j] -= rate[i] * inverse[out, j]
    cuts.basis[out], cuts.dual[out] = row, ratio
    return True


@inline
def _refine(cuts: Cuts) -> None:
    """Put `x` back on the rows of the basis, from which rounding moves it."""
    for i in range(len(cuts.x)):
        error = cuts.right[cuts.basis[i]] - _times(cuts, cuts.basis[i], cuts.x)
        if error != 0.0:
            for j in range(len(cuts.x)):
                cuts.x[j] += error * cuts.inverse[i, j]
