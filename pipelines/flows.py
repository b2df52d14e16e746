"""Prefect flows: thin wrappers that record the stages, which are plain functions."""

from . import prefect_settings

prefect_settings.apply_defaults()

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client

from .errors import RunError
from .ingest import ingest_file
from .limits import MAX_SCENARIOS
from .venue import Venue

if TYPE_CHECKING:
    from ..catalog.results.runs import Run
    from ..catalog.store import SeriesInfo
    from .pull import Pull
    from .stages import Job

ingest_flow = flow(name="wattsweep-ingest", validate_parameters=False, persist_result=False)(
    ingest_file
)


@flow(name="wattsweep-study", persist_result=False)
def study_flow(
    study: str, catalog: str | None = None, workers: int | None = None, scheduler: str | None = None
) -> str:
    """Run a study file and return the run's id. This is the entry point for a deployment."""
    from .stages import plan_job, run_job

    job = _as_task(plan_job)(study, catalog, Venue(workers, scheduler), MAX_SCENARIOS, _as_task)
    return run_job(job, _as_task).run_id


def run_job_as_flow(job: "Job") -> "Run":
    """Run a job that is planned already, so that no mistake in it waits for Prefect to start."""
    from .stages import run_job

    @flow(name="wattsweep-study", flow_run_name=job.run_id, persist_result=False)
    def planned_flow(study: str, scenarios: int) -> "Run":
        return run_job(job, _as_task)

    require_api()
    return planned_flow(job.plan.name, job.size)


def pull_flow(pull: "Pull") -> "SeriesInfo":
    """Pull with a task for each request. Prefect records only the name and the origin."""
    from .pull import pull_series

    @flow(name="wattsweep-pull", persist_result=False)
    def recorded_flow(name: str, origin: str) -> "SeriesInfo":
        return pull_series(pull, _as_task)

    require_api()
    return recorded_flow(pull.name, pull.request.origin)


def _as_task(stage: Callable[..., Any]) -> Callable[..., Any]:
    """A stage as a task. Its arguments are bound first, or Prefect would walk every value."""

    def call(*arguments: Any) -> Any:
        bound = partial(stage, *arguments)
        return task(name=stage.__name__, cache_policy=NO_CACHE)(lambda: bound())()

    return call


def require_api() -> None:
    """Wait for Prefect's API, starting the embedded server if no other is configured."""
    try:
        with get_client(sync_client=True) as client:
            problem = client.api_healthcheck()
    except (RuntimeError, ValueError, OSError) as error:
        problem = error
    if problem:
        raise RunError(
            f"Prefect's API does not answer ({problem}). Check PREFECT_API_URL, "
            "or set it to nothing to run without that server."
        )
