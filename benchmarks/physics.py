"""The detailed battery model against SAM's, which also follows voltage, heat and ageing."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from wattsweep.engine.battery import Batteries
from wattsweep.engine.cells import Physics
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.simulate import simulate
from wattsweep.scenarios.schema import physics as schema

from .measure import Result, Side, best_of, cpu_seconds
from .office import batteries, full_tariff, office, sweep
from .sam import sam_battery


def _with_physics(plain: Batteries, steps: int) -> Batteries:
    keys = {k: np.full(len(plain), v) for k, v in schema.Physics() if k != "weather"}
    return replace(plain, physics=Physics(**keys, outside_c=np.zeros(steps)))


def physics(data: Path) -> Result:
    site = office(data)
    tariff, sams = full_tariff(site.clock), []
    many, one = (_with_physics(each, site.clock.steps) for each in (sweep(16), batteries()))

    def bills() -> object:
        return simulate(site, tariff, many, SelfConsumption()).bill.total

    def sam_seconds() -> float:
        sams[:] = [sam_battery(site, "self_consumption")]  # a model's second run differs
        return cpu_seconds(sams[0].execute)

    ours, peer = best_of(lambda: cpu_seconds(bills) / len(many), sam_seconds)
    our_kwh = simulate(site, tariff, one, SelfConsumption()).discharge_kwh[0]
    peer_kwh = np.clip(sams[0].Outputs.batt_power, 0, None).sum()
    return Result(
        Side("wattsweep", f"voltage, heat, ageing and bill for {len(many):,} batteries", ours),
        Side("PySAM", "Battery: voltage, heat and ageing; no bill", peer),
        30,
        f"400 kWh delivers {our_kwh:,.0f} kWh a year, and {peer_kwh:,.0f} in SAM with its own cell",
    )


CASES = {"physics": physics}
