"""A table with one row for each step: choose its values and make the series."""

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import HOUR_S, Floats, Series, regular_index
from . import dated, numbers, registers, timeline, units
from .cells import Column
from .dated import Layout
from .options import Options
from .table import listing
from .timeline import Readings

_NO_VALUE_CODES = (-9999, -99999, -999.9, -9999.9)


def read(layout: Layout, origin: str, options: Options) -> Series:
    written, notes = layout.written, [*layout.table.notes, *layout.notes]
    step_s = layout.step_s or timeline.find_step(
        written.clock if written.offsets is None else written.clock - written.offsets
    )
    export = None
    if options.export_column is not None:
        export = layout.table.column(str(options.export_column), "--export-column")
    column = _value_column(layout, options.column, export)
    values = _values(layout, column, options, notes)
    (unit, unit_note), tz = _unit_and_zone(layout, column, options, notes)
    notes.insert(0, f"{column.label}: {unit_note}")
    back_s = 0
    if options.cumulative:
        notes.insert(1, "each step's energy is the rise from one reading to the next")
    else:
        at_end = dated.stamped_at_end(written, layout.heading, options.stamp)
        notes.insert(1, f"stamps taken as the {'end' if at_end else 'start'} of each step")
        back_s = step_s * at_end

    def channel(column: Column, values: Floats, unit: units.Unit) -> pd.Series:
        readings = Readings(written.clock, values, column.lines)
        if written.offsets is None:
            readings = timeline.to_utc(readings, tz, back_s, notes)
        else:
            readings = readings._replace(times=written.clock - written.offsets - back_s)
        start_s, grid = timeline.on_grid(readings, step_s, notes)
        if options.cumulative and not unit.per_step:
            raise CatalogError("--cumulative needs a unit of energy, such as --unit kWh.")
        if options.cumulative:
            grid = registers.differences(grid, start_s, step_s, column.label, notes)
        elif unit.per_step:
            registers.refuse_running_total(grid, column.label)
        return pd.Series(grid * unit.factor(step_s), regular_index(start_s, step_s, len(grid)))

    result = channel(column, values, unit)
    if options.total_kwh is not None:
        _check_shares(float(result.sum()) * step_s / HOUR_S / options.total_kwh, column)
    if export is not None:
        sent = _values(layout, export, options, notes)
        for part, readings in ((column, values), (export, sent)):
            part.refuse(readings < 0, "is negative. Give imports and exports as positive numbers.")
        sent_unit, sent_note = _unit(layout, export, options)
        notes.append(f"net load, less {export.label}: {sent_note}")
        result -= channel(export, sent, sent_unit).reindex(result.index)
        if result.isna().all():
            raise CatalogError("no step has both an import and an export. Check --export-column.")
    elif options.kind in ("load", "pv") and (result < 0).any():
        notes.append(f"{(result < 0).sum()} value(s) are negative")
    frame, said = result.to_frame("value"), tuple(dict.fromkeys(notes))
    return Series(options.kind, frame, step_s, tz, origin, unit.currency, notes=said)


def _value_column(layout: Layout, asked: str | None, export: Column | None) -> Column:
    taken = export.number if export else None
    if asked is not None:
        column = layout.table.column(str(asked), "--column")
        if column.number == taken:
            raise CatalogError("--column and --export-column name one column. Change one.")
        return column
    candidates = [c for c in layout.values if c.number != taken and numbers.holds_numbers(c)]
    if not candidates:
        raise CatalogError("no column holds numbers beside the stamps.")
    if len(candidates) > 1:
        raise CatalogError(
            f"several columns hold numbers. Give --column a name or number: {listing(candidates)}."
        )
    return candidates[0]


def _values(layout: Layout, column: Column, options: Options, notes: list[str]) -> Floats:
    decimal = options.decimal
    if decimal is None and options.kind == "frequency":
        # No grid runs at thousands of hertz, so the mark in 50,039 is a decimal one.
        decimal = "," if column.shaped(".*,.*").any() else "."
    values = numbers.parse(column, decimal, layout.table.separator, layout.values)
    coded = np.isin(values, _NO_VALUE_CODES)
    if coded.any():
        notes.append(f"{coded.sum()} value(s) of {values[coded][0]:g} taken as gaps")
    return np.where(coded, np.nan, values)


def _unit(layout: Layout, column: Column, options: Options) -> tuple[units.Unit, str]:
    shares = (options.unit or "").strip().lower() == "fraction" and options.kind in ("load", "pv")
    if shares != (options.total_kwh is not None):
        raise CatalogError("--unit fraction and --total-kwh go together, for load or pv.")
    if total := options.total_kwh:
        return units.Unit(total, per_step=True), f"values read as shares of {total:,.10g} kWh"
    return units.resolve(options.kind, options.unit, column.name, layout.table.title)


def _unit_and_zone(
    layout: Layout, column: Column, options: Options, notes: list[str]
) -> tuple[tuple[units.Unit, str], str]:
    """Both, or one error that asks for all that is lacking."""
    unit, tz, faults = None, None, []
    try:
        unit = _unit(layout, column, options)
    except CatalogError as error:
        faults.append(str(error))
    try:
        has_offsets = layout.written.offsets is not None
        tz = layout.tz or dated.zone(has_offsets, layout.heading, options, notes)
    except CatalogError as error:
        faults.append(str(error))
    if unit is None or tz is None:
        raise CatalogError(" Also, ".join(faults))
    return unit, tz


def _check_shares(total: float, column: Column) -> None:
    if abs(total - 1) > 0.005:
        raise CatalogError(
            f"{column.label} sums to {total:.6g}, not 1, so it does not hold fractions of a total. "
            "Check --unit."
        )
