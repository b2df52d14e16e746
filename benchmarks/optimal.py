"""`optimal` against HiGHS's solve alone, on convex energy prices."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests.judge import judge_lp, time_lp
from wattsweep.engine.billing.energy import EnergyCharge, ExportCredit
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.optimal import Optimal, problem_of
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site

from .measure import Result, Side, best_of, cpu_seconds
from .office import data_file, office, sweep, time_of_use

TARGET = 400
TOLERANCE = 1e-9


def on_time_of_use(data: Path) -> Result:
    site = office(data)
    return _compare(site, time_of_use(site.clock))


def on_spot_prices(data: Path) -> Result:
    """A new price each hour is the harder case: Germany 2019, plus 0.10 on import."""
    site = office(data)
    table = pd.read_csv(data_file(data, "prices/entsoe_de_2019_hourly.csv"))
    spot = table.iloc[:, 1].dropna().to_numpy(np.float64) / 1000
    charges = EnergyCharge("energy", spot + 0.10), ExportCredit("export", spot.clip(0))
    return _compare(site, Tariff(site.clock, charges))


def _compare(site: Site, tariff: Tariff) -> Result:
    batteries, problem = sweep(16), problem_of(site, tariff)
    sample = [15, 136, 240]  # the shortest, a middle and the longest duration

    def bills() -> np.ndarray:
        return simulate(site, tariff, batteries, Optimal()).bill.total

    least = np.array([judge_lp(problem, batteries, index).cost for index in sample])
    error = np.abs(bills()[sample] / least - 1).max()
    if not error <= TOLERANCE:
        raise AssertionError(f"the bill differs from HiGHS's by {error:.1e} of it")
    ours, peer = best_of(
        lambda: cpu_seconds(bills) / len(batteries),
        lambda: sum(time_lp(problem, batteries, index) for index in sample) / len(sample),
    )
    return Result(
        Side("wattsweep", f"solve, replay, meter and bill for {len(batteries)} batteries", ours),
        Side("HiGHS", f"the solve alone, cold, default settings, for {len(sample)} of them", peer),
        TARGET,
        f"the bills differ by at most {error:.0e}, relative",
    )


CASES = {"optimal": on_time_of_use, "optimal_spot": on_spot_prices}
