"""Seeded studies that cross all that can make savings bend or jump as a battery ages.

They have no costs, so that `battery_npv` is the present value of the battery's savings and fees.
"""

from typing import Any

import numpy as np
import pandas as pd

from tests import cases
from wattsweep.catalog import Catalog

Keys = dict[str, Any]

BANDS = {"bands": [{"price": 0.32, "hours": "16:00-19:00"}], "otherwise": 0.12}
TIERS = [{"price": 0.1, "up_to_kwh": 9000}, {"price": 0.25}]
WINTER_PEAK = {"when": {"months": "nov-mar", "hours": "08:00-19:00"}, "ratchet": {"share": 0.8}}
TARIFFS: dict[str, Keys] = {
    "flat": {"import_price": 0.22, "export_price": 0.05},
    "bands": {"import_price": BANDS, "export_price": 0.05},
    "spot": {"import_price": {"series": "spot", "adder": 0.05}, "export_price": {"series": "spot"}},
    "demand": {"import_price": BANDS, "demand_charge_per_kw_month": 15},
    "ratchet": {
        "import_price": 0.15,
        "charges": {"peak": {"type": "demand", "price": 20} | WINTER_PEAK},
    },
    "tiers": {"charges": {"blocks": {"type": "tiered_energy", "tiers": TIERS}}},
    "net_metering": {"import_price": BANDS, "charges": {"net": {"type": "net_metering"}}},
    "minimum": {
        "import_price": BANDS,
        "export_price": 0.05,
        "charges": {"least": {"type": "minimum", "per_month": 1200}},
    },
}
NEED_A_SOLVER = ("ratchet", "tiers", "net_metering", "minimum")
STRATEGIES: dict[str, Keys] = {
    **{name: {} for name in ("none", "self_consumption", "e7", "e5", "e0", "peak_shaving")},
    **{name: {} for name in ("hybrid", "predictive", "optimal")},
    "time_of_use": {"charge": "00:00-06:00", "discharge": "16:00-19:00"},
    "grid_limit": {"limit_kw": 55},
    "soc_reference": {"threshold_kw": 50},
}


def _put_series(rng: np.random.Generator, catalog: Catalog) -> None:
    times = pd.date_range("2023", "2024", freq="h", inclusive="left")
    hour, day = times.hour.to_numpy(), times.day_of_year.to_numpy() - 1
    summer = -np.cos(2 * np.pi * day / 365)
    opens, closes = rng.integers(6, 10), rng.integers(16, 22)
    busy = (hour >= opens) & (hour < closes) & (times.day_of_week < rng.choice([5, 7]))
    weather = rng.normal(1, 0.12, 365)[day] * (1 + rng.uniform(-0.3, 0.3) * summer)
    load = (10 + 35 * busy * weather) * rng.lognormal(0, rng.uniform(0.02, 0.25), len(hour))
    sun = np.maximum(np.cos((hour - 12) / 12 * np.pi) + 0.3 * summer - 0.1, 0)
    price = 0.08 + 0.04 * np.sin((hour - 11) / 12 * np.pi) + rng.normal(0, 0.015, len(hour))
    for name, kind, values, more in (
        ("load", "load", load, {}),
        ("sun", "pv", 0.7 * sun * rng.uniform(0.15, 1, 365)[day], {}),
        ("spot", "price", np.abs(price), {"currency": "GBP"}),
    ):
        catalog.put(name, cases.series(kind, values, "2023-01-01", **more))


def _service(rng: np.random.Generator) -> Keys:
    response = {"type": "frequency_response", "fee_per_kw_hour": 0.01, "when": "00:00-05:00"}
    market = {"type": "capacity_market", "fee_per_kw_year": 30, "when": "19:00-21:00"}
    service = response if rng.random() < 0.5 else market | {"duration_hours": 2}
    service |= {"minimum_kw": float(rng.choice([0, rng.uniform(10, 80)]))}
    return service | ({"outlook": [1, 1.5, 0.8, 0.5]} if rng.random() < 0.3 else {})


def _strategy(rng: np.random.Generator, name: str) -> Keys:
    keys = STRATEGIES[name]
    if name == "none" or rng.random() < 0.3:
        keys = keys | {"services": [_service(rng)]}
    if rng.random() < 0.1:
        other = {"none": {"services": [_service(rng) | {"when": "00:00-24:00"}]}}
        return {"best_each_year": {"of": [{name: keys}, other]}}
    return {name: keys}


def _finance(rng: np.random.Generator, physics: bool) -> Keys:
    finance = {"years": int(rng.integers(10, 26)), "discount_rate": rng.uniform(0, 0.08)}
    finance["pv_degradation"] = float(rng.choice([0, 0.005, 0.01]))
    if not physics:
        finance["fade_per_year"] = rng.uniform(0.005, 0.03)
        finance["fade_per_cycle"] = float(rng.choice([0, 0, 3e-5]))
    lives = [{}, {"battery_life_years": rng.uniform(7, 15)}, {"battery_life_cycles": 4000}]
    return finance | lives[rng.integers(3)]


def generated(seed: int, number: int, catalog: Catalog, strategies: Any = STRATEGIES) -> Keys:
    """A study of four batteries. Its series are put in the catalog."""
    rng = np.random.default_rng([seed, number])
    _put_series(rng, catalog)
    strategy, tariff = (str(rng.choice(list(names))) for names in (strategies, TARIFFS))
    physics = rng.random() < 0.2
    period = {"start": "2023-01-01", "end": "2024-01-01"}
    if strategy == "optimal" and tariff in NEED_A_SOLVER:
        period = {"start": "2023-03-01", "end": "2023-03-15"}
    elif rng.random() < 0.15:
        period = {"start": "2023-02-01", "end": "2023-05-01"}
    pv = {"series": "sun", "measured_kwp": 1, "kwp": float(rng.choice([0, 60, 150, 250]))}
    building = {"load": "load", "pv": pv} | ({"import_limit_kw": 75} if rng.random() < 0.1 else {})
    battery = {
        "energy_kwh": (np.array([20, 60, 150, 400]) * rng.uniform(0.7, 1.4, 4)).round().tolist(),
        "c_rate": float(rng.choice([0.25, 0.5, 1])),
    }
    battery |= {"physics": {}} if physics else {}
    battery |= {"soc_initial": 0.6} if rng.random() < 0.1 else {}
    return cases.study(
        period=period,
        buildings={"site": building},
        battery=battery,
        strategies=[_strategy(rng, strategy)],
        tariffs={tariff: TARIFFS[tariff]},
        finance=_finance(rng, physics),
    )
