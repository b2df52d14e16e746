"""The error of `ageing: estimate` against simulating every year: `python -m benchmarks.ageing`."""

import tempfile
from pathlib import Path
from typing import Any

from tests.cases import run
from wattsweep.catalog import Catalog

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def study(ageing: str) -> dict[str, Any]:
    pv = {"weather": {"file": DATA / "weather/GBR_Birmingham.035340_IWEC.epw"}, "kwp": [0, 150]}
    loads = {"de_furniture_store": 2015, "de_metalworks": 2018}
    spot = {"file": DATA / "prices/n2ex_gb_2017_hourly_gbp.xls", "multiplier": 2.73}
    bands = {"bands": [{"price": 0.3, "hours": "16:00-19:00"}], "otherwise": 0.12}
    life = {"years": 20, "discount_rate": 0.05, "fade_per_year": 0.02, "pv_degradation": 0.005}
    return {
        "name": ageing,
        "timezone": "Europe/London",
        "period": {"start": "2017-01-01", "end": "2018-01-01"},
        "currency": "GBP",
        "buildings": {
            name: {
                "load": {
                    "file": DATA / f"load/{name}_15min_normalised.csv",
                    **{"unit": "W", "year": year, "annual_kwh": 300_000},
                },
                "pv": pv,
            }
            for name, year in loads.items()
        },
        "battery": {"energy_kwh": [25, 50, 100, 200, 400, 800], "c_rate": [0.25, 0.5, 1]},
        "strategies": ["self_consumption", "e0", "optimal"],
        "tariffs": {
            "spot": {"import_price": spot, "export_price": 0.004},
            "bands": {"import_price": bands, "export_price": 0.05},
        },
        "finance": life | {"ageing": ageing},
    }


def main() -> None:
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for ageing in ("estimate", "simulate"):
            found[ageing] = run(study(ageing), Catalog(folder))
    # With no capital cost, the NPV is the present value of the savings.
    exact = found["simulate"].npv
    error = (found["estimate"].npv / exact - 1)[exact > 1]
    print(f"{len(error)} scenarios that save anything. Error in the present value of savings:")
    print(f"median {error.median():+.2%}, from {error.min():+.2%} to {error.max():+.2%}")


if __name__ == "__main__":
    main()
