"""EPW and TMY3 typical years, parsed by pvlib."""

import calendar
import io
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import HOUR_S, Floats, Location, Series, regular_index
from .fixed_layout import refuse_options
from .options import Options, fixed_zone
from .text import Row, delimited_rows

# A typical year's months come from different years; it is stored in one, by its length in hours.
_STORED_YEAR = {8760: 1990, 8784: 1992}
# Values outside these ranges are the formats' codes for 'missing' (9999, 99.9, -9900 and so on).
_VALID = {
    "ghi": (0, 2000),
    "dni": (0, 2000),
    "dhi": (0, 2000),
    "temp_air": (-90, 70),
    "wind_speed": (0, 90),
    "relative_humidity": (0, 110),
    "pressure": (30_000, 120_000),
}
_OPTIONAL = ("relative_humidity", "pressure")
_SIGNATURES = {
    "EPW": re.compile(r'^ *"?LOCATION"? *([,;\t|])', re.MULTILINE),
    "TMY3": re.compile(r'Date \(MM/DD/YYYY\)"? *([,;\t|]) *"?Time \(HH:MM\)'),
}
_HEADER_ROWS = {"EPW": 8, "TMY3": 2}


class WeatherFormat(NamedTuple):
    name: str
    separator: str


def recognise(text: str) -> WeatherFormat | None:
    head = text[:20_000]
    for name, signature in _SIGNATURES.items():
        if (match := signature.search(head)) and (name != "EPW" or "DATA PERIODS" in head.upper()):
            return WeatherFormat(name, match[1])
    return None


def read(text: str, form: WeatherFormat, origin: str, options: Options) -> Series:
    _refuse_options(form.name, options)
    rows = _without_titles(list(delimited_rows(text, form.separator)), form.name)
    _refuse_mixed_marks(rows[_HEADER_ROWS[form.name] :])
    body = rows[_HEADER_ROWS[form.name] :]
    if len(body) not in _STORED_YEAR:
        raise CatalogError(
            f"this {form.name} file has {len(body)} rows of data. Give a whole year of hourly "
            "rows: 8760, or 8784 in a leap year."
        )
    data, location, offset_h = _parse(rows, form)
    new_year_s = calendar.timegm((_STORED_YEAR[len(body)], 1, 1, 0, 0, 0))
    _check_order(data, body, new_year_s)
    notes = [f"{form.name} typical year, in local standard time"]
    found = {name: _numbers(data[name].to_numpy(), name, body) for name in _VALID}
    columns = usable_columns(found, form.name, notes)
    index = regular_index(new_year_s - round(offset_h * HOUR_S), HOUR_S, len(body))
    return Series(
        "weather",
        pd.DataFrame(columns, index=index),
        HOUR_S,
        fixed_zone(offset_h),
        origin,
        location=location,
        typical_year=True,
        notes=tuple(notes),
    )


def usable_columns(found: dict[str, Floats], source: str, notes: list[str]) -> dict[str, Floats]:
    """Weather with the codes for 'missing' made gaps, and no optional column that has any."""
    columns = {}
    for name, values in found.items():
        lowest, highest = _VALID[name]
        columns[name] = np.where((values >= lowest) & (values <= highest), values, np.nan)
        if name not in _OPTIONAL and np.isnan(columns[name]).all():
            raise CatalogError(f"this {source} file has no values of {name}. Use another.")
        if name in _OPTIONAL and (np.isnan(columns[name]) & ~np.isnan(found["ghi"])).any():
            notes.append(f"left out {name}, which has gaps")
            del columns[name]
    return columns


def _without_titles(rows: list[Row], name: str) -> list[Row]:
    first_cell, rows_above = ("LOCATION", 0) if name == "EPW" else ("Date (MM/DD/YYYY)", 1)
    found = next((i for i, row in enumerate(rows) if row.cells[0] == first_cell), 0)
    return rows[max(found - rows_above, 0) :]


def _refuse_mixed_marks(body: list[Row]) -> None:
    """With both marks in use, one of them parts thousands, and pvlib would read 1.013 for 1013."""
    texts = ["\t".join(row.cells) for row in body]
    with_comma = next((row for row, text in zip(body, texts, strict=True) if "," in text), None)
    if with_comma and any("." in text for text in texts):
        raise CatalogError(
            f"line {with_comma.line} has a comma in a number, and the file has points too. "
            "Save it without thousands separators."
        )


def _refuse_options(name: str, options: Options) -> None:
    if options.kind != "weather":
        raise CatalogError(f"this is weather in {name} format. Use --kind weather.")
    refuse_options(name, options)


def _parse(rows: list[Row], form: WeatherFormat) -> tuple[pd.DataFrame, Location, float]:
    """The data with pvlib's names and columns month, day and hour (ending), place and offset."""
    from pvlib import iotools  # Takes a second to import, which other formats need not wait for.

    # pvlib splits at commas, so a re-saved file is put back into that form.
    mark = " " if form.separator == "," else "."
    lines = (",".join(cell.replace(",", mark) for cell in row.cells) for row in rows)
    text = io.StringIO("\n".join(line.rstrip(",").replace('"', "") for line in lines))
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            if form.name == "EPW":
                data, header = iotools.read_epw(text, coerce_year=_STORED_YEAR[8784])
                data["pressure"] = data["atmospheric_pressure"]
            else:
                data, header = iotools.read_tmy3(text, map_variables=True)
                date = data["Date (MM/DD/YYYY)"].str.split("/")
                data["month"], data["day"] = date.str[0].astype(int), date.str[1].astype(int)
                data["hour"] = data["Time (HH:MM)"].str.split(":").str[0].astype(int)
                data["pressure"] = data["pressure"].astype(float) * 100  # From mbar.
        data = data.loc[:, ["month", "day", "hour", *_VALID]]
        location = Location(*(float(header[key]) for key in Location._fields))
        offset_h = float(header["TZ"])
    except (ValueError, KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise CatalogError(f"this {form.name} file is damaged ({cause}). Get it again.") from None
    if not (
        abs(location.latitude) <= 90 and abs(location.longitude) <= 180 and abs(offset_h) <= 14
    ):
        raise CatalogError("line 1 has an impossible latitude, longitude or zone. Correct it.")
    return data, location, offset_h


def _check_order(data: pd.DataFrame, body: list[Row], new_year_s: int) -> None:
    starts = pd.Series(regular_index(new_year_s, HOUR_S, len(body))).dt
    # Some writers end a day with 00:00 of the next in place of 24:00.
    ends = pd.Series(regular_index(new_year_s + HOUR_S, HOUR_S, len(body))).dt
    found = data[["month", "day", "hour"]].to_numpy()
    as_24 = (found == np.column_stack([starts.month, starts.day, starts.hour + 1])).all(axis=1)
    as_00 = (found == np.column_stack([ends.month, ends.day, ends.hour])).all(axis=1)
    if not (as_24 | as_00).all():
        raise CatalogError(
            f"line {body[int(np.argmin(as_24 | as_00))].line} is out of sequence. The rows must "
            "run hour by hour from 1 January to 31 December."
        )


def _numbers(cells: np.ndarray, name: str, body: list[Row]) -> np.ndarray:
    values = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=np.float64)
    faulty = np.flatnonzero(np.isnan(values) & ~pd.isna(cells))
    if len(faulty):
        row = faulty[0]
        raise CatalogError(
            f"line {body[row].line}: {cells[row]!r} for {name} is not a number. Correct it."
        )
    return values
