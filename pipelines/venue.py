"""Where a run's batches are computed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dask.system import CPU_COUNT

from ..catalog.store import Catalog
from . import terminal
from .errors import UsageError

if TYPE_CHECKING:
    from distributed import Client

# Starting a cluster takes seconds, which a study with less work than this cannot win back.
IN_PROCESS_SECONDS = 3.0


@dataclass(frozen=True)
class Venue:
    workers: int | None = None
    scheduler: str | None = None
    cluster: str | None = None  # the path of a cluster file

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise UsageError(
                "Give workers or a scheduler, not both: a scheduler has its own workers."
            )
        if self.workers is not None and self.workers < 1:
            raise UsageError(
                f"workers is {self.workers}. Give 1 or more, or leave it out for one a core."
            )
        if self.scheduler is not None and not self.scheduler.strip():
            raise UsageError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")

    @contextmanager
    def client(self, seconds: float, catalog: Catalog) -> Iterator["Client | None"]:
        """For about so much work. None means this process."""
        if self.scheduler is None and self.workers is None and seconds < IN_PROCESS_SECONDS:
            yield None
            return
        from . import cluster

        if self.scheduler:
            with cluster.remote_client(self.scheduler, terminal.tell) as client:
                yield client
        else:
            with cluster.local_client(self.workers or CPU_COUNT) as client:
                yield client
