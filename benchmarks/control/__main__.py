"""What a real controller captures of the optimum: `python -m benchmarks.control`."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from tests.cases import run
from wattsweep.catalog import Catalog
from wattsweep.engine.dispatch.optimal import Optimal
from wattsweep.engine.dispatch.predictive import Predictive
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site

from .office import DEMAND_PER_KW, batteries, full_tariff, office
from .sam import sam_grid_kw

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FORECASTS = ["perfect", "persistence", "yesterday", "learned"]
LOADS = {
    "furniture shop": ("de_furniture_store_15min_normalised.csv", {"unit": "W", "year": 2015}),
    "metalworks": ("de_metalworks_15min_normalised.csv", {"unit": "W"}),
    "campus building": (
        "ucsd_east_campus_15min.csv",
        {"unit": "kW", "column": "RealPower", "tz": "America/Los_Angeles"},
    ),
}


def measured(name: str) -> dict[str, Any]:
    file, keys = LOADS[name]
    evening = {"price": 0.25, "hours": "16:00-21:00", "days": "weekdays"}
    return {
        "name": name,
        "timezone": keys.get("tz", "Europe/Berlin"),
        "period": {"start": "2018-01-01", "end": "2019-01-01"},
        "currency": "USD",
        "buildings": {name: {"load": {"file": DATA / "load" / file, "annual_kwh": 847_000} | keys}},
        "battery": {"energy_kwh": 400, "power_kw": 100, "soc_max": 0.9},
        "strategies": [{"predictive": {"forecast": FORECASTS}}, "optimal"],
        "tariffs": {
            "t": {
                "import_price": {"bands": [evening], "otherwise": 0.1},
                "export_price": 0.04,
                "demand_charge_per_kw_month": DEMAND_PER_KW,
            }
        },
    }


def on_measured_loads() -> None:
    print(f"Share of the optimal saving, by forecast: {', '.join(FORECASTS)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in LOADS:
            shares = run(measured(name), Catalog(folder)).optimal_share[: len(FORECASTS)]
            print(f"  {name:16}", *(f"{share:6.1%}" for share in shares))


def beside_sam() -> None:
    site = office(DATA)
    tariff, battery = full_tariff(site.clock), batteries()

    def bill_of(grid_kw: np.ndarray) -> float:
        flows = Site(site.clock, grid_kw, 0 * grid_kw)
        return simulate(flows, tariff, batteries(0, 0), Optimal()).bill.total[0]

    bills = {
        "no battery": bill_of(site.net_kw),
        "SAM peak shaving": bill_of(sam_grid_kw(site, "peak_shaving")),
        "SAM retail-rate dispatch": bill_of(sam_grid_kw(site, "retail_rate")),
        "predictive, 24 h": simulate(site, tariff, battery, Predictive("perfect", 24)).bill.total[
            0
        ],
        "predictive, 48 h": simulate(site, tariff, battery, Predictive("perfect")).bill.total[0],
        "optimal": simulate(site, tariff, battery, Optimal()).bill.total[0],
    }
    print("The office, with perfect forecasts: yearly bill, and share of the optimal saving")
    for name, bill in bills.items():
        share = (bills["no battery"] - bill) / (bills["no battery"] - bills["optimal"])
        print(f"  {name:26}{bill:9,.0f}{share:8.1%}")


if __name__ == "__main__":
    on_measured_loads()
    beside_sam()
