"""Satellite readings, each true of one instant, into steps with that instant at their middle."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import DAY_S, HOUR_S, Floats, Integers, Location, Series, duration, regular_index
from .weather import usable_columns

_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Instants(NamedTuple):
    """`clock` has a row of year, month, day, hour and minute for each line of the file."""

    clock: Floats
    lines: Integers
    columns: dict[str, Floats]
    location: Location
    tz: str = "UTC"
    to_utc_s: int = 0


def centred(instants: Instants, kind: str, name: str, origin: str, typical: bool) -> Series:
    """PV is modelled with the sun at the middle of a step, which must be the reading's instant."""
    latitude, longitude, altitude = instants.location
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) < 9000):
        raise CatalogError("the latitude, longitude or elevation is missing or impossible.")
    times, first = np.unique(_times(instants, typical), return_index=True)
    _refuse_clashes(instants, typical, times, first)
    strides, counts = np.unique(np.diff(times), return_counts=True)
    if not len(strides) or (step_s := int(strides[counts.argmax()])) > HOUR_S:
        raise CatalogError("at least two rows are needed, an hour or less apart.")
    rows, off_step = np.divmod(times - times[0], step_s)
    if off_step.any() or rows[-1] > 20 * len(rows):
        line = instants.lines[first[off_step.argmax() if off_step.any() else -1]]
        raise CatalogError(f"line {line} is off the step of {duration(step_s)}. Correct its time.")
    columns = {}
    for column, values in instants.columns.items():
        columns[column] = np.full(rows[-1] + 1, np.nan)
        columns[column][rows] = values[first]
    notes = [f"{name}{' typical year' * typical}; each step is centred on its reading's instant"]
    if kind == "weather":
        columns = usable_columns(columns, name, notes)
    index = regular_index(int(times[0]) + instants.to_utc_s - step_s // 2, step_s, rows[-1] + 1)
    return Series(
        kind,
        pd.DataFrame(columns, index=index),
        step_s,
        instants.tz,
        origin,
        location=instants.location,
        typical_year=typical,
        notes=tuple(notes),
    )


def _times(instants: Instants, typical: bool) -> Integers:
    clock = instants.clock
    within = (clock >= (1900, 1, 1, 0, 0)) & (clock <= (2099, 12, 31, 23, 59))
    valid = np.asarray(within.all(axis=1))
    year, month, day, hour, minute = np.where(valid[:, None], clock, 1).astype(np.int64).T
    if typical:
        year = 1992 if ((month == 2) & (day == 29)).any() else 1990
    valid &= day <= _MONTH_DAYS[month - 1] + ((month == 2) & (year % 4 == 0))
    if not valid.all():
        raise CatalogError(f"line {instants.lines[valid.argmin()]} has no valid time. Correct it.")
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + day - 1
    return days * DAY_S + hour * HOUR_S + minute * 60


def _refuse_clashes(instants: Instants, typical: bool, times: Integers, first: Integers) -> None:
    original = first[np.searchsorted(times, _times(instants, typical))]
    for values in instants.columns.values():
        if (clash := ~np.isclose(values, values[original], 0, 0, equal_nan=True)).any():
            one, other = instants.lines[[original[clash.argmax()], clash.argmax()]]
            raise CatalogError(f"lines {one} and {other} differ for one time. Remove one.")
