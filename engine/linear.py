"""Sums of unknowns, and the linear model that holds them. It knows no solver.

A charge states its cost in these terms, and `optimal.highs` solves the result. A column is one
unknown, a row is one constraint, and a pair is two columns of which only one may be above zero.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Flags, Floats, Ints

# The cost of a column that should stay at zero unless it is of use. Costs are scaled so that this
# is above the solver's tolerance (1e-7), yet only a ten-billionth of a price.
TIE_BREAK = 1e-6

_NO_STEP = np.array([-1])


@dataclass(frozen=True, eq=False)
class Sum:
    """`weights @ x[columns] + constant`, which no real schedule takes outside `low` to `high`."""

    columns: Ints
    weights: Floats
    constant: float
    low: float
    high: float

    @staticmethod
    def of(value: "Sum | float") -> "Sum":
        if isinstance(value, Sum):
            return value
        return Sum(np.zeros(0, np.int64), np.zeros(0), *[float(value)] * 3)

    def __add__(self, other: "Sum | float") -> "Sum":
        return total([self, Sum.of(other)])

    def __sub__(self, other: "Sum | float") -> "Sum":
        return self + other * -1.0

    def __mul__(self, factor: float) -> "Sum":
        if factor == 0:
            return ZERO
        low, high = sorted((self.low * factor, self.high * factor))
        return Sum(self.columns, self.weights * factor, self.constant * factor, low, high)

    def at_least(self, low: float) -> "Sum":
        """The same sum, known by other means to be no less than `low`."""
        return Sum(self.columns, self.weights, self.constant, max(self.low, low), self.high)

    def at(self, values: Floats) -> float:
        return float(self.weights @ values[self.columns] + self.constant)


ZERO = Sum.of(0.0)


def total(sums: list[Sum]) -> Sum:
    sums = sums or [ZERO]
    return Sum(
        np.concatenate([each.columns for each in sums]),
        np.concatenate([each.weights for each in sums]),
        sum(each.constant for each in sums),
        sum(each.low for each in sums),
        sum(each.high for each in sums),
    )


class Model:
    """Columns, rows and pairs, added a few at a time.

    Until a pair has its binary both of its columns may be used, so the model is a relaxation: no
    real schedule costs less than its optimum.
    """

    def __init__(self) -> None:
        self.step: Ints = np.zeros(0, np.int64)
        self.lower: Floats = np.zeros(0)
        self.upper: Floats = np.zeros(0)
        self.tie_break: Floats = np.zeros(0)
        self.binary: Flags = np.zeros(0, bool)
        self.pairs: Ints = np.zeros((2, 0), np.int64)
        self.enforced: Flags = np.zeros(0, bool)
        self._row_count = 0
        self.row_bounds: list[Floats] = []  # each is [lower or upper, row]
        self.entries: list[Floats] = []  # each is [row or column or coefficient, entry]

    def add_columns(
        self,
        step: Ints,
        upper: ArrayLike,
        lower: ArrayLike = 0.0,
        tie_break: float = 0.0,
        binary: bool = False,
    ) -> Ints:
        """One unknown for each of `step`, which is the step that it belongs to or -1.

        Bounds must be finite, and tight ones solve faster. Returns the columns' numbers.
        """
        first, count = len(self.step), len(step)
        self.step = np.append(self.step, step)
        self.lower = np.append(self.lower, np.broadcast_to(lower, count))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.tie_break = np.append(self.tie_break, np.full(count, tie_break))
        self.binary = np.append(self.binary, np.full(count, binary))
        return first + np.arange(count)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Ints, ArrayLike]) -> Ints:
        """One row for each element of the terms, which are (columns, coefficients)."""
        rows = self._new_rows(len(terms[0][0]), lower, upper)
        for columns, coefficients in terms:
            self.add_entries(rows, columns, coefficients)
        return rows

    def add_entries(self, rows: Ints, columns: Ints, coefficients: ArrayLike) -> None:
        self.entries.append(np.array(np.broadcast_arrays(rows, columns, coefficients), float))

    def require(self, amount: Sum, lower: float, upper: float) -> None:
        """One row: `lower <= amount <= upper`."""
        row = self._new_rows(1, lower - amount.constant, upper - amount.constant)
        self.add_entries(row, amount.columns, amount.weights)

    def add_pairs(self, one: Ints, other: Ints, enforced: Flags | bool = False) -> None:
        """Only one column of each pair may be above zero."""
        possible = (self.upper[one] > 0) & (self.upper[other] > 0)
        wanted = np.append(np.zeros_like(self.enforced), (possible & enforced)[possible])
        self.pairs = np.hstack([self.pairs, [one[possible], other[possible]]])
        self.enforced = np.append(self.enforced, np.zeros(possible.sum(), bool))
        self.enforce(wanted)

    def enforce(self, which: Flags) -> None:
        """Give these pairs their binaries."""
        one, other = self.pairs[:, which & ~self.enforced]
        self.enforced |= which
        one_max, other_max = self.upper[one], self.upper[other]
        choice = self.add_columns(self.step[one], 1.0, binary=True)
        self.add_rows(-np.inf, 0.0, (one, 1.0), (choice, -one_max))
        self.add_rows(-np.inf, other_max, (other, 1.0), (choice, other_max))

    def sum(self, columns: Ints, weights: ArrayLike = 1.0) -> Sum:
        """`weights @ x[columns]`, with the range that the columns' bounds give it."""
        weights = np.broadcast_to(np.asarray(weights, float), len(columns))
        ends = weights * [self.lower[columns], self.upper[columns]]
        return Sum(columns, weights, 0.0, ends.min(axis=0).sum(), ends.max(axis=0).sum())

    def split(self, amount: Sum) -> tuple[Sum, Sum]:
        """`max(amount, 0)` and `max(-amount, 0)`, as a pair: right at a price of either sign."""
        if amount.low >= 0:
            return amount, ZERO
        if amount.high <= 0:
            return ZERO, amount * -1.0
        reach = np.array([amount.high, -amount.low])
        both = self.add_columns(np.repeat(_NO_STEP, 2), reach, tie_break=TIE_BREAK)
        self.require(self.sum(both, [1.0, -1.0]) - amount, 0.0, 0.0)
        # The tightest that a linear program can hold the pair.
        self.require(self.sum(both, reach.max() / np.maximum(reach, 1e-6)), -np.inf, reach.max())
        self.add_pairs(both[:1], both[1:])
        return self.sum(both[:1]), self.sum(both[1:])

    def highest(self, columns: Ints) -> Sum:
        """At least zero and each of the columns; no more than that wherever more would cost."""
        low = self.lower[columns].max(initial=0.0)
        columns = columns[self.upper[columns] > low]
        if not len(columns):
            return Sum.of(low)
        top = self.add_columns(_NO_STEP, self.upper[columns].max(), low, TIE_BREAK)
        self.add_rows(-np.inf, 0.0, (columns, 1.0), (top, -1.0))
        return self.sum(top)

    def greatest(self, amounts: list[Sum]) -> Sum:
        """As `highest`, of sums: their maximum, provided that its price is not negative."""
        first = max(amounts, key=lambda amount: amount.low)
        rivals = [amount for amount in amounts if amount is not first and amount.high > first.low]
        if not rivals:
            return first
        high = max(amount.high for amount in amounts)
        top = self.sum(self.add_columns(_NO_STEP, high, first.low, TIE_BREAK))
        for amount in [first, *rivals]:
            self.require(top - amount, 0.0, np.inf)
        return top

    def _new_rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        self.row_bounds.append(
            np.array([np.broadcast_to(lower, count), np.broadcast_to(upper, count)])
        )
        self._row_count += count
        return np.arange(self._row_count - count, self._row_count)
