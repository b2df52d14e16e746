"""A Dask cluster to run on, and a bounded stream of futures over it."""

import logging
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, TypeVar

import dask.config
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.client import FutureCancelledError
from distributed.comm.addressing import resolve_address
from distributed.comm.core import CommClosedError

from .errors import RunError, UsageError

T = TypeVar("T")

CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 600
# Enough that no thread waits for the client, few enough that a huge grid is never all in memory.
FUTURES_PER_THREAD = 3

_LOCAL_SETTINGS = {
    # Sampling stacks costs a few per cent, for a dashboard that a local run does not show.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",  # Compiling holds the GIL, and that is no fault.
}


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """A cluster of single-threaded processes that listens on loopback only."""
    with ExitStack() as stack:
        stack.enter_context(_main_script_hidden())
        stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        client.run(_leave_ctrl_c_to_the_client)
        yield client


@contextmanager
def remote_client(address: str, tell: Callable[[str], None]) -> Iterator[Client]:
    """A connection to a running scheduler, once it has a worker."""
    try:
        resolve_address(address)  # A client that is given a malformed address hangs as it closes.
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from error
    with client:
        if not count_threads(client):
            tell(f"Waiting for a worker to join {address}")
            try:
                client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
            except TimeoutError as error:
                raise RunError(
                    f"No worker joined in {WORKER_WAIT_SECONDS} s. "
                    f"Start one with `dask worker {address}`."
                ) from error
        yield client


def count_threads(client: Client) -> int:
    """How many tasks the cluster runs at once."""
    threads: Any = client.nthreads()
    return sum(threads.values())


def map_unordered(
    client: Client, function: Callable[[Any, Any], T], shared: Any, items: Iterable[Any]
) -> Iterator[T]:
    """Yield `function(shared, item)` for each item as it finishes.

    `shared` reaches each worker once. It is a task's result and not scattered data, so the
    scheduler can make it again after losing a worker.
    """
    items = iter(items)
    pending = as_completed(loop=client.loop)
    try:
        held = client.submit(_identity, shared, pure=False)
        while True:
            # Asked each time, because a cluster may grow during the run.
            room = FUTURES_PER_THREAD * max(count_threads(client), 1) - pending.count()
            for item in islice(items, max(room, 0)):
                pending.add(client.submit(function, held, item, pure=False))
            if pending.is_empty():
                return
            for future in pending.next_batch():
                yield future.result()
    except KilledWorker as error:
        raise RunError(
            "Workers died again and again on one batch, most often for lack of memory. "
            "Use fewer workers, or give each more memory."
        ) from error
    except (FutureCancelledError, CommClosedError) as error:
        raise RunError(f"The Dask scheduler was lost ({error}). Run the study again.") from error


def _leave_ctrl_c_to_the_client() -> None:
    # The terminal signals every process, and each worker would print a traceback.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _identity(value: T) -> T:
    return value


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Stop new processes from importing the caller's script.

    A spawned process runs `__main__` again, and a script with no `if __name__` guard would then
    start its study in every worker. Workers need nothing from that script.
    """
    main = vars(sys.modules["__main__"])
    saved = {name: main[name] for name in ("__file__", "__spec__") if name in main}
    main.pop("__file__", None)
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(saved)
