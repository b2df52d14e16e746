"""The cases on which a real controller is judged: six measured loads, each in 24 settings."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from wattsweep.catalog import Catalog, Series, read_file

SHARED = Path(__file__).resolve().parents[3] / "shared"
SAN_DIEGO, GERMANY = "America/Los_Angeles", "Europe/Berlin"
PEAK_KW, PV_PEAK_KW, YEAR = 300, 200, 2019


class Load(NamedTuple):
    path: str
    zone: str
    year: int


# The controller's settings were chosen on the first three, and the rest were not looked at.
TUNED_ON = {
    "east campus": Load("data/load/ucsd_east_campus_15min.csv", SAN_DIEGO, 2019),
    "furniture shop": Load("data/load/de_furniture_store_15min_normalised.csv", GERMANY, 2015),
    "metalworks": Load("data/load/de_metalworks_15min_normalised.csv", GERMANY, 2018),
}
HELD_OUT = {
    "library": Load("reference/control/ucsd_library_15min.csv", SAN_DIEGO, 2019),
    "social science": Load("reference/control/ucsd_social_science_15min.csv", SAN_DIEGO, 2019),
    "school": Load("reference/control/de_school_15min_normalised.csv", GERMANY, 2014),
}
LOADS = TUNED_ON | HELD_OUT
RECORDS = {
    "SDG&E": "sdge_al-tou.json",
    "SCE": "sce_tou-8_option_d.json",
    "PG&E": "pge_e-20_hand_edited_ratchet.json",
    "SMUD": "smud_ci-tod3.json",
}
TARIFFS: dict[str, Any] = {
    name: {"urdb": str(SHARED / "data" / "tariffs" / file)} for name, file in RECORDS.items()
} | {
    "monthly": {"import_price": 0.10, "export_price": 0.04, "demand_charge_per_kw_month": 20},
    "yearly": {
        "import_price": 0.15,
        "export_price": 0.06,
        "charges": {"peak": {"type": "demand", "price": 150, "per": "year"}},
    },
}


def _peak(series: Series, year: int) -> float:
    return float(series.frame.tz_convert(series.tz).loc[str(year), "value"].max())


def on_wall_clock(series: Series, zone: str) -> Series:
    """The same values at the same local times in another zone."""
    local = series.frame.tz_convert(series.tz).tz_localize(None)["value"]
    local = local[~local.index.duplicated()]
    ends = local.index[[0, -1]].tz_localize(zone).tz_convert("UTC")
    index = pd.date_range(ends[0], ends[1], freq=f"{series.step_s}s")
    values = local.reindex(index.tz_convert(zone).tz_localize(None)).to_numpy()
    frame = pd.DataFrame({"value": values}, index)
    return replace(series, frame=frame, tz=zone)


def load_of(name: str, catalog: Catalog) -> dict[str, Any]:
    """A study's `load`, scaled to the suite's peak."""
    path, zone, year = LOADS[name]
    keys = {"unit": "kW", "column": "RealPower", "tz": zone} if zone == SAN_DIEGO else {"unit": "W"}
    series = read_file(SHARED / path, "load", **keys | {"tz": zone})
    catalog.put(name, series)
    return {"series": name, "scale": PEAK_KW / _peak(series, year), "year": year, "fill": "profile"}


def study_of(name: str, catalog: Catalog, strategies: list[Any]) -> dict[str, Any]:
    """One load's 24 cases. Its series are put in the catalog."""
    zone = LOADS[name].zone
    path = SHARED / "reference/control/ucsd_mayer_hall_pv_15min.csv"
    pv = read_file(path, "pv", unit="kW", tz=SAN_DIEGO)
    catalog.put("roof", on_wall_clock(pv, zone))
    roof = {"series": "roof", "measured_kwp": _peak(pv, YEAR), "fill": "profile"}
    return {
        "name": name,
        "timezone": zone,
        "period": {"start": f"{YEAR}-01-01", "end": f"{YEAR + 1}-01-01"},
        "step": "15min",
        "currency": "USD",
        "buildings": {
            name: {"load": load_of(name, catalog), "pv": roof | {"kwp": [0, PV_PEAK_KW]}}
        },
        "battery": {"energy_kwh": [120, 400], "c_rate": 0.5},
        "strategies": strategies,
        "tariffs": TARIFFS,
    }
