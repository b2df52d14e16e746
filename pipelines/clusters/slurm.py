"""Workers as SLURM jobs, through dask-jobqueue. The scheduler runs in this process."""

import logging
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from dask.utils import parse_bytes
from distributed import Security
from distributed.core import Status

from ..errors import RunError, UsageError
from .client import CONNECT_SECONDS, RunClient, wait_for_a_worker
from .file import Slurm, beside, missing_extra

QUEUE_POLL_SECONDS = 15  # The controller is shared, and sites ask that it is polled seldom.
ORPHAN_SECONDS = 60  # A job that finds no scheduler for so long ends itself.


class _Submissions:
    """What became of the jobs. dask-jobqueue submits in the background and reports nothing."""

    def __init__(self, path: Path, jobs: int, folder: Path) -> None:
        self.path, self.jobs, self.folder = path, jobs, folder
        self.ids: list[str] = []
        self.refusals: list[str] = []
        self._polled = time.monotonic()

    def require_hope(self) -> None:
        if self.refusals:
            raise UsageError(f"sbatch refused a job of {self.path}: {self.refusals[0]}")
        if len(self.ids) < self.jobs or time.monotonic() - self._polled < QUEUE_POLL_SECONDS:
            return
        self._polled = time.monotonic()
        if self._all_ended():
            raise RunError(
                f"Every SLURM job has ended, and no worker is left. See the logs in {self.folder}, "
                f"and check walltime, setup and interface in {self.path}."
            )

    def _all_ended(self) -> bool:
        command = ["squeue", "--noheader", "--format=%i", f"--jobs={','.join(self.ids)}"]
        try:
            queue = subprocess.run(command, capture_output=True, text=True, timeout=30)
        except (OSError, subprocess.TimeoutExpired):
            return False
        return "Invalid job id" in queue.stderr if queue.returncode else not queue.stdout.strip()


@contextmanager
def slurm_client(spec: Slurm, path: Path, tell: Callable[[str], None]) -> Iterator[RunClient]:
    """Submit the jobs, wait for the first worker, and cancel them all at the end."""
    try:
        from dask_jobqueue.slurm import SLURMCluster

        # A login node is shared, and whoever reaches a scheduler can run code through it.
        keys = Security.temporary()
    except ImportError as error:
        raise missing_extra(path, "slurm", error) from error
    folder = beside(path, spec.folder)
    _check_machine(spec, path, folder)
    folder.mkdir(parents=True, exist_ok=True)
    submissions = _Submissions(path, spec.jobs, folder)
    with (
        _in_files(keys, folder) as security,
        SLURMCluster(
            security=security, job_cls=_job_class(submissions), **_options(spec, folder)
        ) as cluster,
        RunClient(cluster, timeout=CONNECT_SECONDS, set_as_default=False) as client,
    ):
        cluster.scale(jobs=spec.jobs)  # pyright: ignore[reportAttributeAccessIssue]
        client.wait_seconds, client.require_hope = spec.wait_seconds, submissions.require_hope
        client.cure = f"See `squeue` and the logs in {folder}, or raise wait_minutes in {path}."
        tell(f"Submitting {spec.jobs:,} SLURM job(s), and waiting for the first worker")
        wait_for_a_worker(client)
        yield client


@contextmanager
def _in_files(keys: Security, folder: Path) -> Iterator[Security]:
    """The jobs read the run's keys from a folder that only this user can open."""
    made = keys.get_tls_config_for_role("worker")
    with TemporaryDirectory(prefix=".keys-", dir=folder, ignore_cleanup_errors=True) as private:
        files = {part: f"{private}/{part}.pem" for part in ("cert", "key")}
        for part, file in files.items():
            Path(file).write_text(made[part], encoding="ascii")
        roles = ("client", "scheduler", "worker")
        named = {f"tls_{role}_{part}": file for role in roles for part, file in files.items()}
        yield Security(require_encryption=True, tls_ca_file=files["cert"], **named)


def _check_machine(spec: Slurm, path: Path, folder: Path) -> None:
    for command in ("sbatch", "scancel"):
        if not shutil.which(command):
            raise UsageError(f"{path} needs `{command}`, which is not here. Run on a login node.")
    if spec.interface and spec.interface not in (known := psutil.net_if_addrs()):
        raise UsageError(
            f"{path}, interface: this machine has no {spec.interface!r}. "
            f"Use one of: {', '.join(known)}."
        )
    if re.search(r"[^\w./@+=,:-]", str(folder)):  # dask-jobqueue does not quote it.
        raise UsageError(
            f"{path}, folder: a job script cannot name {folder}. "
            "Give a shared folder with no spaces or shell characters in its path."
        )


def _options(spec: Slurm, folder: Path) -> dict[str, Any]:
    return {
        "job_name": "wattsweep",
        "cores": spec.workers_per_job,
        "processes": spec.workers_per_job,
        "memory": f"{parse_bytes(spec.memory_per_worker) * spec.workers_per_job}B",
        "walltime": spec.walltime,
        "queue": spec.partition,
        "account": spec.account,
        "interface": spec.interface,
        "job_extra_directives": list(spec.directives),
        "job_script_prologue": list(spec.setup),
        "python": shlex.quote(sys.executable),
        "log_directory": str(folder),
        "death_timeout": ORPHAN_SECONDS,
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        "scheduler_options": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        "silence_logs": logging.CRITICAL,
    }


def _job_class(submissions: _Submissions) -> Any:
    from dask_jobqueue.slurm import SLURMJob

    class ReportingJob(SLURMJob):
        async def start(self) -> None:
            try:
                await super().start()
                submissions.ids.append(str(self.job_id))
            except (RuntimeError, ValueError, OSError) as error:
                submissions.refusals.append(str(error).rpartition("stderr:")[2].strip())

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    return ReportingJob
