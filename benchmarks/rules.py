"""Rule-based strategies against other simulators."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from wattsweep.engine.battery import Batteries
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site

from .measure import Result, Side, UnavailableError, best_of, cpu_seconds
from .office import HOURS, batteries, full_tariff, office, sweep


def self_consumption(data: Path) -> Result:
    site = office(data)
    tariff, many, one = full_tariff(site.clock), sweep(64), batteries()
    breos = _breos(site, one)

    def bills() -> object:
        return simulate(site, tariff, many, SelfConsumption()).bill.total

    ours, peer = best_of(lambda: cpu_seconds(bills) / len(many), lambda: cpu_seconds(breos))
    our_kwh = simulate(site, tariff, one, SelfConsumption()).discharge_kwh[0]
    peer_kwh = breos().column_sums["Battery_AC_To_Load"] / 1000
    return Result(
        Side("wattsweep", f"dispatch, meter and bill for {len(many):,} batteries; no ageing", ours),
        Side("breos", "numba summary on aligned inputs; daily ageing, no bill", peer),
        1000,
        f"400 kWh delivers {our_kwh:,.0f} kWh a year, and {peer_kwh:,.0f} in breos",
    )


def _breos(site: Site, battery: Batteries) -> Callable[[], Any]:
    try:
        from breos import battery as peer
    except ImportError as error:
        raise UnavailableError("breos is missing; install the `benchmark` group") from error

    aligned = peer.align_simulation_inputs(
        pd.Series(site.pv_kw * 1000, HOURS), pd.DataFrame({"load": site.load_kw * 1000}, HOURS)
    )
    config = peer.BatteryConfig(
        nominal_energy_wh=battery.energy_kwh[0] * 1000,
        min_soc=battery.soc_min[0],
        max_soc=battery.soc_max[0],
        charge_efficiency=battery.charge_efficiency[0],
        discharge_efficiency=battery.discharge_efficiency[0],
        max_charge_power_w=battery.charge_kw[0] * 1000,
        max_discharge_power_w=battery.discharge_kw[0] * 1000,
        inverter_efficiency=1.0,  # the PV is already AC
    )
    return lambda: peer.simulate_energy_balance_summary(
        battery_config=config, aligned=aligned, execution_backend="numba"
    )


CASES = {"self_consumption": self_consumption}
