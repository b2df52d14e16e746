"""The commercial paper's study, with each of the suite's loads in place of its stand-in."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from tests.cases import run
from wattsweep.catalog import Catalog

from .suite import PEAK_KW, load_of, on_wall_clock

STUDIES = Path(__file__).resolve().parents[2] / "tests" / "papers" / "studies"
_PEAK_KW = 250  # so that the battery's 50 kW are a fifth of it, as in the paper
_PAPERS_INPUTS = {"battery_kwh": -1, "cost_per_kwh": -1, "demand_charge_per_kw_month": 1}


def _study(file: str, load: dict[str, Any]) -> dict[str, Any]:
    text = (STUDIES / file).read_text("utf-8").replace("file: ../", f"file: {STUDIES}/../")
    study = yaml.safe_load(text)
    for building in study["buildings"].values():
        building["load"][0] = load
    return study


def findings(name: str, catalog: Catalog) -> dict[str, Any]:
    """Whether each holds, and the highest battery price at which a sample pays."""
    load = load_of(name, catalog)
    catalog.put(name, on_wall_clock(catalog.read(name), "Europe/Stockholm"))
    load["scale"] *= _PEAK_KW / PEAK_KW
    table = run(_study("commercial.yaml", load), catalog)
    papers = table[(table.strategy == "hybrid") & (table.forecast == "persistence")]
    saving = papers.pivot(index="building", columns="pv_kwp", values="saving")
    samples = run(_study("commercial-monte-carlo.yaml", load), catalog)
    own: Any = samples[(samples.building == "stockholm") & (samples.pv_kwp == 0)]
    axes = list(own.columns[: own.columns.get_loc("load_kwh")])
    inputs = own[axes].drop(columns="sample").select_dtypes("number")
    pearson: pd.Series = inputs.loc[:, inputs.nunique() > 1].corrwith(own.npv)
    highest = samples[samples.npv > 0].cost_per_kwh.max()
    return {
        "NPV below 0 at 500": bool((table.npv < 0).all()),
        "pays from 200-300": bool(200 <= highest <= 300),
        "highest price that pays": round(highest) if highest > 0 else None,
        "three signs": all(pearson[key] * sign > 0 for key, sign in _PAPERS_INPUTS.items()),
        "three strongest": set(pearson.abs().nlargest(3).index) == set(_PAPERS_INPUTS),
        "PV lowers worth": bool((saving[150] < saving[0]).all()),
        "at how many sites": int((saving[150] < saving[0]).sum()),
    }
