"""When each row of a table is: its time columns, their zone, and which end of a step they mark."""

import re
from typing import NamedTuple

from ..errors import CatalogError
from ..series import Integers
from . import stamps
from .cells import Column
from .options import Options, zone_name
from .table import Table, listing

CENTRAL_EUROPE = "Europe/Brussels"

_ENDING = re.compile(r"(?<![a-z])(end|ending|to|until|bis)(?![a-z])")
_STARTING = re.compile(r"(?<![a-z])(start|starting|beginning|from|von)(?![a-z])")
_UTC = re.compile(r"(?<![a-z])utc(?![a-z]|\s*[-+−]\s*\d)")


class Layout(NamedTuple):
    """A table with one row for each step, and the columns that may hold its values.

    `heading` is the time columns' names in lower case. `tz` is set once a layout has used it.
    """

    table: Table
    values: list[Column]
    written: stamps.Stamps
    heading: str = ""
    step_s: int | None = None
    tz: str | None = None
    notes: tuple[str, ...] = ()


def in_utc(starts: Integers) -> stamps.Stamps:
    """Stamps for steps whose starts the layout itself fixes."""
    return stamps.Stamps(starts, 0 * starts, are_ranges=True, end_at_24=False)


def words(name: str) -> str:
    """Lower case, with 'IntervalEnd' parted into words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def time_columns(table: Table, asked: str | None) -> tuple[Column, Column | None, list[Column]]:
    """The dates, the times of day if they stand apart, and the columns that are neither."""
    dated = [column for column in table.columns if column.mostly(table.notation)]
    timed = [column for column in table.columns if _holds_times(column)]
    taken = {column.number for column in dated + timed}
    others = [column for column in table.columns if column.number not in taken]
    chosen = table.column(asked, "--time-column") if asked else None
    if not dated:
        raise CatalogError("no column holds a date in most rows. Remove the rows that have none.")
    if chosen and chosen.number in {column.number for column in timed}:
        return _one_of(dated), chosen, others
    if chosen is None:
        # A full stamp is preferred to a bare date; a date written with 00:00 is a bare date.
        full = [column for column in dated if has_time_of_day(column)]
        chosen = _one_of(full or dated)
    return chosen, _one_of(timed) if timed and not has_time_of_day(chosen) else None, others


def _holds_times(column: Column) -> bool:
    return column.mostly(stamps.HOUR_RANGE) or (
        column.mostly(stamps.TIME_OF_DAY) and column.mostly(".*:.*")
    )


def has_time_of_day(column: Column) -> bool:
    midnight = r".{6,}?[ T](00?:00(:00)?|12:00(:00)? AM)|\d{8}[T :]?0+"
    timed = r".{5,}[ T]\d\d?[:.]\d\d.*|\d{8}[T :]?\d{4}.*"
    # The sample nearly always settles it; only a no needs every row.
    return any((c.shaped(timed) & ~c.matches(midnight)).any() for c in (column.sample, column))


def _one_of(columns: list[Column]) -> Column:
    """Of several time columns, one that marks the start and, if any does, states its zone."""
    columns = [c for c in columns if not _ENDING.search(words(c.name))] or columns
    columns = [c for c in columns if _stated_zone(words(c.name))] or columns
    if len(columns) > 1:
        raise CatalogError(f"several columns hold times. Give --time-column: {listing(columns)}.")
    return columns[0]


def zone(has_offsets: bool, heading: str, options: Options, notes: list[str]) -> str:
    asked = zone_name(options.tz) if options.tz else None
    if has_offsets:
        notes.append("stamps carry their own UTC offset")
        return asked or "UTC"
    stated = _stated_zone(heading) or options.stated_tz
    if stated and asked and asked != stated:
        notes.append(f"--tz {asked} not used: the file states its own zone, {stated}")
    if name := stated or asked:
        return name
    raise CatalogError(
        "the stamps have no time zone. Give --tz: a zone such as Europe/London for local clock "
        "time, or UTC or a fixed offset such as UTC+01:00 if they ignore summer time."
    )


def _stated_zone(heading: str) -> str | None:
    """'CET' or 'GMT' alone settles nothing: publishers use them with and without summer time."""
    if "cet/cest" in heading:
        return CENTRAL_EUROPE
    return "UTC" if _UTC.search(heading) else None


def stamped_at_end(written: stamps.Stamps, heading: str, asked: str | None) -> bool:
    if written.are_ranges:
        if asked == "end":
            raise CatalogError("the file settles where each step starts. Leave out --stamp.")
        return False
    starting, ending = _STARTING.search(heading), _ENDING.search(heading)
    if asked == "end" and starting and not ending:
        raise CatalogError(f"the stamps are headed {heading.strip()!r}. Leave out --stamp end.")
    if asked:
        return asked == "end"
    return written.end_at_24 or bool(ending and not starting)
