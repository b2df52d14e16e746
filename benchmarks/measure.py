"""How a case is timed, and what it returns."""

import time
from collections.abc import Callable
from typing import NamedTuple

ROUNDS = 5


class UnavailableError(Exception):
    """A case lacks its data or its peer. The message says how to get them."""


class Side(NamedTuple):
    name: str
    includes: str
    seconds: float  # of CPU, for one scenario-year


class Result(NamedTuple):
    ours: Side
    peer: Side
    target: float
    check: str  # how the two sides' answers compare

    @property
    def ratio(self) -> float:
        return self.peer.seconds / self.ours.seconds

    @property
    def met(self) -> bool:
        return self.ratio >= self.target


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def best_of(*timers: Callable[[], float]) -> list[float]:
    """Each timer's least time. They take turns, so that both sides meet the same machine."""
    for timer in timers:
        timer()  # compiles, and fills caches
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]
