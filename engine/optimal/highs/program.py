"""A model and its objective, as the arrays that HiGHS takes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Flags, Floats, Ints
from ...linear import Model, Sum

MEAN_PRICE = 1e4  # what costs are scaled to; see `linear.TIE_BREAK`


class Program(NamedTuple):
    """Least `cost @ x`, with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    cost: Floats
    lower: Floats
    upper: Floats
    binary: Flags
    step: Ints  # that each column belongs to; -1 for such as a peak or the opening level
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def part(self, free: Ints, values: Floats) -> "Program":
        """The program in the `free` columns alone, with all others held at `values`."""
        held = values.copy()
        held[free] = 0.0
        matrix = self.matrix[:, free]
        rows = np.flatnonzero(np.diff(matrix.indptr))
        shift = self.matrix[rows] @ held
        return Program(
            self.cost[free],
            self.lower[free],
            self.upper[free],
            self.binary[free],
            self.step[free],
            matrix[rows],
            self.row_lower[rows] - shift,
            self.row_upper[rows] - shift,
        )

    def relaxed(self) -> "Program":
        return self._replace(binary=np.zeros_like(self.binary))


def program_of(model: Model, objective: Sum) -> Program:
    count = len(model.step)
    row_lower, row_upper = np.hstack(model.row_bounds)
    rows, columns, values = np.hstack(model.entries)
    places = rows.astype(np.int32), columns.astype(np.int32)
    matrix = sparse.csr_array((values, places), shape=(len(row_lower), count))
    matrix.eliminate_zeros()
    cost = model.tie_break + np.bincount(objective.columns, objective.weights, count)
    return Program(
        cost, model.lower, model.upper, model.binary, model.step, matrix, row_lower, row_upper
    )
