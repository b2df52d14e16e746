"""What a worker does with one batch: find it done, or take what it can and compute the rest."""

from collections import defaultdict
from functools import cache, cached_property
from importlib.metadata import version
from typing import NamedTuple

from ..catalog.errors import CatalogError
from ..catalog.results.tables import Receipt, commit, is_intact, read_table, receipt_of, write_table
from ..catalog.store import Catalog
from ..scenarios.batching import Batch, Unit
from ..scenarios.evaluate import Tables, evaluate
from ..scenarios.plan import Plan
from ..scenarios.reuse import Earlier, Keys, joined, source_digest, taken_from
from ..scenarios.sizing.searches import Goal, size_batch
from .errors import RunError


@cache
def build() -> str:
    """The version, with a hash of the source, since two checkouts can share a version."""
    return f"{version('wattsweep')} ({source_digest()})"


class Assignment:
    """What all batches of a run share. Not a dataclass: Dask would take one apart and copy it."""

    def __init__(self, plan: Plan, catalog: Catalog, goal: Goal | None, fresh: bool) -> None:
        self.plan, self.catalog, self.goal, self.fresh = plan, catalog, goal, fresh
        self.client_build = build()

    @cached_property
    def keys(self) -> Keys:
        return Keys(self.plan)


class Task(NamedTuple):
    number: int
    key: str
    batch: Batch | range  # a range is of searches for a size
    earlier: dict[str, Earlier]  # by unit


class Done(NamedTuple):
    number: int
    key: str
    files: dict[str, str]
    scenarios: int
    computed: int


def run_batch(assignment: Assignment, task: Task) -> Done:
    """Only names travel back: the rows go from here to the catalog."""
    if assignment.client_build != build():
        raise RunError(
            f"A worker has wattsweep {build()}, but the study was planned by "
            f"{assignment.client_build}. Install the same version everywhere."
        )
    catalog, computed = assignment.catalog, 0
    receipt = None if assignment.fresh else receipt_of(catalog, task.key)
    if receipt is None or not is_intact(catalog, receipt):
        if isinstance(task.batch, range):
            assert assignment.goal is not None
            sizes = size_batch(assignment.plan, assignment.goal, task.batch, catalog)
            computed = len(task.batch)
            receipt = Receipt(task.key, {"sizes": write_table(catalog, sizes)}, computed, {})
        else:
            receipt, computed = _sweep(assignment, task, task.batch)
        commit(catalog, receipt)
    return Done(task.number, task.key, receipt.files, receipt.scenarios, computed)


class _Placed(NamedTuple):
    key: str
    unit: Unit
    rows: int
    position: int


def _earlier_tables(catalog: Catalog, key: str) -> Tables | None:
    receipt = receipt_of(catalog, key)
    try:
        return receipt and Tables(**{n: read_table(catalog, p) for n, p in receipt.files.items()})
    except CatalogError:  # pruned or damaged
        return None


def _sweep(assignment: Assignment, task: Task, batch: Batch) -> tuple[Receipt, int]:
    catalog = assignment.catalog
    by_source: dict[str | None, list[_Placed]] = defaultdict(list)
    for placed in map(_Placed._make, assignment.keys.units(batch)):
        earlier = task.earlier.get(placed.key)
        by_source[earlier and earlier.batch].append(placed)
    new, order, parts = by_source.pop(None, []), [], []
    for source, own in by_source.items():
        old = _earlier_tables(catalog, str(source))
        if old is None:
            new += own
            continue
        rows = [task.earlier[placed.key] for placed in own]
        parts.append(taken_from(old, rows, [placed.position for placed in own]))
        order += own
    computed = sum(placed.rows for placed in new)
    if new:
        rest = Batch(tuple(placed.unit for placed in new), batch.finances, computed)
        parts.append(evaluate(assignment.plan, rest, catalog))
    units, first_row = {}, 0
    for placed in order + new:
        units[placed.key] = [first_row, placed.rows, placed.position]
        first_row += placed.rows
    files = {name: write_table(catalog, table) for name, table in joined(parts)._asdict().items()}
    return Receipt(task.key, files, batch.size, units), computed
