"""What a worker does with one batch."""

from functools import cache
from importlib.metadata import version

from ..catalog.results.runs import BatchFiles, write_batch
from ..catalog.store import Catalog
from ..scenarios.batching import Batch
from ..scenarios.evaluate import evaluate
from ..scenarios.plan import Plan
from ..scenarios.sizing.searches import Goal, size_batch
from .errors import RunError


class Assignment:
    """What all batches of a run share. Not a dataclass: Dask would take one apart and copy it."""

    def __init__(
        self, plan: Plan, catalog: Catalog, run_id: str, client_version: str, goal: Goal | None
    ) -> None:
        self.plan = plan
        self.catalog = catalog
        self.run_id = run_id
        self.client_version = client_version
        self.goal = goal


def run_batch(assignment: Assignment, numbered_batch: tuple[int, Batch | range]) -> BatchFiles:
    """Simulate a batch and write its results, so that only file names travel back."""
    if assignment.client_version != _own_version():
        raise RunError(
            f"A worker has wattsweep {_own_version()}, but the study was planned by "
            f"{assignment.client_version}. Install the same version everywhere."
        )
    plan, catalog = assignment.plan, assignment.catalog
    number, batch = numbered_batch
    if isinstance(batch, range):
        assert assignment.goal is not None
        tables, done = {"sizes": size_batch(plan, assignment.goal, batch, catalog)}, len(batch)
    else:
        tables, done = evaluate(plan, batch, catalog)._asdict(), batch.size
    return BatchFiles(write_batch(catalog, plan.name, assignment.run_id, number, tables), done)


@cache
def _own_version() -> str:
    return version("wattsweep")
