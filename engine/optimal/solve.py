"""Optimal dispatch: choose the fastest method that is right for the problem."""

import numpy as np

from ..battery import Batteries
from .piecewise import solve_piecewise
from .problem import Problem, Solution
from .store import stores_of

_PIECEWISE_NS = 20.0
_LP_NS = 80_000.0
_MILP_NS = 500_000.0


def solve(problem: Problem, batteries: Batteries) -> Solution:
    """The cheapest schedule for each battery that ends with no less energy than it starts with.

    Of equally cheap schedules, the one that cycles least is chosen. Each battery is solved alone.
    """
    _require_finite(problem)
    stores = stores_of(batteries)
    if _is_convex(problem) and not _has_peaks(problem):
        count = len(stores)
        power_kw = solve_piecewise(problem, stores)
        return Solution(power_kw, ["piecewise_linear"] * count, [True] * count)

    from .highs import solve_highs  # highspy is slow to import, and most studies never need it

    return solve_highs(problem, stores)


def relative_cost(problem: Problem) -> float:
    """Rough CPU time for one battery and one step, in nanoseconds."""
    if not _is_convex(problem):
        return _MILP_NS
    return _LP_NS if _has_peaks(problem) else _PIECEWISE_NS


def _is_convex(problem: Problem) -> bool:
    sell = problem.export_price
    return bool((sell >= 0).all() and (sell <= problem.import_price).all())


def _has_peaks(problem: Problem) -> bool:
    return any(peak.per_kw > 0 and len(peak.steps) for peak in problem.peaks)


def _require_finite(problem: Problem) -> None:
    # The kernel checks no bounds, and would read a NaN as a reason to stay idle.
    steps = len(problem.net_kw)
    for name in ("net_kw", "import_price", "export_price"):
        values = getattr(problem, name)
        if values.shape != (steps,) or not np.isfinite(values).all():
            raise ValueError(f"optimal dispatch needs a finite {name} for each of {steps} steps")
    if not all(0 <= peak.per_kw < np.inf for peak in problem.peaks):
        raise ValueError("optimal dispatch needs demand charges that are finite and not negative")
