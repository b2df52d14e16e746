"""SAM's `Battery` module on the office case."""

from typing import Any

from wattsweep.engine.site import Site

from .measure import UnavailableError
from .office import DEMAND_PER_KW

DISPATCH = {"peak_shaving": 0, "retail_rate": 4, "self_consumption": 5}


def sam_battery(site: Site, mode: str, power_kw: float = 100) -> Any:
    """400 kWh, from 10 to 90 %, with a perfect day-ahead forecast."""
    try:
        from PySAM import Battery, BatteryTools
    except ImportError as error:
        raise UnavailableError("PySAM is missing; install the `benchmark` group") from error

    model = Battery.default("CustomGenerationBatteryCommercial")
    BatteryTools.battery_model_sizing(model, power_kw, 400, 500)
    model.Lifetime.assign({"system_use_lifetime_output": 0, "analysis_period": 1})
    model.BatterySystem.batt_replacement_option = 0
    model.BatteryCell.assign(
        {"batt_minimum_SOC": 10, "batt_maximum_SOC": 90, "batt_initial_SOC": 10}
    )
    model.SystemOutput.gen = site.pv_kw.tolist()
    model.Load.assign({"load": site.load_kw.tolist(), "crit_load": [0.0] * len(site.load_kw)})
    model.BatteryDispatch.assign(
        {
            "batt_dispatch_choice": DISPATCH[mode],
            "batt_dispatch_auto_can_gridcharge": int(mode != "self_consumption"),
            "batt_dispatch_auto_can_charge": 1,
            "batt_dispatch_charge_only_system_exceeds_load": 0,
            "batt_dispatch_load_forecast_choice": 0,
            "batt_dispatch_wf_forecast_choice": 0,
            "batt_cycle_cost_choice": 1,
            "batt_cycle_cost": [0.0],
        }
    )
    flat, evenings = [[1] * 24] * 12, [[1] * 16 + [2] * 5 + [1] * 3] * 12
    model.ElectricityRates.assign(
        {
            "ur_metering_option": 2,
            "ur_ec_sched_weekday": evenings,
            "ur_ec_sched_weekend": flat,
            "ur_ec_tou_mat": [[1, 1, 1e38, 0, 0.10, 0.04], [2, 1, 1e38, 0, 0.25, 0.04]],
            "ur_dc_enable": 1,
            "ur_dc_flat_mat": [[month, 1, 1e38, DEMAND_PER_KW] for month in range(12)],
            "ur_dc_sched_weekday": flat,
            "ur_dc_sched_weekend": flat,
            "ur_dc_tou_mat": [[1, 1, 1e38, 0]],
        }
    )
    return model
