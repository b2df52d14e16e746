"""PVGIS's typical year and hourly series, as CSV or JSON."""

import json
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import CatalogError
from ..series import HOUR_S, Floats, Location, Series
from .fixed_layout import filled, picked, refuse_options, rows_of_data
from .instants import Instants, centred
from .options import Options
from .text import Row

SIGNATURE = re.compile(
    r"(?is)\A(?=.*Latitude \(decimal degrees\)).*?([,;\t|])[ \"]*(?:T2m|G[bd]?\([hi]\))[ \",;\t|\n]"
)

_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)")
_TIME = ("time", "time(utc)")
_WEATHER = {
    "g(h)": "ghi",
    "gb(n)": "dni",
    "gd(h)": "dhi",
    "t2m": "temp_air",
    "ws10m": "wind_speed",
    "rh": "relative_humidity",
    "sp": "pressure",
}
_IN_PLANE = ("g(i)", "gb(i)", "gd(i)", "gr(i)")


class _Facts(NamedTuple):
    """What the header says, NaN where it is silent. A tracker lacks a slope or an azimuth."""

    latitude: float
    longitude: float
    elevation: float
    offset_h: float
    slope: float
    azimuth: float
    peak_kw: float


_LABELS = (
    "latitude",
    "longitude",
    "elevation",
    "irradiance time offset",
    "slope",
    "azimuth",
    "nominal power",
)


def is_json(text: str) -> bool:
    head = text[:5000]
    return head.lstrip().startswith("{") and '"inputs"' in head and '"meteo_data"' in text


def read(rows: list[Row], origin: str, options: Options) -> Series:
    top = next((i for i, row in enumerate(rows) if _time_place(row) is not None), None)
    if top is None:
        raise CatalogError("this PVGIS file has no column of times. Get it again.")
    heading = "\n".join(",".join(filled(row)) for row in rows[:top]).replace("\u2212", "-")
    found = (
        re.search(rf"(?i){label}[^:\n]*:[\s,]*(-?\d+(?:[.,]\d+)?)", heading) for label in _LABELS
    )
    facts = _Facts(*(float(match[1].replace(",", ".")) if match else np.nan for match in found))
    body = rows_of_data(rows[top + 1 :], _time_place(rows[top]) or 0)
    return _series(facts, rows[top], body, origin, options)


def _time_place(header: Row) -> int | None:
    return next((i for i, cell in enumerate(header.cells) if cell.lower() in _TIME), None)


def read_json(text: str, origin: str, options: Options) -> Series:
    try:
        document = json.loads(text)
        inputs, outputs = document["inputs"], document["outputs"]
        records = outputs.get("tmy_hourly") or outputs["hourly"]
        place, plane = inputs["location"], inputs.get("mounting_system", {}).get("fixed", {})
        facts = _Facts(
            float(place["latitude"]),
            float(place["longitude"]),
            float(place["elevation"]),
            float(place.get("irradiance_time_offset", np.nan)),
            float(plane.get("slope", {}).get("value", np.nan)),
            float(plane.get("azimuth", {}).get("value", np.nan)),
            float(inputs.get("pv_module", {}).get("peak_power") or np.nan),
        )
        names = list(records[0])
        body = [
            Row(number, ["" if record[name] is None else str(record[name]) for name in names])
            for number, record in enumerate(records, 1)
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise CatalogError(
            f"this is not a whole PVGIS typical year or hourly series ({type(error).__name__}: "
            f"{error}). Get it again."
        ) from None
    return _series(facts, Row(0, names), body, origin, options)


def _series(facts: _Facts, header: Row, body: list[Row], origin: str, options: Options) -> Series:
    refuse_options("PVGIS", options)
    header = Row(header.line, [cell.lower() for cell in header.cells])
    table = picked(body, header, [n for n in (*_WEATHER, *_IN_PLANE, "p") if n in header.cells])
    typical, notes = "g(h)" in table, []
    if options.kind == "pv" and "p" in table:
        columns = {"value": table["p"] / 1000}
        notes.append(f"the output of {facts.peak_kw:g} kWp, after PVGIS's losses")
    elif options.kind == "weather":
        columns = {ours: table[theirs] for theirs, ours in _WEATHER.items() if theirs in table}
        columns = columns if typical else _horizontal(facts, table) | columns
    else:
        kind = "pv" if "p" in table else "weather"
        raise CatalogError(f"this PVGIS file holds no {options.kind}. Use --kind {kind}.")
    if typical and np.isnan(facts.offset_h):
        notes.append("the file gives no irradiance time offset, so its stamps are the instants")
    if abs(facts.offset_h) > 1:
        raise CatalogError("the irradiance time offset is over an hour. Get the file again.")
    place = _time_place(header) or 0
    stamps = (_STAMP.fullmatch(row.cells[place]) for row in body)
    instants = Instants(
        np.array([stamp.groups() if stamp else (0,) * 5 for stamp in stamps], dtype=np.float64),
        np.array([row.line for row in body]),
        columns,
        Location(facts.latitude, facts.longitude, facts.elevation),
        to_utc_s=round(np.nan_to_num(facts.offset_h) * HOUR_S),
    )
    series = centred(instants, options.kind, "PVGIS", origin, typical)
    return replace(series, notes=(*series.notes, *notes), attribution="PVGIS © European Union")


def _horizontal(facts: _Facts, table: dict[str, Floats]) -> dict[str, Floats]:
    """Irradiance in the array's plane is GHI only if the plane is level and fixed."""
    if facts.slope == 0 and not np.isnan(facts.azimuth):
        if "g(i)" in table:
            return {"ghi": table["g(i)"]}
        if {"gb(i)", "gd(i)"} <= table.keys():
            return {"ghi": table["gb(i)"] + table["gd(i)"]}
    cure = "Use --kind pv for its PV output, or get" if "p" in table else "Get"
    raise CatalogError(
        "this PVGIS series has irradiance on a tilted or tracking plane, which is not GHI. "
        f"{cure} a series with slope 0 or a typical year."
    )
