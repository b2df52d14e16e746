"""Dates and times as written, into seconds since 1970 on the writer's clock."""

import re
from typing import NamedTuple

import numpy as np

from ..series import DAY_S, HOUR_S, Integers, Mask
from .cells import Column, Fields

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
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
# 20190809 or 20190809153000. Only the digits' values tell these from other numbers.
COMPACT = (
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
    r"(?:[T :]?\d\d(?::?\d\d){1,2}Z?)?(?:[.,]0+)?"
)
_COMPACT_FIELDS = (
    r"(?P<first>\d{4})(?P<second>\d\d)(?P<third>\d\d)"
    r"(?:[T :]?(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<seconds>\d\d))?(?P<zone>Z)?)?"
    r"(?:[.,]0+)?"
)
YEARLESS = rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)\.?{_SPACE}+{_TIME}"
NOTATIONS = (STAMP, COMPACT, YEARLESS)
_ANY_DATE = [re.compile(notation, re.IGNORECASE) for notation in NOTATIONS]
_FIELDS = ("first", "second", "third")
_EXAMPLE = "Correct it or remove the row; a stamp looks like 2024-03-31 14:30."


class Stamps(NamedTuple):
    """`offsets` are seconds east of UTC, where the file gives them."""

    clock: Integers
    offsets: Integers | None
    are_ranges: bool
    end_at_24: bool


def is_date(cell: str) -> bool:
    return any(notation.fullmatch(cell) for notation in _ANY_DATE)


def parse(dates: Column, times: Column | None, date_order: str | None) -> Stamps:
    """Stamps from one column, or from a column of dates and one of times or hour ranges."""
    pattern = _COMPACT_FIELDS if dates.mostly(COMPACT) else STAMP
    parts = dates.fields(pattern, f"is not a date. {_EXAMPLE}")
    days = _days(parts, date_order)
    if times is not None:
        pattern = HOUR_RANGE if times.mostly(HOUR_RANGE) else TIME_OF_DAY
        parts = times.fields(pattern, "is not a time of day. Correct it or remove the row.")
    return on_days(days, parts)


def on_days(days: Integers, parts: Fields) -> Stamps:
    """The times of day in `parts`, on these days since 1970."""
    hour, minute, second = map(parts.integers, ("hour", "minute", "seconds"))
    faulty = (minute > 59) | (second > 59)
    if (halved := parts.given("half")).any():
        faulty |= halved & (hour > 12)
        hour = np.where(halved, hour % 12 + 12 * parts.has("half", "pm"), hour)
    seconds = (hour * 60 + minute).astype(np.int32) * 60 + second
    parts.column.refuse(faulty | (seconds > DAY_S), f"is not a time of day. {_EXAMPLE}")
    return Stamps(
        clock=days * DAY_S + seconds,
        offsets=_offsets(parts),
        are_ranges=bool(parts.given("until").any()),
        end_at_24=bool((seconds == DAY_S).any()),
    )


def _offsets(parts: Fields) -> Integers | None:
    column, given = parts.column, parts.given("zone")
    if not given.any():
        return None
    column.refuse(~given, "has no UTC offset, though other rows do. Write all stamps one way.")
    size = (parts.integers("hours") * 60 + parts.integers("minutes")).astype(np.int64) * 60
    column.refuse(size > 14 * HOUR_S, f"has an impossible UTC offset. {_EXAMPLE}")
    return np.where(parts.has("sign", "-"), -size, size)


def _days(parts: Fields, asked: str | None) -> Integers:
    written = [parts.integers(name, _MONTHS) for name in _FIELDS]
    # Each run of rows with one date is read once.
    changed = np.logical_or.reduce([field[1:] != field[:-1] for field in written])
    heads = np.flatnonzero(np.append(True, changed))
    repeats = np.diff(heads, append=len(written[0]))
    column, fields = parts.column.take(heads), [field[heads].astype(np.int64) for field in written]

    orders = _possible_orders(parts, fields, asked)
    readings = {order: read_as(order, fields) for order in orders}
    fitting = [order for order in orders if readings[order][1].all()]
    if not fitting:
        best = max(orders, key=lambda order: repeats[readings[order][1]].sum())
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
        if repeats[~valid].sum() == 1 and (other != days)[valid].any():
            column.refuse(~valid, "is the only row that settles the order. Give --date-order.")
    return np.repeat(days, repeats)


def _possible_orders(parts: Fields, fields: list[Integers], asked: str | None) -> list[str]:
    if np.median(fields[0]) > 31:
        return ["ymd"]
    if asked:
        return [asked]
    first_named, second_named = (parts.has(name, "[a-z]+").any() for name in _FIELDS[:2])
    orders = ["mdy"] if first_named else ["dmy"] if second_named else ["dmy", "mdy"]
    if first_named or np.median(fields[2]) > 31 or fields[2].max() >= 1900:
        return orders
    # With two-digit years, the year is the field that takes the fewest values.
    firsts, seconds, thirds = (len(np.unique(field)) for field in fields)
    if thirds > firsts:
        return ["ymd"]
    return orders if max(firsts, seconds) > thirds else [*orders, "ymd"]


def read_as(order: str, fields: list[Integers]) -> tuple[Integers, Mask]:
    """Days since 1970, and which of them are real dates."""
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = (m.astype("datetime64[D]").astype(np.int64) for m in (months, months + 1))
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return first + day - 1, valid & (year >= 1900) & (year <= 2200)
