"""What a worker does with one batch: find it done, or take what it can and compute the rest."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from ...catalog.errors import CatalogError
from ...catalog.results.tables import (
    Receipt,
    commit,
    is_intact,
    read_table,
    receipt_of,
    write_table,
)
from ...catalog.store import Catalog
from ...scenarios.analyses.sizing.searches import Goal, size_batch
from ...scenarios.planning.batches import Batch, ReuseUnit
from ...scenarios.planning.plan import Plan
from ...scenarios.simulation.evaluate import Tables, evaluate
from ...scenarios.simulation.reuse import Earlier, Keys, joined, taken_from
from ..clusters.worker_check import build
from ..errors import RunError


class Assignment:
    """What all batches of a run share. Not a dataclass: Dask would take one apart and copy it."""

    def __init__(self, plan: Plan, catalog: Catalog, goal: Goal | None, fresh: bool) -> None:
        self.plan, self.catalog, self.goal, self.fresh = plan, catalog, goal, fresh
        self.client_build = build()


# Not kept on the assignment: a worker must be able to pickle that for another at any time.
_keys = lru_cache(maxsize=2)(Keys)


class Task(NamedTuple):
    number: int
    key: str
    batch: Batch | range  # a range is of searches for a size
    earlier: dict[str, str]  # by unit, the key of an earlier batch that holds it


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
    unit: ReuseUnit
    rows: int
    position: int


def _reused(catalog: Catalog, key: str, units: list[_Placed]) -> Tables | None:
    """Some units' rows from an earlier batch, or None if it is pruned or damaged."""
    # Places and files come from one reading: another run may commit the batch in another order.
    receipt = receipt_of(catalog, key)
    if receipt is None:
        return None
    try:
        old = Tables(**{name: read_table(catalog, path) for name, path in receipt.files.items()})
        places = [Earlier(*receipt.units[placed.key]) for placed in units]
    except (CatalogError, KeyError):
        return None
    return taken_from(old, places, [placed.position for placed in units])


def _sweep(assignment: Assignment, task: Task, batch: Batch) -> tuple[Receipt, int]:
    catalog = assignment.catalog
    by_source: dict[str | None, list[_Placed]] = defaultdict(list)
    for placed in map(_Placed._make, _keys(assignment.plan).units(batch)):
        by_source[task.earlier.get(placed.key)].append(placed)
    new, order, parts = by_source.pop(None, []), [], []
    for source, own in by_source.items():
        old = _reused(catalog, str(source), own)
        if old is None:
            new += own
            continue
        parts.append(old)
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
