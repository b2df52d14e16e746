"""ENTSO-E's Transparency Platform: day-ahead prices, document type A44."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ..errors import CatalogError
from ..series import DAY_S, timestamp
from .rows import Rows
from .service import Query, Service, epoch_seconds, refusal
from .zones import EIC_CODES

_PAGE = 100
_LAST_OFFSET = 4800
_DAY_AHEAD = "A01"
_OMITS_REPEATS = "A03"
_AUCTION = "classificationSequence_AttributeInstanceComponent.position"


def _fetch(query: Query) -> Iterator[Rows]:
    zone: str = query.options["zone"]
    code = EIC_CODES.get(zone, zone)
    for offset in range(0, _LAST_OFFSET + 1, _PAGE):
        page = _page(query, code, offset)
        for series in page:
            if (found := _text(series, "in_Domain.mRID")) != code:
                raise ValueError(f"it is for the zone {found}")
            # A zone with one auction does not number it. A missing auction is never replaced.
            if (
                _text(series, "contract_MarketAgreement.type", _DAY_AHEAD) == _DAY_AHEAD
                and _text(series, _AUCTION, "1") == query.options["auction"]
            ):
                yield from (_rows(series, period) for period in series.findall("{*}Period"))
        if len(page) < _PAGE:
            return
    raise CatalogError("the answer's pages do not end. Pull a shorter range.")


def _page(query: Query, code: str, offset: int) -> list[Element]:
    parameters = {
        "documentType": "A44",
        "in_Domain": code,
        "out_Domain": code,
        "periodStart": f"{timestamp(query.start_s):%Y%m%d%H%M}",
        "periodEnd": f"{timestamp(query.end_s):%Y%m%d%H%M}",
        "contract_MarketAgreement.type": _DAY_AHEAD,
        "offset": offset,
        "securityToken": query.web.token("WATTSWEEP_ENTSOE_TOKEN"),
    }
    answer = query.web.get(f"{query.base_url}/api", parameters)
    try:
        document = fromstring(answer.body)
    except (ParseError, DefusedXmlException):
        raise refusal(query.web, answer) from None
    if answer.status == 200 and document.tag.endswith("Publication_MarketDocument"):
        return document.findall("{*}TimeSeries")
    reason = document.findtext("{*}Reason/{*}text", "").strip()
    if reason.startswith("No matching data found"):
        return []
    raise refusal(query.web, answer, reason)


def _rows(series: Element, period: Element) -> Rows:
    if (unit := _text(series, "price_Measure_Unit.name")) != "MWH":
        raise ValueError(f"prices are per {unit}")
    minutes = re.fullmatch(r"PT(15|30|60)M", resolution := _text(period, "resolution"))
    start_s, end_s = epoch_seconds(
        _text(period, f"timeInterval/{{*}}{edge}") for edge in ("start", "end")
    )
    if not minutes or end_s - start_s > 400 * DAY_S:
        raise ValueError(f"a period is too long or has the resolution {resolution}")
    step_s = 60 * int(minutes[1])
    starts = np.arange(start_s, end_s, step_s)
    prices = np.full(len(starts), np.nan)
    for point in period.findall("{*}Point"):
        if not 1 <= (position := int(_text(point, "position"))) <= len(prices):
            raise ValueError(f"position {position} is outside its period")
        prices[position - 1] = float(_text(point, "price.amount"))
    if _text(series, "curveType", "A01") == _OMITS_REPEATS:
        prices = prices[np.maximum.accumulate(np.arange(len(prices)) * ~np.isnan(prices))]
    return Rows.of(
        starts,
        starts + step_s,
        {"value": prices / 1000},
        currency=_text(series, "currency_Unit.name"),
        attribution="ENTSO-E Transparency Platform (transparency.entsoe.eu)",
    )


def _text(element: Element, tag: str, default: str | None = None) -> str:
    if (text := element.findtext("{*}" + tag, default)) is None:
        raise ValueError(f"it has no {tag}")
    return text.strip()


ENTSOE = Service(
    _fetch,
    "WATTSWEEP_ENTSOE_URL",
    "https://web-api.tp.entsoe.eu",
    days_per_request=365,
    revision_days=3,
    days_ahead=2,
)
