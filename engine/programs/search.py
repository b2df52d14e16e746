"""The least true bill for one battery.

The program starts as a relaxation, so its optimum is a bound. Each answer is replayed and billed.
A bill that meets the bound is exact; otherwise the pairs that the answer broke get binaries.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Flags, Floats
from ..billing.tariff import Tariff
from ..optimal.problem import Problem
from ..optimal.store import Store
from .candidate import Candidate, better, tolerance
from .charges import bill_of
from .flows import Flows
from .metering import Metering
from .model import Model, Program
from .solver import run

# Work is limited by counts and not by time, so that a busy machine gives the same answer.
MOST_ROUNDS = 8
MOST_BINARIES = 300
MOST_MILP_STEPS = 10_000
STEP_ROUNDS = 20_000  # steps times rounds
STEP_NODES = 200_000  # steps times nodes of one MILP
MOST_NODES = 2000

Replay = Callable[[Floats, str], Candidate]


def least_bill(
    problem: Problem, tariff: Tariff, store: Store, start: Candidate, replay: Replay
) -> Candidate:
    """`problem` holds the tariff's marginal prices. The answer is no worse than `start`."""
    flows = Flows(problem, store)
    reference_kw = np.maximum(problem.net_kw + start.power_kw, -flows.bounds.export_kw)
    model, meter = flows.model, Metering(flows, tariff, reference_kw)
    cost = bill_of(tariff, meter) + flows.wear()
    steps, margin = len(problem.net_kw), tolerance(problem, start.cost)
    best, bound = start, -np.inf

    def attempt(program: Program, bounding: bool) -> Floats | None:
        nonlocal best, bound
        answer = run(program, min(STEP_NODES // steps, MOST_NODES))
        if answer is None:
            return None
        method = "highs_milp" if program.binary.any() else "highs_lp"
        best = better(replay(flows.power_kw(answer.values), method), best)
        if bounding and answer.proven:
            bound = max(bound, cost.at(answer.values))
        best = best._replace(exact=not meter.approximate and bool(abs(best.cost - bound) <= margin))
        return answer.values

    program = model.program(cost * flows.scale).relaxed()
    relaxed = values = attempt(program, bounding=True)
    for _ in range(min(STEP_ROUNDS // steps, MOST_ROUNDS) * (steps <= MOST_MILP_STEPS)):
        if best.exact or values is None:
            break
        broken = _broken(model, values)
        binaries = (broken | model.enforced).sum()
        if not (broken.any() and program.binary.sum() < binaries <= MOST_BINARIES):
            break
        model.enforce(broken)
        program = model.program(cost * flows.scale)
        values = attempt(program, bounding=True)

    values = relaxed if values is None else values
    if not best.exact and values is not None and _broken(model, values).any():
        attempt(_one_sided(model, model.program(cost * flows.scale), values), bounding=False)
    return best


def _broken(model: Model, values: Floats) -> Flags:
    return values[model.pairs].min(axis=0) > 1e-7


def _one_sided(model: Model, program: Program, values: Floats) -> Program:
    """A linear program in which the pairs that matter keep the side that they lean to."""
    one, other = model.pairs[:, model.enforced | _broken(model, values)]
    upper = program.upper.copy()
    upper[np.where(values[one] > values[other], other, one)] = 0.0
    return program.relaxed()._replace(upper=upper)
