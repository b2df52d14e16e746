"""SAM's automatic dispatch and ours, on the `monthly` tariff with 400 kWh and no PV."""

import numpy as np

from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.idle import Idle
from wattsweep.engine.dispatch.optimal import Optimal
from wattsweep.engine.dispatch.predictive.controller import Predictive
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site

from ..sam import sam_battery
from .suite import TARIFFS

_LOOK_AHEAD, _LOOK_BEHIND = 0, 1


def _sam_grid_kw(site: Site, battery: Batteries, mode: str, forecast: int) -> np.ndarray:
    rates, flat = TARIFFS["monthly"], [[1] * 24] * 12
    model = sam_battery(site, mode, float(battery.discharge_kw[0]))
    model.BatteryCell.batt_maximum_SOC = 100
    model.BatteryDispatch.batt_dispatch_load_forecast_choice = forecast
    model.BatteryDispatch.batt_dispatch_wf_forecast_choice = forecast
    demand = rates["demand_charge_per_kw_month"]
    model.ElectricityRates.assign(
        {
            "ur_ec_sched_weekday": flat,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, rates["import_price"], rates["export_price"]]],
            "ur_dc_flat_mat": [[month, 1, 1e38, demand] for month in range(12)],
        }
    )
    model.execute()
    return -np.array(model.Outputs.grid_power)


def shares(site: Site, tariff: Tariff, battery: Batteries) -> dict[str, float]:
    """Of our optimum. SAM's battery has its own losses, and its grid flow gets our bill."""

    def bill(at: Site, own: Batteries, strategy: object) -> float:
        return float(simulate(at, tariff, own, strategy).bill.total[0])  # pyright: ignore

    bills = {}
    for mode in ("peak_shaving", "retail_rate"):
        for name, forecast in (("yesterday", _LOOK_BEHIND), ("perfect", _LOOK_AHEAD)):
            grid_kw = _sam_grid_kw(site, battery, mode, forecast)
            flows = Site(site.clock, grid_kw, 0 * grid_kw)
            bills[f"SAM {mode}, {name}"] = bill(flows, Batteries.of(0), Idle())
    bills["predictive"] = bill(site, battery, Predictive())
    bills["predictive, perfect"] = bill(site, battery, Predictive("perfect"))
    before, least = bill(site, battery, Idle()), bill(site, battery, Optimal())
    return {name: (before - own) / (before - least) for name, own in bills.items()}
