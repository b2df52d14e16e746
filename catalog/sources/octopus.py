"""Octopus Energy: a tariff's unit rates, and a customer's meter."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from ..errors import CatalogError
from ..series import HOUR_S
from .rows import Rows
from .service import HALF_HOUR_S, Query, Service, epoch_seconds, iso, json_of

_MAX_PAGES = 200


def _results(query: Query, path: str, key: str | None = None) -> list[dict[str, Any]]:
    """Every page's rows. Only the query of a `next` link is used, so its host is never asked."""
    parameters = {
        "period_from": iso(query.start_s),
        "period_to": iso(query.end_s),
        "page_size": "1500",
    }
    results = []
    for _ in range(_MAX_PAGES):
        answer = query.web.get(f"{query.base_url}/v1/{path}/", parameters, user=key)
        body = json_of(query.web, answer, "results")
        results += body["results"]
        if not body["next"]:
            return results
        following = parameters | dict(parse_qsl(urlsplit(body["next"]).query))
        if following == parameters:
            break
        parameters = following
    raise CatalogError("the answer's pages do not end. Pull a shorter range.")


def _unit_rates(query: Query) -> Iterator[Rows]:
    product, region = query.options["product"], query.options["region"]
    path = f"products/{product}/electricity-tariffs/E-1R-{product}-{region}/standard-unit-rates"
    rows = [row for row in _results(query, path) if row.get("payment_method") != "NON_DIRECT_DEBIT"]
    starts = epoch_seconds(row["valid_from"] for row in rows).clip(min=query.start_s)
    ends = epoch_seconds(row["valid_to"] or iso(query.end_s) for row in rows).clip(max=query.end_s)
    column = "value_inc_vat" if query.options["vat"] == "included" else "value_exc_vat"
    pence = np.array([row[column] for row in rows], float)
    inside = ends > starts
    yield Rows.of(
        starts[inside],
        ends[inside],
        {"value": pence[inside] / 100},
        currency="GBP",
        attribution="Unit rates from Octopus Energy (octopus.energy)",
    )


def _consumption(query: Query) -> Iterator[Rows]:
    path = "electricity-meter-points/{mpan}/meters/{serial}/consumption".format(**query.options)
    rows = _results(query, path, query.web.token("WATTSWEEP_OCTOPUS_TOKEN"))
    starts = epoch_seconds(row["interval_start"] for row in rows)
    ends = epoch_seconds(row["interval_end"] for row in rows)
    kwh = np.array([row["consumption"] for row in rows], float)
    yield Rows.of(
        starts,
        ends,
        {"value": kwh * HOUR_S / (ends - starts).clip(min=1)},
        attribution="Meter readings from Octopus Energy (octopus.energy)",
    )


_SHARED: dict[str, Any] = {
    "url_variable": "WATTSWEEP_OCTOPUS_URL",
    "default_url": "https://api.octopus.energy",
    "days_per_request": 366,
    "tz": "Europe/London",
    "step_s": HALF_HOUR_S,
}
AGILE = Service(_unit_rates, revision_days=3, days_ahead=2, **_SHARED)
METER = Service(_consumption, revision_days=7, **_SHARED)
