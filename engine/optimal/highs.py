"""Dispatch by HiGHS, for demand charges and for prices that are not convex."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from ..arrays import Floats
from .problem import Problem, Solution
from .program import Program, build_program
from .store import Store

# Work is limited by counts and not by time, so that a busy machine gives the same answer. A node
# limit alone is not enough: with thousands of binaries, HiGHS spends minutes on the first node.
NODE_LIMIT = 200
MOST_BINARIES = 1000
# Small windows solved to the end do better than large ones cut short.
WINDOW_BINARIES = 12
WINDOW_STRIDE = 6

_RELATIVE_GAP = 1e-9

# Without these, a year with negative prices is proven two to four times sooner.
_SWITCHED_OFF = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
)


class _Answer(NamedTuple):
    values: Floats
    proven: bool


def solve_highs(problem: Problem, stores: list[Store]) -> Solution:
    # Each starts cold: a basis kept from another battery would choose among tied schedules.
    steps = len(problem.net_kw)
    solution = Solution(np.empty((len(stores), steps)), [], [])
    for store, row in zip(stores, solution.power_kw, strict=True):
        program = build_program(problem, store)
        values, proven = _best_answer(program)
        row[:] = _one_direction(store, values[:steps], values[steps : 2 * steps])
        solution.method.append("highs_milp" if program.binary.any() else "highs_lp")
        solution.exact.append(proven)
    return solution


def _best_answer(program: Program) -> _Answer:
    whole = _run(program) if program.binary.sum() <= MOST_BINARIES else None
    if whole is None:
        return _run_in_windows(program)
    if whole.proven:
        return whole
    return min(whole, _run_in_windows(program), key=lambda answer: program.cost @ answer.values)


def _run_in_windows(program: Program) -> _Answer:
    """Solve the relaxation, then settle the binaries a few at a time, holding all else."""
    linear = program._replace(binary=np.zeros_like(program.binary))
    relaxed = _run(linear)
    if relaxed is None:
        raise RuntimeError("HiGHS found no schedule, although an idle battery is always one")
    values = relaxed.values.copy()
    steps = np.sort(program.step[program.binary])
    for first in range(0, len(steps), WINDOW_STRIDE):
        start = steps[first - 1] + 1 if first else 0
        stop = steps[first + WINDOW_BINARIES] if first + WINDOW_BINARIES < len(steps) else np.inf
        free = np.flatnonzero((program.step >= start) & (program.step < stop))
        if window := _run(program.part(free, values)):
            values[free] = window.values

    # With the directions chosen, the peaks and the levels between windows can move again.
    chosen = linear._replace(
        lower=np.where(program.binary, values.round(), program.lower),
        upper=np.where(program.binary, values.round(), program.upper),
    )
    polished = _run(chosen)
    if polished is None:
        return _Answer(values, False)
    cost, bound = program.cost @ polished.values, program.cost @ relaxed.values
    return _Answer(
        polished.values, relaxed.proven and bool(cost - bound <= _RELATIVE_GAP * abs(bound))
    )


def _run(program: Program) -> _Answer | None:
    """The best that HiGHS finds, if it finds anything."""
    highs = _load(program)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses a thread count unlike that of its first use, which may be the caller's.
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return _Answer(np.array(highs.getSolution().col_value), proven)


def _load(program: Program) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_max_nodes", NODE_LIMIT)
    highs.setOptionValue("mip_rel_gap", _RELATIVE_GAP)
    for option in _SWITCHED_OFF:
        highs.setOptionValue(option, False)
    matrix: Any = program.matrix
    count = len(program.cost)
    highs.addVars(count, program.lower, program.upper)
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), program.cost)
    bounds = program.row_lower, program.row_upper
    highs.addRows(len(bounds[0]), *bounds, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    binaries = np.flatnonzero(program.binary).astype(np.int32)
    highs.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8))
    return highs


def _one_direction(store: Store, charge_kw: Floats, discharge_kw: Floats) -> Floats:
    """The power that makes the same change in stored energy without going both ways."""
    round_trip = store.charge_efficiency * store.discharge_efficiency
    net_charge = charge_kw - discharge_kw / round_trip
    power = np.where(net_charge > 0, net_charge, charge_kw * round_trip - discharge_kw)
    return np.clip(power, -store.discharge_kw, store.charge_kw)
