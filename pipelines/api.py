"""Running a study from Python."""

import os
from typing import TYPE_CHECKING

from ..catalog.results.runs import Run
from . import terminal
from .clusters.choice import ClusterChoice
from .orchestration import settings
from .results import Results
from .run import MAX_SCENARIOS
from .run.stages import Job, plan_job, run_job

if TYPE_CHECKING:
    import xarray as xr

    from ..scenarios import Study


def run_study(
    study: "str | os.PathLike[str] | Study",
    catalog: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    prefect: bool = False,
    max_scenarios: int = MAX_SCENARIOS,
    cluster: str | os.PathLike[str] | None = None,
    grid: "xr.Dataset | xr.DataArray | None" = None,
) -> Results:
    """Simulate every scenario of a study, given as a YAML file's path or a `Study`.

    Batches run on `workers` local processes (default: one a core), on the Dask cluster at
    `scheduler`, or on the one that the YAML file `cluster` describes.
    The run is a Prefect flow if `prefect` is set or a Prefect API is configured.
    `grid` is a part of `study_grid(study)`, or a mask on it: only those scenarios are run.
    A `StudyError` lists every mistake in the study before anything is written.
    """
    cluster_choice = ClusterChoice(
        workers, scheduler, None if cluster is None else os.fspath(cluster)
    )
    job = plan_job(study, catalog, cluster_choice, max_scenarios, part=grid)
    return Results(job.catalog, execute(job, prefect))


def execute(job: Job, prefect: bool) -> Run:
    """Run a planned job, through Prefect or straight through its stages."""
    if not (prefect or settings.api_is_configured()):
        return run_job(job)
    terminal.tell("Starting Prefect")
    from .orchestration.flows import run_job_as_flow

    return run_job_as_flow(job)
