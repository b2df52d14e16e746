"""One call of HiGHS."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from ..arrays import Floats
from .model import Program

RELATIVE_GAP = 1e-9

# Without these, a year with negative prices is proven two to four times sooner.
_SWITCHED_OFF = (
    "mip_allow_restart",
    "mip_detect_symmetry",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
)


class Answer(NamedTuple):
    values: Floats
    proven: bool


def run(program: Program, nodes: int = 0) -> Answer | None:
    """The best that HiGHS finds, if it finds anything.

    Each call starts cold: a basis kept from another battery would choose among tied schedules.
    """
    highs = _load(program, nodes)
    if highs.run() == highspy.HighsStatus.kError:
        # HiGHS refuses a thread count unlike that of its first use, which may be the caller's.
        highs.setOptionValue("threads", 0)
        highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Answer(np.array(highs.getSolution().col_value), proven)


def _load(program: Program, nodes: int) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_max_nodes", nodes)
    highs.setOptionValue("mip_rel_gap", RELATIVE_GAP)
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
