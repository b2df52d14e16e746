"""A table with one row for each step: find its time and value columns and make the series."""

import re

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import Floats, Series, regular_index
from . import numbers, stamps, timeline, units
from .cells import Column
from .options import Options, zone_name
from .table import Table, listing
from .timeline import Readings

CENTRAL_EUROPE = "Europe/Brussels"

_ENDING = re.compile(r"(?<![a-z])(end|ending|to|until|bis)(?![a-z])")
_STARTING = re.compile(r"(?<![a-z])(start|starting|beginning|from|von)(?![a-z])")
_UTC = re.compile(r"(?<![a-z])utc(?![a-z]|\s*[-+−]\s*\d)")
_NO_VALUE_CODES = (-9999, -99999, -999.9, -9999.9)


def read(table: Table, origin: str, options: Options) -> Series:
    for name, value in options.where.items():
        table = table.where(name, str(value))
    notes = list(table.notes)
    dates, times, others = _time_columns(table, options.time_column)
    written = stamps.parse(dates, times, options.date_order)
    step_s = timeline.find_step(written.clock - (0 if written.offsets is None else written.offsets))

    column = _value_column(table, others, options.column)
    values = numbers.parse(column, options.decimal, table.separator, others)
    values = _without_codes(values, notes)
    heading = _words(f"{dates.name} {times.name if times else ''}")
    (unit, unit_note), tz = _unit_and_zone(table, column, written, heading, options, notes)
    at_end = _stamped_at_end(written, heading, options.stamp)
    notes[:0] = [
        f"{column.label}: {unit_note}",
        f"stamps taken as the {'end' if at_end else 'start'} of each step",
    ]

    readings, back_s = Readings(written.clock, values, column.lines), step_s * at_end
    if written.offsets is None:
        readings = timeline.to_utc(readings, tz, back_s, notes)
    else:
        readings = readings._replace(times=written.clock - written.offsets - back_s)
    start_s, grid = timeline.on_grid(readings, step_s, notes)
    _check_values(grid, options.kind, unit, column, notes)
    frame = pd.DataFrame(
        {"value": grid * unit.factor(step_s)}, index=regular_index(start_s, step_s, len(grid))
    )
    return Series(options.kind, frame, step_s, tz, origin, unit.currency, notes=tuple(notes))


def _words(name: str) -> str:
    """Lower case, with 'IntervalEnd' parted into words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def _time_columns(table: Table, asked: str | None) -> tuple[Column, Column | None, list[Column]]:
    """The dates, the times of day if they stand apart, and the columns that are neither."""
    dated = [column for column in table.columns if column.mostly(stamps.STAMP)]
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
        full = [column for column in dated if _has_time_of_day(column)]
        chosen = _one_of(full or dated)
    return chosen, _one_of(timed) if timed and not _has_time_of_day(chosen) else None, others


def _holds_times(column: Column) -> bool:
    return column.mostly(stamps.HOUR_RANGE) or (
        column.mostly(stamps.TIME_OF_DAY) and column.mostly(".*:.*")
    )


def _has_time_of_day(column: Column) -> bool:
    timed = column.matches(r".{6,}[ T]\d\d?[:.]\d\d.*")
    return bool((timed & ~column.matches(r".{6,}?[ T](00?:00(:00)?|12:00(:00)? AM)")).any())


def _one_of(columns: list[Column]) -> Column:
    """Of several time columns, one that marks the start and, if any does, states its zone."""
    columns = [c for c in columns if not _ENDING.search(_words(c.name))] or columns
    columns = [c for c in columns if _stated_zone(_words(c.name))] or columns
    if len(columns) > 1:
        raise CatalogError(f"several columns hold times. Give --time-column: {listing(columns)}.")
    return columns[0]


def _value_column(table: Table, others: list[Column], asked: str | None) -> Column:
    if asked is not None:
        return table.column(str(asked), "--column")
    candidates = [column for column in others if numbers.holds_numbers(column)]
    if not candidates:
        raise CatalogError("no column holds numbers beside the stamps.")
    if len(candidates) > 1:
        raise CatalogError(
            f"several columns hold numbers. Give --column a name or number: {listing(candidates)}."
        )
    return candidates[0]


def _unit_and_zone(
    table: Table,
    column: Column,
    written: stamps.Stamps,
    heading: str,
    options: Options,
    notes: list[str],
) -> tuple[tuple[units.Unit, str], str]:
    """Both, or one error that asks for all that is lacking."""
    unit, tz, faults = None, None, []
    try:
        unit = units.resolve(options.kind, options.unit, column.name, table.title)
    except CatalogError as error:
        faults.append(str(error))
    try:
        tz = _zone(written, heading, options, notes)
    except CatalogError as error:
        faults.append(str(error))
    if unit is None or tz is None:
        raise CatalogError(" Also, ".join(faults))
    return unit, tz


def _zone(written: stamps.Stamps, heading: str, options: Options, notes: list[str]) -> str:
    asked = zone_name(options.tz) if options.tz else None
    if written.offsets is not None:
        notes.append("stamps carry their own UTC offset")
        return asked or "UTC"
    stated = _stated_zone(heading) or options.stated_tz
    if stated and asked and asked != stated:
        notes.append(f"--tz {asked} not used: the file states its own zone, {stated}")
    if zone := stated or asked:
        return zone
    raise CatalogError(
        "the stamps have no time zone. Give --tz: a zone such as Europe/London for local clock "
        "time, or UTC or a fixed offset such as UTC+01:00 if they ignore summer time."
    )


def _stated_zone(heading: str) -> str | None:
    """'CET' or 'GMT' alone settles nothing: publishers use them with and without summer time."""
    if "cet/cest" in heading:
        return CENTRAL_EUROPE
    return "UTC" if _UTC.search(heading) else None


def _stamped_at_end(written: stamps.Stamps, heading: str, asked: str | None) -> bool:
    if written.are_ranges:
        if asked == "end":
            raise CatalogError("each row gives both its start and its end. Leave out --stamp.")
        return False
    starting, ending = _STARTING.search(heading), _ENDING.search(heading)
    if asked == "end" and starting and not ending:
        raise CatalogError(f"the stamps are headed {heading.strip()!r}. Leave out --stamp end.")
    if asked:
        return asked == "end"
    return written.end_at_24 or bool(ending and not starting)


def _without_codes(values: Floats, notes: list[str]) -> Floats:
    coded = np.isin(values, _NO_VALUE_CODES)
    if coded.any():
        notes.append(f"{coded.sum()} value(s) of {values[coded][0]:g} taken as gaps")
    return np.where(coded, np.nan, values)


def _check_values(
    grid: Floats, kind: str, unit: units.Unit, column: Column, notes: list[str]
) -> None:
    known = grid[~np.isnan(grid)]
    changes = np.diff(known)
    if unit.per_step and len(known) > 48 and changes.min() >= 0 and (changes > 0).mean() > 0.25:
        raise CatalogError(
            f"{column.label} never falls, so it looks like a meter's running total, which is not "
            "supported. Give the energy used in each step."
        )
    if kind in ("load", "pv") and (known < 0).any():
        notes.append(f"{(known < 0).sum()} value(s) are negative")
