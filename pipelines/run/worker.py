"""What a worker does with one task: find it done, or run it and commit it."""

from typing import NamedTuple

from ...catalog.results.tables import commit, is_intact, receipt_of
from ...catalog.store import Catalog
from ..analyses.analysis import Analysis, Task
from ..clusters.worker_check import build
from ..errors import RunError


class Assignment:
    """What all tasks of a run share. Not a dataclass: Dask would take one apart and copy it."""

    def __init__(self, analysis: Analysis, catalog: Catalog, fresh: bool) -> None:
        self.analysis, self.catalog, self.fresh = analysis, catalog, fresh
        self.client_build = build()


class Numbered(NamedTuple):
    number: int
    task: Task


class Done(NamedTuple):
    number: int
    key: str
    files: dict[str, str]
    extent: list[list[int]] | None
    scenarios: int
    computed: int


def run_batch(assignment: Assignment, numbered: Numbered) -> Done:
    """Only names travel back: the rows go from here to the catalog."""
    if assignment.client_build != build():
        raise RunError(
            f"A worker has wattsweep {build()}, but the study was planned by "
            f"{assignment.client_build}. Install the same version everywhere."
        )
    (number, task), catalog, computed = numbered, assignment.catalog, 0
    receipt = None if assignment.fresh else receipt_of(catalog, task.key)
    if receipt is None or not is_intact(catalog, receipt):
        receipt, computed = assignment.analysis.run(task, catalog)
        commit(catalog, receipt)
    return Done(number, task.key, receipt.files, task.extent, receipt.scenarios, computed)
