"""The error of `ageing: estimate` against simulating every year: `python -m benchmarks.ageing`."""

import argparse
import tempfile
from typing import Any
from unittest.mock import patch

import pandas as pd

from tests.ageing_cases import generated
from tests.cases import run
from wattsweep.catalog import Catalog
from wattsweep.scenarios.simulation import sweep

LIMITS = ["limits_met", "shortfall_kwh", "shortfall_kw", "reserve_shortfall_kwh"]
TARGET = 0.005


def counted(study: dict[str, Any], ageing: str, catalog: Catalog) -> pd.DataFrame:
    """The results, with the mean number of simulations for a row."""
    with patch.object(sweep, "simulate", wraps=sweep.simulate) as simulate:
        rows = run(study | {"finance": study["finance"] | {"ageing": ageing}}, catalog)
    batteries = sum(len(call.args[2]) for call in simulate.call_args_list)
    return rows.assign(simulations=batteries / len(rows))


def compared(seed: int, number: int) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        catalog = Catalog(folder)
        study = generated(seed, number, catalog)
        estimate, exact = (counted(study, ageing, catalog) for ageing in ("estimate", "simulate"))
    return exact[["strategy", "tariff", "battery_kwh", "battery_npv"]].assign(
        seed=seed,
        number=number,
        error=(estimate.battery_npv - exact.battery_npv) / exact.battery_npv.abs().clip(lower=1e-3),
        same_limits=(estimate[LIMITS] == exact[LIMITS]).all(axis=1),
        estimate=estimate.simulations,
        simulate=exact.simulations,
    )


def summary(rows: pd.DataFrame) -> pd.Series:
    error = rows.error.abs()
    return pd.Series(
        {
            "scenarios": len(rows),
            "median error": f"{error.median():.3%}",
            "99th percentile": f"{error.quantile(0.99):.3%}",
            "worst": f"{error.max():.3%}",
            "simulations": f"{rows.estimate.mean():.1f}",
            "by simulate": f"{rows.simulate.mean():.1f}",
        }
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[3, 4], help="0 to 2 were tuned on")
    parser.add_argument("--studies", type=int, default=200, help="for each seed")
    arguments = parser.parse_args()
    numbers = range(arguments.studies)
    rows = pd.concat([compared(seed, number) for seed in arguments.seeds for number in numbers])
    earning = rows[rows.battery_npv.abs() > 1e-6]
    print("Error in the present value of savings and fees, where there are any:")
    for by in ("strategy", "tariff"):
        print(earning.groupby(by).apply(summary).to_string(), end="\n\n")
    print(summary(earning).to_string())
    missed = rows[(rows.error.abs() > TARGET) | ~rows.same_limits]
    print(f"\n{len(missed)} are out by over {TARGET:.1%}, or differ in their limits.")
    if len(missed):
        print(missed.to_string(index=False))
    return int(len(missed) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
