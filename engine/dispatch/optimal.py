"""`optimal`: the least bill with perfect foresight, replayed through the shared battery model."""

from collections.abc import Iterator

from ..arrays import Floats
from ..battery import Batteries, Battery
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import WIDTH, Lanes, load, rows
from ..loop import Run, loop_kernel, step_through
from ..optimal.problem import Problem
from ..optimal.solve import relative_cost, solve
from ..site import Site
from .strategy import Share


@inline
def _want(schedule: Floats, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    return load(schedule, t)


@loop_kernel
def follow_schedule(schedule: Floats, run: Run) -> None:
    step_through(_want, schedule, run)


def problem_of(site: Site, tariff: Tariff) -> Problem:
    signals = tariff.signals(site)
    return Problem(
        site.clock.step_h,
        site.net_kw,
        signals.import_price,
        signals.export_price,
        tuple(signals.peaks),
        site.limits,
    )


class Optimal:
    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[Share]:
        problem = problem_of(site, tariff)
        complete = tariff.signals(site).complete
        schedule = rows(site.clock.steps)
        for first in range(0, len(batteries), WIDTH):
            block = batteries[first : first + WIDTH]
            solution = solve(problem, block)
            schedule[:, : len(block)] = solution.power_kw.T
            exact = [complete and proven for proven in solution.exact]
            yield Share(follow_schedule, schedule, block, solution.method, exact)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return relative_cost(problem_of(site, tariff))
