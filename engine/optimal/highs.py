"""Dispatch by HiGHS, for demand charges and for prices that are not convex."""

import highspy
import numpy as np

from ..arrays import Floats
from .problem import Problem, Solution
from .program import Program, build_program
from .store import Store

# A count and not a time, so that the answer is the same on a busy machine.
NODE_LIMIT = 200
_RELATIVE_GAP = 1e-9


def solve_highs(problem: Problem, stores: list[Store]) -> Solution:
    # Each starts cold: a basis kept from another battery would choose among tied schedules.
    solution = Solution(np.empty((len(stores), len(problem.net_kw))), [], [])
    for store, row in zip(stores, solution.power_kw, strict=True):
        program = build_program(problem, store)
        values, exact = _run(program)
        row[:] = _one_direction(store, values[program.charge], values[program.discharge])
        solution.method.append("highs_milp" if program.binary.any() else "highs_lp")
        solution.exact.append(exact)
    return solution


def _run(program: Program) -> tuple[Floats, bool]:
    highs = _load(program)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        status = highs.modelStatusToString(highs.getModelStatus())
        raise RuntimeError(f"HiGHS found no schedule: {status}")
    exact = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return np.array(highs.getSolution().col_value), exact


def _load(program: Program) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_max_nodes", NODE_LIMIT)
    highs.setOptionValue("mip_rel_gap", _RELATIVE_GAP)
    matrix = program.matrix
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
