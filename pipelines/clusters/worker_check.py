"""Prove that each worker has the client's wattsweep, and reads and writes the client's catalog.

A path proves nothing, since another machine may have its own folder of that name. So the client
leaves a file with a new name, and each worker must find it and leave a reply beside it.
"""

import asyncio
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import RunError

if TYPE_CHECKING:
    from distributed import Client

    from ...catalog.store import Catalog

ANSWER_SECONDS = 180
_MOST_SHOWN = 5
_INSTALL = "Install the same version of wattsweep everywhere."
_SHARE = "Every worker needs the catalog at this path or URL: use a shared disk or an object store."


class Probe(NamedTuple):
    build: str
    catalog: str
    folder: str


class Reply(NamedTuple):
    file: str | None = None
    fault: str | None = None


@cache
def build() -> str:
    """The version, with a hash of the source, since two checkouts can share a version."""
    from ...scenarios.simulation.reuse import source_digest

    return f"{version('wattsweep')} ({source_digest()})"


@contextmanager
def checked_workers(client: "Client", catalog: "Catalog") -> Iterator[Probe]:
    """Check the workers that are there. The probe stays, for those that join later."""

    catalog.check_format()
    _check_scheduler(client)
    probe = Probe(build(), catalog.url, f".check-{uuid.uuid4().hex}")
    is_new_folder = "://" not in catalog.url and not Path(catalog.root).exists()
    try:
        catalog.write_atomic(f"{probe.folder}/client", b"wattsweep")
        _check_workers(client, catalog, probe)
        is_new_folder = False
        yield probe
    finally:
        with suppress(Exception):  # A store that is down must not hide the error that says so.
            catalog.fs.invalidate_cache()
            catalog.fs.rm(f"{catalog.root}/{probe.folder}", recursive=True)
            if is_new_folder:
                Path(catalog.root).rmdir()


def require_fit(probe: Probe) -> None:
    """On a worker, before a batch. Only the first call of a run does any work."""
    if fault := _reply(probe).fault:
        raise RunError(f"A worker that joined during the run {fault}")


def _check_scheduler(client: "Client") -> None:
    # The scheduler unpickles every task, so it too must import wattsweep.
    try:
        client.run_on_scheduler(_nothing)
    except (ImportError, AttributeError) as error:
        raise RunError(f"The scheduler cannot load wattsweep ({error}). {_INSTALL}") from error


def _check_workers(client: "Client", catalog: "Catalog", probe: Probe) -> None:
    answers: Any = client.run(_reply_in_thread, probe, on_error="return")
    faults, files = {}, {}
    for address, answer in answers.items():
        if isinstance(answer, OSError):  # It has just left, and is checked if it returns.
            continue
        if isinstance(answer, Exception):
            faults[address] = f"cannot load wattsweep {probe.build} ({answer}). {_INSTALL}"
        elif answer.fault:
            faults[address] = answer.fault
        else:
            files[address] = answer.file
    arrived = set(catalog.listing(probe.folder))
    for address, file in files.items():
        # A network disk's listing can lag behind its files.
        if file not in arrived and catalog.read_bytes(f"{probe.folder}/{file}") is None:
            faults[address] = f"writes to its own copy of the catalog {catalog.url}. {_SHARE}"
    if faults:
        lines = [f"{address} {fault}" for address, fault in sorted(faults.items())[:_MOST_SHOWN]]
        heading = f"{len(faults):,} of {len(answers):,} worker(s) cannot run this study:"
        raise RunError("\n  ".join([heading, *lines]))


async def _reply_in_thread(probe: Probe) -> Reply:
    """Imports take seconds, during which the worker must go on answering its scheduler."""
    try:
        return await asyncio.wait_for(asyncio.to_thread(_reply, probe), ANSWER_SECONDS)
    except TimeoutError:
        return Reply(fault=f"did not reach {probe.catalog} in {ANSWER_SECONDS} s. {_SHARE}")


@lru_cache(maxsize=32)
def _reply(probe: Probe) -> Reply:
    from ...catalog.store import Catalog

    if build() != probe.build:
        return Reply(fault=f"has wattsweep {build()}, and the client {probe.build}. {_INSTALL}")
    file = uuid.uuid4().hex
    try:
        catalog = Catalog(probe.catalog)
        if catalog.read_bytes(f"{probe.folder}/client") is None:
            return Reply(fault=f"does not see the client's files in {probe.catalog}. {_SHARE}")
        catalog.write_atomic(f"{probe.folder}/{file}", b"wattsweep")
    except Exception as error:  # Each object store has errors of its own, as for missing keys.
        return Reply(fault=f"cannot read and write {probe.catalog} ({error}). {_SHARE}")
    return Reply(file)


def _nothing() -> None:
    pass
