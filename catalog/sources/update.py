"""Bringing a series up to date: work out what is lacking, fetch it, and merge it in."""

from calendar import timegm
from collections.abc import Iterator
from contextlib import closing
from time import time
from unicodedata import normalize

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import DAY_S, HOUR_S, Series, duration, runs, timestamp
from ..store import Catalog
from . import energy_charts, entsoe, files, gb, octopus, weather
from .request import Request
from .rows import Rows, on_one_step
from .service import Query, Service
from .web import Web, Wrap
from .zones import clock_of

SERVICES = {
    "pvgis": weather.PVGIS,
    "open-meteo": weather.OPEN_METEO,
    "entsoe": entsoe.ENTSOE,
    "energy-charts": energy_charts.ENERGY_CHARTS,
    "elexon": gb.ELEXON,
    "octopus-agile": octopus.AGILE,
    "neso": gb.NESO,
    "octopus-meter": octopus.METER,
}
# Gaps this close share a request, so that a patchy series does not cost one for each gap.
_NEAR_S = 2 * DAY_S
_EARLIEST_S = timegm((1939, 12, 31, 0, 0, 0))
_MIXED_STEPS = "the service's step changes; longer values are held over steps of "

Range = tuple[int, int]


def updated(
    catalog: Catalog,
    name: str,
    request: Request,
    start: pd.Timestamp | None,
    end: pd.Timestamp | None,
    *,
    revision_days: int | None = None,
    wrap: Wrap | None = None,
) -> Series:
    """The whole series under `name`, with what it lacks from `start` up to `end`. Writes nothing.

    The last `revision_days` that it holds are fetched again, where the range covers them. A URL or
    a folder is read whole and needs no range.
    """
    held = _held(catalog, name, request)
    with closing(Web(wrap)) as web:
        try:
            if request.is_files:
                series = files.updated(web, request, held, wrap)
            else:
                series = _from_service(web, request, held, _range(start, end), revision_days)
            return held if held and held.version == series.version else series
        except CatalogError as error:
            failure = type(error)(f"{request.origin}: {web.scrubbed(str(error))}")
    raise failure  # Outside the handler, so that it has no chain to hold a secret.


def clock(request: Request) -> str:
    """The zone in which a service's days begin."""
    if zone := request.options.get("zone"):
        return clock_of(zone)
    return "UTC" if request.is_files else SERVICES[request.source].tz


def _held(catalog: Catalog, name: str, request: Request) -> Series | None:
    if not name.strip():
        raise CatalogError("A series needs a name that is not blank.")
    if normalize("NFC", name) not in (normalize("NFC", known) for known in catalog.names()):
        return None
    held = catalog.read(name)
    if (held.origin, held.kind) != (request.origin, request.kind):
        raise CatalogError(
            f"The series {name!r} holds {held.kind} from {held.origin}, which cannot be mixed "
            f"with {request.kind} from {request.origin}. Use another name."
        )
    return held


def _range(start: pd.Timestamp | None, end: pd.Timestamp | None) -> Range:
    """The range, widened to whole hours."""
    if start is None or end is None or start.tzinfo is None or end.tzinfo is None:
        raise CatalogError("a range is needed. Give --start and --end.")
    if end <= start:
        raise CatalogError("the range must end after it starts; the end is not included.")
    if start.timestamp() < _EARLIEST_S:
        raise CatalogError("no service has data from before 1940. Check the start.")
    return int(start.timestamp() // HOUR_S * HOUR_S), int(-(-end.timestamp() // HOUR_S) * HOUR_S)


def _from_service(
    web: Web, request: Request, held: Series | None, wanted: Range, revision_days: int | None
) -> Series:
    service = SERVICES[request.source]
    horizon_s = int(time() // HOUR_S + 1) * HOUR_S + service.days_ahead * DAY_S
    revision_s = (service.revision_days if revision_days is None else revision_days) * DAY_S
    ranges = lacking(held, (wanted[0], min(wanted[1], horizon_s)), revision_s)
    fresh = []
    for start_s, end_s in _within_limit(service, ranges):
        fresh += _fetch(service, Query(web, service.base_url, request.options, start_s, end_s))
    if fresh:
        return _merged(service, request, held, fresh)
    if held is None:
        span = " to ".join(f"{timestamp(edge):%Y-%m-%d %H:%M}" for edge in wanted)
        raise CatalogError(f"the service has no data from {span} UTC. Check the dates and options.")
    return held


def lacking(held: Series | None, wanted: Range, revision_s: int) -> list[Range]:
    """The parts of `wanted` that are outside the series, in its gaps, or near its end."""
    holes = [wanted]
    if held:
        first, last = runs(np.isnan(np.sum(list(held.columns.values()), axis=0)))
        gaps = held.start_s + held.step_s * np.column_stack([first, last])
        holes = [(wanted[0], held.start_s), *gaps.tolist(), (held.end_s - revision_s, wanted[1])]
    ranges: list[Range] = []
    for start_s, end_s in sorted((max(a, wanted[0]), min(b, wanted[1])) for a, b in holes):
        if end_s <= start_s:
            continue
        if ranges and start_s - ranges[-1][1] < _NEAR_S:
            ranges[-1] = ranges[-1][0], max(end_s, ranges[-1][1])
        else:
            ranges.append((start_s, end_s))
    return ranges


def _within_limit(service: Service, ranges: list[Range]) -> Iterator[Range]:
    if service.whole_years:
        # A year's rows stop some minutes short of its end, which is no reason to fetch it again.
        inner = [(a + HOUR_S // 2, b - HOUR_S // 2) for a, b in ranges if b - a >= HOUR_S]
        years = {y for a, b in inner for y in range(timestamp(a).year, timestamp(b).year + 1)}
        for year in sorted(years):
            start_s = timegm((year, 1, 1, 0, 0, 0))
            yield start_s, start_s + service.days_per_request * DAY_S
        return
    limit_s = service.days_per_request * DAY_S
    for start_s, end_s in ranges:
        yield from ((a, min(a + limit_s, end_s)) for a in range(start_s, end_s, limit_s))


def _fetch(service: Service, query: Query) -> list[Rows]:
    try:
        parts = [rows.known(query.start_s, query.end_s) for rows in service.fetch(query)]
    except CatalogError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise CatalogError(
            f"the answer is not in the form expected ({type(error).__name__}: {error}). "
            f"Check {service.url_variable}; the service may also have changed."
        ) from None
    return [rows for rows in parts if len(rows.starts)]


def _merged(service: Service, request: Request, held: Series | None, fresh: list[Rows]) -> Series:
    old = Rows.of_series(held) if held else None
    parts = [old, *fresh] if old else fresh
    if len(currencies := {str(rows.currency) for rows in parts}) > 1:
        raise CatalogError(
            f"the prices are in {' and '.join(sorted(currencies))}. "
            "Pull each currency's dates under its own name."
        )
    frame, step_s = on_one_step(old, fresh, service.step_s)
    notes = [*service.notes]
    if any((rows.ends - rows.starts > step_s).any() for rows in parts) or (
        held and any(note.startswith(_MIXED_STEPS) for note in held.notes)
    ):
        notes.append(_MIXED_STEPS + duration(step_s))
    return Series(
        kind=request.kind,
        frame=frame,
        step_s=step_s,
        tz=clock(request),
        origin=request.origin,
        currency=fresh[-1].currency,
        location=fresh[-1].location,
        notes=tuple(notes),
        attribution=fresh[-1].attribution,
    )
