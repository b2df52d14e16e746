"""A household's year at 1-minute steps, against bslib."""

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from wattsweep.engine.battery import Batteries
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.efficiency import mean_and_curve
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site
from wattsweep.scenarios.inputs.calendar import Calendar
from wattsweep.scenarios.inputs.loads.household import household_kw
from wattsweep.scenarios.schema.loads.household import Household

from .measure import Result, Side, best_of, cpu_seconds
from .office import PV_KW, office, time_of_use
from .peers import bslib_year

CURVE = np.array([[0, 0.2, 0.4, 1], [0.73, 0.89, 0.89, 0.71]])  # Jankowiak et al., table 3
ENERGY_KWH, POWER_KW, PV_KWP = 8.0, 5.0, 2.0


def household(data: Path) -> Result:
    site = _site(data)
    tariff, rule = time_of_use(site.clock), SelfConsumption(dead_band_kw=0.033)
    bslib, few, many = bslib_year(site, ENERGY_KWH, POWER_KW), _sweep(4), _sweep(16)

    def bills(batteries: Batteries) -> Callable[[], object]:
        return lambda: simulate(site, tariff, batteries, rule).bill.total

    ours, peer = best_of(lambda: cpu_seconds(bills(many)) / len(many), lambda: cpu_seconds(bslib))
    our_kwh = simulate(site, tariff, _sweep(1), rule).discharge_kwh[0]
    memory = " and ".join(f"{_peak_mb(bills(b)):.1f} MB for {len(b):,}" for b in (few, many))
    return Result(
        Side("wattsweep", f"dispatch, efficiency curve and bill for {len(many):,} batteries", ours),
        Side("bslib", "its generic AC system stepped in Python; no bill", peer),
        300,
        f"8 kWh delivers {our_kwh:,.0f} kWh a year, and {bslib():,.0f} with bslib's own losses; "
        f"peak memory is {memory} batteries",
    )


def _site(data: Path) -> Site:
    """A synthetic home under the office's sky."""
    calendar = Calendar(date(2017, 1, 1), date(2018, 1, 1), "Etc/GMT+5", 1)
    pv_kw = np.repeat(office(data).pv_kw * PV_KWP / PV_KW, 60)
    return Site(calendar.clock, household_kw(Household(annual_kwh=4044), calendar), pv_kw)


def _sweep(side: int) -> Batteries:
    """`side` sizes by `side` powers, from 8 kWh and 5 kW down to a quarter of each."""
    scale = np.linspace(1, 0.25, side)
    mean, curve = mean_and_curve(*CURVE)
    batteries = Batteries.of(
        np.repeat(ENERGY_KWH * scale, side),
        np.tile(POWER_KW * scale, side),
        charge_efficiency=mean,
        discharge_efficiency=mean,
    )
    return replace(batteries, curve=curve)


def _peak_mb(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


CASES = {"household": household}
