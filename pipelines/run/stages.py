"""The stages of a study, as plain functions: plan, store the inputs, simulate, publish."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...catalog.results import runs
from ...catalog.results.runs import Run
from ...catalog.results.tables import receipt_of, write_table
from ...catalog.store import Catalog
from ...scenarios.analyses.sizing.searches import Goal, Searches
from ...scenarios.planning.batches import batches, estimated_seconds
from ...scenarios.planning.plan import Plan
from ...scenarios.planning.plan_study import plan_study
from ...scenarios.simulation.reuse import Keys, key_of
from .. import terminal
from ..clusters.choice import ClusterChoice
from ..errors import RunError
from . import MAX_SCENARIOS
from .worker import Assignment, Done, Task, run_batch

if TYPE_CHECKING:
    from distributed import Client

    from ...scenarios import Study

Wrap = Callable[[Callable[..., Any]], Callable[..., Any]]

_KEPT = "Finished batches are kept: the same command goes on from there."
_KEPT_FRESH = "Finished batches are kept: `wattsweep run` without --fresh goes on from there."


@dataclass(frozen=True)
class Job:
    """A valid study, and where to run it."""

    plan: Plan
    catalog: Catalog
    venue: ClusterChoice = field(default_factory=ClusterChoice)
    fresh: bool = False  # compute everything, whatever the catalog holds
    max_batch_size: int | None = None
    goal: Goal | None = None  # to search for sizes, in place of sweeping the grid
    run_id: str = field(default_factory=runs.new_run_id)
    started: str = field(default_factory=runs.now)

    @cached_property
    def searches(self) -> Searches | None:
        return self.goal and Searches(self.plan, self.goal)

    @property
    def size(self) -> int:
        return self.searches.size if self.searches else self.plan.size

    @property
    def seconds(self) -> float:
        return self.searches.seconds if self.searches else estimated_seconds(self.plan)

    @property
    def how_to_resume(self) -> str:
        return _KEPT_FRESH if self.fresh else _KEPT


def plan_job(
    study: "str | os.PathLike[str] | Study",
    catalog: str | os.PathLike[str] | None = None,
    venue: ClusterChoice | None = None,
    max_scenarios: int = MAX_SCENARIOS,
    as_task: Wrap | None = None,
) -> Job:
    """Check the study and its data, and show its warnings. Nothing is written.

    A flow passes `as_task` to make each request to a source a task.
    """
    store = Catalog(catalog)
    source = Path(study) if isinstance(study, str | os.PathLike) else study
    plan = plan_study(source, store, max_scenarios, as_task)
    terminal.warn_of(plan.notes)
    return Job(plan, store, venue or ClusterChoice())


def repeat_job(run: Run, catalog: Catalog, venue: ClusterChoice) -> Job:
    """The same study on the same versions of its series, computed anew."""
    goal = Goal(*run.plan["goal"]) if "goal" in run.plan else None
    return Job(Plan.from_record(run.plan), catalog, venue, fresh=True, goal=goal)


def store_inputs(job: Job) -> None:
    """Put what the study read or pulled into the catalog, where workers and `trace` read it."""
    job.catalog.prepare()
    for name, series in job.plan.new_series.items():
        job.catalog.put(name, series)


def simulate(job: Job, client: "Client | None") -> list[Done]:
    """Run every batch, on the cluster if there is one."""
    written, unit = [], "searches" if job.goal else "scenarios"
    with (
        terminal.progress(job.plan.name, job.size, unit) as advance,
        closing(_run_batches(job, client)) as finished,
    ):
        for done in finished:
            written.append(done)
            advance(done.scenarios)
    if reused := job.size - sum(done.computed for done in written):
        terminal.tell(f"{reused:,} of {job.size:,} {unit} were already in the catalog.")
    return sorted(written, key=lambda done: done.number)


def publish(job: Job, written: list[Done]) -> Run:
    """Write the manifest, which makes the run visible."""
    plan = job.plan
    scenarios = sum(done.scenarios for done in written)
    if scenarios != job.size:
        raise RunError(f"The workers returned {scenarios:,} of {job.size:,} scenarios.")
    files = {table: [done.files[table] for done in written] for table in written[0].files}
    if plan.grid.sampling:
        from ..analyses.monte_carlo import analyse

        tables = analyse(plan, job.catalog, files["results"])
        files |= {name: [write_table(job.catalog, table)] for name, table in tables.items()}
    run = Run(
        run_id=job.run_id,
        study=plan.name,
        started=job.started,
        finished=runs.now(),
        scenarios=scenarios,
        computed=sum(done.computed for done in written),
        currency=plan.currency,
        synthetic=plan.synthetic,
        notes=list(plan.notes),
        wattsweep_version=version("wattsweep"),
        # Empty tables are all one file.
        files={table: list(dict.fromkeys(paths)) for table, paths in files.items()},
        batches=[done.key for done in written],
        plan=plan.record() | ({"goal": job.goal} if job.goal else {}),
    )
    runs.publish(job.catalog, run)
    return run


def run_job(job: Job, as_stage: Wrap = lambda stage: stage) -> Run:
    """Take a job through its stages. A flow passes `as_stage` to make each one a task."""
    # The cluster comes first, so that a wrong address leaves the catalog untouched.
    with job.venue.client(job.seconds, job.catalog) as client:
        as_stage(store_inputs)(job)
        try:
            written = as_stage(simulate)(job, client)
        except KeyboardInterrupt:
            terminal.tell(f"Interrupted. {job.how_to_resume}")
            raise
    return as_stage(publish)(job, written)


def _earlier_units(job: Job) -> dict[str, str]:
    """The batch in which the study's last run put each of its units."""
    last = (
        None if job.fresh else runs.latest_by_study(runs.list_runs(job.catalog)).get(job.plan.name)
    )
    receipts = (receipt_of(job.catalog, key) for key in (last.batches if last else ()))
    return {unit: receipt.key for receipt in filter(None, receipts) for unit in receipt.units}


def _tasks(job: Job, keys: Keys) -> Iterator[Task]:
    if job.searches:
        whole = keys.whole()
        for number, searches in enumerate(job.searches.batches()):
            yield Task(number, key_of(whole, job.goal, searches.start, searches.stop), searches, {})
        return
    known = _earlier_units(job)
    for number, batch in enumerate(batches(job.plan, job.max_batch_size)):
        earlier = {key: known[key] for key, *_ in keys.units(batch) if key in known}
        yield Task(number, keys.batch(batch), batch, earlier)


def _run_batches(job: Job, client: "Client | None") -> Generator[Done, None, None]:
    plan = Plan.from_record(job.plan.record())
    assignment, tasks = Assignment(plan, job.catalog, job.goal, job.fresh), _tasks(job, Keys(plan))
    try:
        if client is None:
            yield from (run_batch(assignment, task) for task in tasks)
        else:
            from ..clusters.client import map_unordered

            yield from map_unordered(client, run_batch, assignment, tasks)
    except RunError:
        raise
    except Exception as error:
        raise RunError(
            f"A batch failed. {type(error).__name__}: {error}\n{job.how_to_resume}"
        ) from error
