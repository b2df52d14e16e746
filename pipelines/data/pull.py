"""The pull stage: a service, a URL or a folder into the catalog."""

from datetime import datetime, timedelta
from typing import NamedTuple, cast

import pandas as pd

from ...catalog.sources.request import Request
from ...catalog.sources.update import clock, updated
from ...catalog.sources.web import Wrap
from ...catalog.store import Catalog, SeriesInfo
from ..errors import UsageError

# Tomorrow's prices are published today.
_AHEAD = timedelta(days=2)


class Pull(NamedTuple):
    """A checked pull. A URL or a folder has no range."""

    catalog: Catalog
    name: str
    request: Request
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    revision_days: int | None = None


def range_of(
    request: Request, start: str | None, end: str | None
) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """`--start` and `--end` on the source's own clock. With no end, all that is published."""
    if request.is_files:
        if start or end:
            raise UsageError(f"The source {request.source} is read whole. Drop --start and --end.")
        return None, None
    if start is None:
        raise UsageError(f"{request.source} needs --start, a date such as 2024-01-01.")
    tz = clock(request)
    last = pd.Timestamp.now(tz) + _AHEAD if end is None else _moment("--end", end, tz)
    return _moment("--start", start, tz), cast(pd.Timestamp, last)


def pull_series(pull: Pull, wrap: Wrap | None = None) -> SeriesInfo:
    """Fetch everything and then write once, so that a failure leaves the catalog as it was."""
    catalog, name, request, start, end, revision_days = pull
    series = updated(catalog, name, request, start, end, revision_days=revision_days, wrap=wrap)
    return catalog.put(name, series)


def _moment(flag: str, text: str, tz: str) -> pd.Timestamp:
    try:
        moment = cast(pd.Timestamp, pd.Timestamp(datetime.fromisoformat(text)))
        return moment if moment.tzinfo else moment.tz_localize(tz)
    except ValueError:
        raise UsageError(
            f"{flag} {text!r}: give a date such as 2024-01-31, or a time such as 2024-01-31T06:00Z."
        ) from None
