"""The measured homes, with 4 kWp of PV, on the Agile prices of 2023."""

from typing import Any, NamedTuple

from wattsweep.catalog import Catalog, read_file

from .suite import SHARED, on_wall_clock

LONDON = "Europe/London"


class Home(NamedTuple):
    file: str
    keys: dict[str, Any]
    year: int  # that stands in for the period's first
    start: str
    end: str


_SYDNEY = {"unit": "kW", "tz": "UTC+10:00"}
HOMES = {
    "London 1": Home(
        "lcl_MAC000002.csv", {"unit": "kWh", "tz": "UTC"}, 2013, "2023-01-01", "2024-01-01"
    ),
    "London 2": Home(
        "lcl_MAC003908.csv", {"unit": "kWh", "tz": "UTC"}, 2013, "2023-01-01", "2023-11-01"
    ),
    "Paris": Home(
        "uci_household_1min_2007h1.zip",
        {"unit": "kW", "tz": "UTC", "column": "Global_active_power"},
        2007,
        "2023-01-01",
        "2023-06-26",
    ),
    "Sydney": Home(
        "ausgrid_customer12_2011-2012.csv",
        _SYDNEY | {"column": "GC"},
        2011,
        "2023-07-08",
        "2024-05-01",
    ),
}


def study_of(name: str, catalog: Catalog, strategies: list[Any]) -> dict[str, Any]:
    """Four cases: two batteries, and two prices for exports. Only Sydney's PV is measured."""
    home, data = HOMES[name], SHARED / "data"
    load = read_file(data / "load" / home.file, "load", **home.keys)
    pv: dict[str, Any] = {"weather": {"file": str(data / "weather/GBR_Birmingham.035340_IWEC.epw")}}
    if name == "Sydney":
        own = read_file(data / "load" / home.file, "pv", column="GG", **_SYDNEY)
        catalog.put("home roof", on_wall_clock(own, LONDON))
        load = on_wall_clock(load, LONDON)
        pv = {"series": "home roof", "year": home.year, "measured_kwp": 1.04}
    catalog.put(name, load)
    catalog.put(
        "agile", read_file(data / "prices/octopus_agile_2023-2024.csv", "price", unit="p/kWh")
    )
    agile = {"series": "agile", "published": "16:00"}
    return {
        "name": name,
        "timezone": LONDON,
        "period": {"start": home.start, "end": home.end},
        "step": "30min",
        "currency": "GBP",
        "buildings": {
            name: {
                "load": {"series": name, "year": home.year, "fill": "profile"},
                "pv": pv | {"kwp": 4},
            }
        },
        "battery": {"energy_kwh": [5, 10], "c_rate": 0.5},
        "strategies": strategies,
        "tariffs": {"agile": {"import_price": agile, "export_price": [0.05, 0.15]}},
    }
