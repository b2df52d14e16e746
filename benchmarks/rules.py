"""Rule-based strategies against other simulators."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from wattsweep.engine.battery import Batteries
from wattsweep.engine.dispatch.day_ahead import DayAhead
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site
from wattsweep.engine.strategy import Strategy

from .measure import ROUNDS, Result, Side, UnavailableError, best_of, cpu_seconds
from .office import HOURS, batteries, full_tariff, office, spot_tariff, sweep
from .peers import bslib_year
from .sam import sam_battery


def self_consumption(data: Path) -> Result:
    return _against_the_fastest(data, SelfConsumption(), 2000)


def e7(data: Path) -> Result:
    return _against_the_fastest(data, DayAhead(every_day=True, export=True), 200)


def _against_the_fastest(data: Path, rule: Strategy, target: float) -> Result:
    """The peers all run self-consumption, which is the least work that they offer."""
    site, many, one = office(data), sweep(64), batteries()
    trades = isinstance(rule, DayAhead)
    tariff = spot_tariff(data, site) if trades else full_tariff(site.clock)
    breos = _breos(site, one)
    bslib = bslib_year(site, 400, 100)
    peers = {
        "breos": (
            "numba summary on aligned inputs; daily ageing, no bill",
            lambda: cpu_seconds(breos),
        ),
        "bslib": ("its generic AC system stepped in Python; no bill", lambda: cpu_seconds(bslib)),
        "PySAM": ("Battery, with its cell models; no bill", lambda: cpu_seconds(sam.pop().execute)),
    }
    # A SAM model's second run differs, and one that nothing holds on to crashes.
    held = [sam_battery(site, "self_consumption") for _ in range(ROUNDS + 1)]
    sam = list(held)

    def bills() -> object:
        return simulate(site, tariff, many, rule).bill.total

    timers = (timer for _, timer in peers.values())
    ours, *theirs = best_of(lambda: cpu_seconds(bills) / len(many), *timers)
    sides = [Side(name, own[0], s) for (name, own), s in zip(peers.items(), theirs, strict=True)]
    our_kwh = simulate(site, tariff, one, SelfConsumption()).discharge_kwh[0]
    peer_kwh = breos().column_sums["Battery_AC_To_Load"] / 1000
    prices = "hourly prices" if trades else "bands and a demand charge"
    return Result(
        Side(
            "wattsweep", f"dispatch, meter and bill on {prices} for {len(many):,} batteries", ours
        ),
        min(sides, key=lambda side: side.seconds),
        target,
        f"self-consumption delivers {our_kwh:,.0f} kWh a year, and {peer_kwh:,.0f} in breos; "
        + ", ".join(f"{side.name} takes {side.seconds * 1e3:.0f} ms" for side in sides),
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


CASES = {"self_consumption": self_consumption, "e7": e7}
