"""The demo: the bundled portfolio, through Prefect and Dask."""

import tempfile
from dataclasses import replace
from pathlib import Path
from threading import Thread

from dask.system import CPU_COUNT

from ...catalog.results.runs import Run
from ...catalog.store import Catalog
from ...scenarios.bundled.templates import write_template
from ...scenarios.planning.batches import batches
from ...scenarios.planning.plan import Plan
from ...scenarios.simulation.evaluate import evaluate
from ..clusters.choice import ClusterChoice
from ..orchestration import flows
from ..run.stages import Job, plan_job, store_inputs
from ..terminal import tell

MAX_WORKERS = 4  # More would take longer to start than to do the work.


def run_demo(catalog: Catalog, workers: int | None) -> Run:
    """Run the demo's study, and leave its series and results in the catalog."""
    with tempfile.TemporaryDirectory(prefix="wattsweep-demo-") as folder:
        study = write_template("demo", Path(folder))[0]
        job = plan_job(study, catalog.url, ClusterChoice(workers or min(CPU_COUNT, MAX_WORKERS)))
    tell("Starting Prefect. On a first run, the engine is compiled meanwhile.")
    compiling = Thread(target=_compile, args=[job], daemon=True)
    compiling.start()
    flows.require_api()
    compiling.join()
    return flows.run_job_as_flow(job)


def _compile(job: Job) -> None:
    """Run one scenario of each strategy, so that the workers find their kernels on disk."""
    scratch = Catalog(f"memory://{job.run_id}")
    store_inputs(replace(job, catalog=scratch))
    plan = Plan.from_record(job.plan.record())
    evaluate(plan, next(batches(plan, max_size=1)), scratch)
