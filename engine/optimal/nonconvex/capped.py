"""Demand charges with prices that are not convex: a good schedule, with no proof that it is best.

The peaks come from the nearest convex problems. Under them as caps, dispatch is then solved at the
true prices.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ..bounds import Bounds, bounds_of
from ..demand.benders import charged_peaks, solve_peaks
from ..problem import Problem, Solution
from ..ratings import Ratings
from .dispatch import plan_nonconvex


def solve_capped(problem: Problem, all_ratings: list[Ratings]) -> Solution:
    """For a net load that never passes the import limit: one cap cannot stand for both."""
    drafts = [solve_peaks(convex, all_ratings).power_kw for convex in _convex_neighbours(problem)]
    power_kw = np.empty_like(drafts[0])
    for index, ratings in enumerate(all_ratings):
        bounds = bounds_of(problem, ratings)
        caps = [_caps_of(problem, draft[index]) for draft in drafts]
        plans = [plan_nonconvex(problem, ratings, bounds, cap_kw)[0] for cap_kw in caps]
        power_kw[index] = plans[
            np.argmin([_cost(problem, ratings, bounds, each) for each in plans])
        ]
    return Solution(
        power_kw, ["capped_value_function"] * len(all_ratings), [False] * len(all_ratings)
    )


def _convex_neighbours(problem: Problem) -> list[Problem]:
    """Where export pays more than import, either price can give way."""
    buy, sell = problem.import_price.clip(0), problem.export_price.clip(0)
    neighbours = [replace(problem, import_price=buy, export_price=np.minimum(buy, sell))]
    if (sell > buy).any():
        neighbours.append(replace(problem, import_price=np.maximum(buy, sell), export_price=sell))
    return neighbours


def _caps_of(problem: Problem, power_kw: Floats) -> Floats:
    grid_kw, cap_kw = problem.net_kw + power_kw, np.full(len(power_kw), np.inf)
    for steps, _ in charged_peaks(problem):
        cap_kw[steps] = np.minimum(cap_kw[steps], grid_kw[steps].max(initial=0.0))
    return cap_kw


def _cost(problem: Problem, ratings: Ratings, bounds: Bounds, power_kw: Floats) -> float:
    grid_kw = np.maximum(problem.net_kw + power_kw, -bounds.export_kw)
    price = np.where(grid_kw > 0, problem.import_price, problem.export_price)
    hourly = (grid_kw * price).sum() - ratings.wear_cost * power_kw.clip(max=0).sum()
    demand = sum(per_kw * grid_kw[steps].max(initial=0.0) for steps, per_kw in problem.peaks)
    return float(hourly * problem.step_h + demand)
