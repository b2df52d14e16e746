"""What every service has, and the reading of answers that they share."""

import json
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..errors import CatalogError
from ..series import HOUR_S, Integers, timestamp
from .rows import Rows
from .web import Answer, Web

HALF_HOUR_S = 1800


class Query(NamedTuple):
    """One range, within the service's limit, in epoch seconds."""

    web: Web
    base_url: str
    options: dict[str, Any]
    start_s: int
    end_s: int


@dataclass(frozen=True)
class Service:
    """`days_ahead` is how far past now it may have data; `step_s` is its longest step."""

    fetch: Callable[[Query], Iterable[Rows]]
    url_variable: str
    default_url: str
    days_per_request: int
    revision_days: int
    tz: str = "UTC"
    step_s: int = HOUR_S
    days_ahead: int = 0
    whole_years: bool = False
    notes: tuple[str, ...] = ()

    @property
    def base_url(self) -> str:
        return (os.environ.get(self.url_variable) or self.default_url).rstrip("/")


def iso(seconds: int) -> str:
    return f"{timestamp(seconds):%Y-%m-%dT%H:%MZ}"


def epoch_seconds(stamps: Iterable[str]) -> Integers:
    times = [datetime.fromisoformat(stamp) for stamp in stamps]
    if any(time.tzinfo is None for time in times):
        raise ValueError("a time has no offset")
    return np.array([time.timestamp() for time in times], np.int64)


def json_of(web: Web, answer: Answer, key: str) -> Any:
    """The body, if it has `key`. Anything else is an error, whatever its status."""
    try:
        body = json.loads(answer.body)
    except (ValueError, RecursionError):
        body = None
    if answer.status != 200 or not isinstance(body, dict) or key not in body or body.get("error"):
        raise refusal(web, answer)
    return body


def refusal(web: Web, answer: Answer, reason: str | None = None) -> CatalogError:
    # Scrubbed before it is cut, or half a token could survive.
    text = web.scrubbed(reason or answer.body.decode(errors="replace"))
    words = "".join(filter(str.isprintable, " ".join(text[:2000].split())))[:300]
    cure = "the token" if answer.status in (401, 403) else "the options, the dates and the base URL"
    return CatalogError(f"no data in the answer (status {answer.status}): {words} Check {cure}.")
