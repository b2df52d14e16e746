"""The dispatch problem as a linear program, with binaries at the steps that need them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Flags, Floats, Ints
from .problem import Problem
from .store import Store

# Costs are scaled so that a kWh at the mean price costs this much. The tie-break on cycling is
# then above the solver's tolerance (1e-7), yet only a ten-billionth of a price.
_MEAN_PRICE = 1e4
_TIE_BREAK = 1e-6


class Program(NamedTuple):
    """Least `cost @ x`, with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`.

    The first columns are each step's charge, then each step's discharge, in kW.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    binary: Flags
    step: Ints  # that each column belongs to; -1 for a peak or the opening level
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


class _Builder:
    def __init__(self) -> None:
        self.columns: list[Floats] = []
        self.rows: list[Floats] = []
        self.entries: list[Floats] = []

    def add_columns(
        self,
        step: Ints,
        cost: ArrayLike,
        upper: ArrayLike,
        lower: ArrayLike = 0.0,
        binary: bool = False,
    ) -> Ints:
        return _append(self.columns, step, cost, lower, upper, binary)

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, *terms: tuple[Ints, ArrayLike]) -> None:
        """One row for each element of the terms, which are (columns, coefficients)."""
        rows = _append(self.rows, np.broadcast_to(lower, len(terms[0][0])), upper)
        for columns, coefficients in terms:
            _append(self.entries, rows, columns, coefficients)

    def add_either(self, one: Ints, other: Ints) -> None:
        """Allow only one column of each pair to be above zero."""
        step, _, _, upper, _ = np.hstack(self.columns)
        one_max, other_max = upper[one], upper[other]
        choice = self.add_columns(step[one], 0.0, 1.0, binary=True)
        self.add_rows(-np.inf, 0.0, (one, 1.0), (choice, -one_max))
        self.add_rows(-np.inf, other_max, (other, 1.0), (choice, other_max))

    def finish(self) -> Program:
        step, cost, lower, upper, binary = np.hstack(self.columns)
        row_lower, row_upper = np.hstack(self.rows)
        rows, columns, values = np.hstack(self.entries)
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csr_array((values, places), shape=(len(row_lower), len(cost)))
        matrix.eliminate_zeros()
        return Program(
            cost, lower, upper, binary > 0, step.astype(np.int64), matrix, row_lower, row_upper
        )


def _append(blocks: list[Floats], *fields: ArrayLike) -> Ints:
    start = sum(block.shape[1] for block in blocks)
    blocks.append(np.array(np.broadcast_arrays(*fields), np.float64))
    return start + np.arange(blocks[-1].shape[1])


def build_program(problem: Problem, store: Store) -> Program:
    net, buy, sell = problem.net_kw, problem.import_price, problem.export_price
    steps = len(net)
    kwh_in = problem.step_h * store.charge_efficiency
    kwh_out = problem.step_h / store.discharge_efficiency
    # The tightest limits make the best relaxation of the binaries.
    charge_max = min(store.charge_kw, store.usable_kwh / kwh_in)
    discharge_max = min(store.discharge_kw, store.usable_kwh / kwh_out)
    import_max = np.maximum(net + charge_max, 0.0)
    export_max = np.maximum(discharge_max - net, 0.0)
    scale = _MEAN_PRICE / (float(np.maximum(abs(buy), abs(sell)).mean()) or 1.0)

    model, each = _Builder(), np.arange(steps)
    charge = model.add_columns(each, _TIE_BREAK, charge_max)
    discharge = model.add_columns(each, _TIE_BREAK, discharge_max)
    bought = model.add_columns(each, buy * scale, import_max)
    sold = model.add_columns(each, -sell * scale, export_max)
    lowest, highest = np.zeros(steps + 1), np.full(steps + 1, store.usable_kwh)
    lowest[0] = highest[0] = lowest[-1] = store.initial_kwh
    stored = model.add_columns(np.arange(-1, steps), 0.0, highest, lowest)

    model.add_rows(net, net, (bought, 1.0), (sold, -1.0), (charge, -1.0), (discharge, 1.0))
    model.add_rows(
        0.0, 0.0, (stored[1:], 1.0), (stored[:-1], -1.0), (charge, -kwh_in), (discharge, kwh_out)
    )
    for peak in problem.peaks:
        highest_kw = model.add_columns(np.array([-1]), peak.per_kw * scale / problem.step_h, np.inf)
        model.add_rows(-np.inf, 0.0, (bought[peak.steps], 1.0), (highest_kw, -1.0))

    # Elsewhere, going both ways at once gains nothing, so a linear program is enough.
    paid_to_waste = ((buy < 0) & (import_max > 0)) | ((sell < 0) & (export_max > 0))
    at = paid_to_waste & (kwh_in < kwh_out and charge_max > 0 and discharge_max > 0)
    model.add_either(charge[at], discharge[at])
    at = (sell > buy) & (import_max > 0) & (export_max > 0)
    model.add_either(bought[at], sold[at])
    return model.finish()
