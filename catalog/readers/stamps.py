"""Dates and times as written, into seconds since 1970 on the writer's clock."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import CatalogError
from ..series import DAY_S, HOUR_S, Integers, Mask
from .cells import Column, compute

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*"
_SPACE = "[ \u00a0\u202f]"
_TO = f"{_SPACE}*[-\u2013]{_SPACE}*"
_DATE = (
    rf"(?P<first>\d{{1,4}}|{_MONTH})[-/. ] ?(?P<second>\d\d?|{_MONTH})[-/., ] ?(?P<third>\d{{1,4}})"
)
_TIME = (
    rf"(?P<hour>\d\d?)[:.](?P<minute>\d\d)(?:[:.](?P<seconds>\d\d)(?:[.,]\d+)?)?{_SPACE}*"
    rf"(?P<half>[ap]m)?{_SPACE}*"
    r"(?P<zone>Z|UTC|(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
# Of a range such as '01.01.2024 00:00 - 01.01.2024 01:00', the start is read.
_SEASON = r"(?: \(CES?T\))?"
STAMP = rf"{_DATE}(?:(?:T|,?{_SPACE}+){_TIME})?{_SEASON}(?P<until> - \d[-+\d./: TZ]+{_SEASON})?"
TIME_OF_DAY = _TIME
HOUR_RANGE = rf"(?P<hour>\d\d?)(?::(?P<minute>\d\d))?{_TO}(?P<until>\d\d?(?::\d\d)?)"
_STAMP = re.compile(STAMP, re.IGNORECASE)
_FIELDS = ("first", "second", "third")
_EXAMPLE = "Correct it or remove the row; a stamp looks like 2024-03-31 14:30."


class Stamps(NamedTuple):
    """`offsets` are seconds east of UTC, where the file gives them."""

    clock: Integers
    offsets: Integers | None
    are_ranges: bool
    end_at_24: bool


def is_date(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def parse(dates: Column, times: Column | None, date_order: str | None) -> Stamps:
    """Stamps from one column, or from a column of dates and one of times or hour ranges."""
    parts = dates.groups(STAMP, f"is not a date. {_EXAMPLE}")
    days = _days(dates, parts, date_order)
    if times is not None:
        pattern = HOUR_RANGE if times.mostly(HOUR_RANGE) else TIME_OF_DAY
        parts = times.groups(pattern, "is not a time of day. Correct it or remove the row.")
    column = times or dates
    blank = pa.repeat("", len(days))
    hour, minute, second = (_integers(parts.get(k, blank)) for k in ("hour", "minute", "seconds"))
    half = compute.utf8_lower(parts.get("half", blank))
    faulty = (minute > 59) | (second > 59) | (_given(half) & (hour > 12))
    hour = np.where(_given(half), hour % 12 + 12 * _equal(half, "pm"), hour)
    seconds = hour * HOUR_S + minute * 60 + second
    column.refuse(faulty | (seconds > DAY_S), f"is not a time of day. {_EXAMPLE}")
    return Stamps(
        clock=days * DAY_S + seconds,
        offsets=_offsets(column, parts) if "zone" in parts else None,
        are_ranges=bool(_given(parts.get("until", blank)).any()),
        end_at_24=bool((seconds == DAY_S).any()),
    )


def _offsets(column: Column, parts: dict[str, pa.Array]) -> Integers | None:
    given = _given(parts["zone"])
    if not given.any():
        return None
    column.refuse(~given, "has no UTC offset, though other rows do. Write all stamps one way.")
    size = _integers(parts["hours"]) * HOUR_S + _integers(parts["minutes"]) * 60
    column.refuse(size > 14 * HOUR_S, f"has an impossible UTC offset. {_EXAMPLE}")
    return np.where(_equal(parts["sign"], "-"), -size, size)


def _days(column: Column, parts: dict[str, pa.Array], asked: str | None) -> Integers:
    fields = [_integers(parts[name]) for name in _FIELDS]
    orders = _possible_orders(parts, fields, asked)
    readings = {order: _read_as(order, fields) for order in orders}
    fitting = [order for order in orders if readings[order][1].all()]
    if not fitting:
        best = max(orders, key=lambda order: readings[order][1].sum())
        column.refuse(~readings[best][1], f"is not a date in {best} order. {_EXAMPLE}")
    days = readings[fitting[0]][0]
    if any((readings[order][0] != days).any() for order in fitting):
        column.refuse(
            np.ones(len(days), dtype=bool),
            "could be read in more than one order, and no other row settles it. "
            f"Give {' or '.join(f'--date-order {order}' for order in fitting)}.",
        )
    # One mistyped day must not turn every other date round.
    for order in set(orders) - set(fitting):
        other, valid = readings[order]
        if (~valid).sum() == 1 and (other != days)[valid].any():
            column.refuse(~valid, "is the only row that settles the order. Give --date-order.")
    return days


def _possible_orders(
    parts: dict[str, pa.Array], fields: list[Integers], asked: str | None
) -> list[str]:
    if np.median(fields[0]) > 31:
        return ["ymd"]
    if asked:
        return [asked]
    first_named, second_named = (
        compute.any(compute.utf8_is_alpha(parts[name])).as_py() for name in _FIELDS[:2]
    )
    orders = ["mdy"] if first_named else ["dmy"] if second_named else ["dmy", "mdy"]
    if first_named or np.median(fields[2]) > 31:
        return orders
    # With two-digit years, the year is the field that takes the fewest values.
    firsts, seconds, thirds = (len(np.unique(field)) for field in fields)
    if thirds > firsts:
        return ["ymd"]
    return orders if max(firsts, seconds) > thirds else [*orders, "ymd"]


def _read_as(order: str, fields: list[Integers]) -> tuple[Integers, Mask]:
    """Days since 1970, and which of them are real dates."""
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return first + day - 1, valid & (year >= 1900) & (year <= 2200)


def _integers(cells: pa.Array) -> Integers:
    """Digits or a month's name; 0 for nothing. Each distinct text is converted once."""
    coded = cells.dictionary_encode()
    texts = coded.dictionary.to_pylist()
    try:
        numbers = [_MONTHS.index(t[:3].lower()) + 1 if t.isalpha() else int(t or 0) for t in texts]
    except ValueError as error:
        raise CatalogError(f"a date cannot be read ({error}). {_EXAMPLE}") from None
    return np.array(numbers, dtype=np.int64)[coded.indices.to_numpy()]


def _equal(cells: pa.Array, text: str) -> Mask:
    return compute.equal(cells, text).to_numpy(zero_copy_only=False)


def _given(cells: pa.Array) -> Mask:
    return ~_equal(cells, "")
