"""Each layout of table, brought to one row for each step."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import CatalogError
from ..series import DAY_S, Integers, Mask
from . import dated, numbers, stamps, undated
from .cells import Column, compute
from .dated import Layout
from .options import Options
from .table import Table
from .text import NUMBER

_SLOT = re.compile(r"(?P<time>\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?(?: ?[-\u2013] ?\d\d?:\d\d)?)", re.I)
# Only words for a part of a day: 'Meter 1' to 'Meter 24' are not hours.
_PART = r"(?:[\W_]|hh|he|hr|h|hour|ending|sp|p|period|interval|[km]?wh?)*"
_NUMBERED = re.compile(rf"({_PART})(\d{{1,3}})({_PART})", re.IGNORECASE)
_PERIOD = re.compile(r"(settlement|trading)?[ _]?period|sp", re.IGNORECASE)
_SLOTS_IN_A_DAY = (24, 48, 96, 144, 288)
# With room for the day on which the clocks go back.
_PERIOD_STEPS_S = {25: 3600, 50: 1800, 100: 900}


def arrange(table: Table, options: Options) -> Layout:
    if table.notation == NUMBER:
        return undated.numbers_only(table, options)
    if table.notation == stamps.YEARLESS:
        return undated.yearless(table, options)
    for name in ("start", "epoch"):
        if getattr(options, name):
            raise CatalogError(f"the file has its own dates. Leave out --{name}.")
    dates, times, others = dated.time_columns(table, options.time_column)
    periods = next(
        (c for c in others if _PERIOD.fullmatch(c.name) and c.mostly(r"\d+([.,]0+)?")), None
    )
    if periods and options.kind == "price":
        table, others = _without_untraded(table, others, options)
    if times is None and not dated.has_time_of_day(dates):
        if slots := _slots(others):
            return _day_per_row(table, dates, slots, options)
        if periods:
            values = [column for column in others if column.number != periods.number]
            return _settlement(table, dates, periods, values, options)
    heading = dated.words(f"{dates.name} {times.name if times else ''}")
    return Layout(table, others, stamps.parse(dates, times, options.date_order), heading)


def _without_untraded(
    table: Table, others: list[Column], options: Options
) -> tuple[Table, list[Column]]:
    """Elexon writes a price of zero for a period in which nothing was traded."""
    volume = next((c for c in others if re.match(r"(market index )?volume", c.name, re.I)), None)
    if volume is None:
        return table, others
    untraded = numbers.parse(volume, options.decimal, table.separator, others) == 0
    blanked = {
        c.number: replace(c, cells=compute.if_else(untraded, "", c.cells))
        for c in others
        if "price" in c.name.lower()
    }
    notes = (f"{untraded.sum()} period(s) of zero volume taken as gaps",) * bool(untraded.any())
    columns = [blanked.get(c.number, c) for c in table.columns]
    others = [blanked.get(c.number, c) for c in others if c is not volume]
    return replace(table, columns=columns, notes=table.notes + notes), others


def _settlement(
    table: Table, dates: Column, periods: Column, values: list[Column], options: Options
) -> Layout:
    counts = periods.fields(r"(?P<n>\d{1,3})(?:[.,]0+)?", "is not a period. Correct it.")
    number = counts.integers("n").astype(np.int64)
    if "settlement" in dates.name.lower() and "settlement" in periods.name.lower():
        options = replace(options, stated_tz=None if options.tz else "Europe/London")
    elif not 46 <= number.max() <= 50:
        raise CatalogError(f"{periods.label} does not count half-hours. Give each row a time.")
    days = stamps.parse(dates, None, options.date_order).clock
    layout, beyond = _counted(table, values, days, number, 1800, options)
    periods.refuse(
        (number < 1) | beyond,
        f"is not a half-hour of that day in {layout.tz}. Correct it, or check --tz.",
    )
    return layout


def _counted(
    table: Table,
    values: list[Column],
    days: Integers,
    number: Integers,
    step_s: int,
    options: Options,
) -> tuple[Layout, Mask]:
    """Periods counted from 1 at local midnight, and which of them lie past their day's end."""
    tz = dated.zone(False, "", options, [])
    day_of, distinct = pd.factorize(days)
    begin, end = (
        undated.midnights(np.asarray(distinct) + later, tz)[day_of] for later in (0, DAY_S)
    )
    starts = begin + (number - 1) * step_s
    note = f"periods counted from midnight in {tz}"
    return Layout(table, values, dated.in_utc(starts), "", step_s, tz, (note,)), starts >= end


def _slots(columns: list[Column]) -> list[Column]:
    """The columns headed by times of day, or numbered through a day."""
    timed = [column for column in columns if _SLOT.search(column.name)]
    if len(timed) >= 23:
        backwards = sum(a.name > b.name for a, b in pairwise(timed)) > 0.75 * len(timed)
        return timed[::-1] if backwards else timed
    families: dict[tuple[str, str], dict[int, Column]] = {}
    for column in columns:
        if match := len(column.name) < 24 and _NUMBERED.fullmatch(column.name):
            families.setdefault((match[1], match[3]), {})[int(match[2])] = column
    whole = [
        [family[number] for number in sorted(family)]
        for family in families.values()
        if len(family) in (*_SLOTS_IN_A_DAY, *_PERIOD_STEPS_S)
        and min(family) <= 1
        and max(family) - min(family) == len(family) - 1
    ]
    return whole[0] if len(whole) == 1 else []


def _day_per_row(table: Table, dates: Column, slots: list[Column], options: Options) -> Layout:
    if options.column is not None or options.export_column is not None:
        raise CatalogError(
            "each row holds a whole day, so there is no column to choose. Use --where COLUMN=VALUE."
        )
    count, rows = len(slots), len(dates.lines)
    day, slot = np.divmod(np.arange(rows * count), count)
    timed = _SLOT.search(slots[0].name)
    names = {(_SLOT.sub("", c.name) if timed else re.sub(r"\d+", "", c.name)) for c in slots}
    if len(names) > 1:
        raise CatalogError("the times of day head more than one kind of column. Keep one kind.")
    cells = pa.concat_arrays([column.cells for column in slots]).take(slot * rows + day)
    values = Column(names.pop().strip() or "the day's readings", 1, cells, dates.lines[day])
    table = replace(table, columns=[values])
    midnights = stamps.parse(dates, None, options.date_order).clock[day]
    if not timed and count in _PERIOD_STEPS_S:
        step_s = _PERIOD_STEPS_S[count]
        layout, beyond = _counted(table, [values], midnights, slot + 1, step_s, options)
        values.refuse(
            beyond & values.matches(".*[1-9].*"),
            f"lies past the day's end in {layout.tz}. Check --tz.",
        )
        kept, table = np.flatnonzero(~beyond), table.take(np.flatnonzero(~beyond))
        written = dated.in_utc(layout.written.clock[kept])
        return layout._replace(table=table, values=table.columns, written=written)
    numbered = stamps.Stamps(np.arange(count) * (DAY_S // count), None, True, False)
    times = _times_of_day(slots) if timed else numbered
    written = times._replace(clock=midnights + times.clock[slot], offsets=None)
    return Layout(table, [values], written, dated.words(f"{dates.name} {values.name}"))


def _times_of_day(slots: list[Column]) -> stamps.Stamps:
    texts = [match["time"] for column in slots if (match := _SLOT.search(column.name))]
    header = Column("the header", 0, pa.array(texts), np.full(len(texts), slots[0].lines[0] - 1))
    pattern = stamps.HOUR_RANGE if header.mostly(stamps.HOUR_RANGE) else stamps.TIME_OF_DAY
    parts = header.fields(pattern, "is not a time of day. Correct it.")
    times = stamps.on_days(np.zeros(len(texts), dtype=np.int64), parts)
    if times.clock[-1] == 0 and not times.are_ranges:
        # A day that runs from 00:30 to 00:00 is stamped at the ends of its steps.
        times = times._replace(clock=np.append(times.clock[:-1], DAY_S), end_at_24=True)
    header.refuse(
        np.diff(times.clock, prepend=-1) <= 0,
        "is out of order. Each row must run from midnight to midnight.",
    )
    return times
