"""The stages of a study, as plain functions: plan, store the inputs, simulate, publish."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dask.system import CPU_COUNT

from ..catalog.errors import CatalogError
from ..catalog.results import runs
from ..catalog.results.runs import BatchFiles, Run
from ..catalog.store import Catalog
from ..scenarios.batching import Batch, batches, estimated_seconds
from ..scenarios.plan import Plan
from ..scenarios.planning import plan_study
from ..scenarios.sizing.searches import Goal, Searches
from . import terminal
from .errors import RunError, UsageError
from .worker import Assignment, run_batch

if TYPE_CHECKING:
    from distributed import Client

    from ..scenarios import Study

# Starting a cluster takes seconds, which a study with less work than this cannot win back.
IN_PROCESS_SECONDS = 3.0


@dataclass(frozen=True)
class Job:
    """A valid study, and where to run it."""

    plan: Plan
    catalog: Catalog
    workers: int | None = None
    scheduler: str | None = None
    max_batch_size: int | None = None
    goal: Goal | None = None  # to search for sizes, in place of sweeping the grid
    run_id: str = field(default_factory=runs.new_run_id)
    started: str = field(default_factory=runs.now)

    @property
    def size(self) -> int:
        return Searches(self.plan, self.goal).size if self.goal else self.plan.size

    @property
    def seconds(self) -> float:
        return Searches(self.plan, self.goal).seconds if self.goal else estimated_seconds(self.plan)

    def batches(self, workers: int) -> Iterator[Batch | range]:
        if self.goal:
            return Searches(self.plan, self.goal).batches()
        return batches(self.plan, workers, self.max_batch_size)


def plan_job(
    study: "str | os.PathLike[str] | Study",
    catalog: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Job:
    """Check the study and its data, and show its warnings. Nothing is written."""
    if workers is not None and scheduler is not None:
        raise UsageError("Give workers or a scheduler, not both: a scheduler has its own workers.")
    if workers is not None and workers < 1:
        raise UsageError(f"workers is {workers}. Give 1 or more, or leave it out for one a core.")
    if scheduler is not None and not scheduler.strip():
        raise UsageError("The scheduler's address is empty. Give one such as tcp://HOST:8786.")
    store = Catalog(catalog)
    plan = plan_study(Path(study) if isinstance(study, str | os.PathLike) else study, store)
    terminal.warn_of(plan.notes)
    return Job(plan, store, workers, scheduler)


def store_inputs(job: Job) -> None:
    """Put the files that the study names into the catalog, where workers and `trace` read them."""
    job.catalog.prepare()
    for name, series in job.plan.new_series.items():
        job.catalog.put(name, series)


def simulate(job: Job, client: "Client | None") -> list[BatchFiles]:
    """Run every batch, on the cluster if there is one, and return the files that they wrote."""
    written = []
    with (
        terminal.progress(
            job.plan.name, job.size, "searches" if job.goal else "scenarios"
        ) as advance,
        closing(_run_batches(job, client)) as finished,
    ):
        for files in finished:
            written.append(files)
            advance(files.scenarios)
    return sorted(written, key=lambda batch: min(batch.files.values()))


def publish(job: Job, written: list[BatchFiles]) -> Run:
    """Write the manifest, which makes the run visible."""
    plan = job.plan
    scenarios = sum(files.scenarios for files in written)
    if scenarios != job.size:
        raise RunError(f"The workers returned {scenarios:,} of {job.size:,} scenarios.")
    files = {table: [batch.files[table] for batch in written] for table in written[0].files}
    if plan.grid.sampling:
        from .monte_carlo import analyse

        tables = analyse(plan, job.catalog, files["results"])
        summed_up = runs.write_batch(job.catalog, plan.name, job.run_id, 0, tables)
        files |= {table: [path] for table, path in summed_up.items()}
    run = Run(
        run_id=job.run_id,
        study=plan.name,
        started=job.started,
        finished=runs.now(),
        scenarios=scenarios,
        currency=plan.currency,
        synthetic=plan.synthetic,
        notes=list(plan.notes),
        wattsweep_version=version("wattsweep"),
        files=files,
        plan=plan.record(),
    )
    runs.publish(job.catalog, run)
    return run


def run_job(job: Job, as_stage: Callable[[Any], Any] = lambda stage: stage) -> Run:
    """Take a job through its stages. A flow passes `as_stage` to make each one a task."""
    # The cluster comes first, so that a wrong address leaves the catalog untouched.
    with _cleaned_up_on_failure(job), _client_for(job) as client:
        as_stage(store_inputs)(job)
        written = as_stage(simulate)(job, client)
    return as_stage(publish)(job, written)


@contextmanager
def _cleaned_up_on_failure(job: Job) -> Iterator[None]:
    try:
        yield
    except BaseException:
        runs.discard(job.catalog, job.run_id)
        raise


@contextmanager
def _client_for(job: Job) -> Iterator["Client | None"]:
    unasked = job.scheduler is None and job.workers is None
    if unasked and job.seconds < IN_PROCESS_SECONDS:
        yield None
        return
    from . import cluster

    connection: AbstractContextManager[Client] = (
        cluster.remote_client(job.scheduler, terminal.tell)
        if job.scheduler
        else cluster.local_client(job.workers or CPU_COUNT)
    )
    with connection as client:
        yield client


def _run_batches(job: Job, client: "Client | None") -> Generator[BatchFiles, None, None]:
    plan = Plan.from_record(job.plan.record())
    assignment = Assignment(plan, job.catalog, job.run_id, version("wattsweep"), job.goal)
    try:
        if client is None:
            for numbered in enumerate(job.batches(1)):
                yield run_batch(assignment, numbered)
        else:
            from .cluster import count_threads, map_unordered

            work = enumerate(job.batches(count_threads(client)))
            yield from map_unordered(client, run_batch, assignment, work)
    except RunError:
        raise
    except Exception as error:
        raise RunError(_explain(job, error)) from error


def _explain(job: Job, error: Exception) -> str:
    message = f"A batch failed, so no results were kept. {type(error).__name__}: {error}"
    if job.scheduler and isinstance(error, ImportError | OSError | CatalogError):
        message += (
            f"\nEvery worker needs wattsweep {version('wattsweep')}, "
            f"and must be able to read and write {job.catalog.url}."
        )
    return message
