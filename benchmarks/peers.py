"""bslib and PyPSA. Each function gives one year's work."""

import logging
import os
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wattsweep.engine.battery import Batteries
from wattsweep.engine.site import Site

from .measure import UnavailableError
from .office import HOURS

os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"


def pypsa_year(
    site: Site, buy: np.ndarray, sell: np.ndarray, battery: Batteries
) -> Callable[[], float]:
    """Build, solve and read back, for energy prices alone. It returns the bill."""
    try:
        import pypsa
    except ImportError as error:
        raise UnavailableError("PyPSA is missing; install the `benchmark` group") from error

    for name in ("pypsa", "linopy"):
        logging.getLogger(name).setLevel(logging.ERROR)

    def solve() -> float:
        network: Any = pypsa.Network()
        network.set_snapshots(HOURS.tz_localize(None))
        series = lambda values: pd.Series(values, network.snapshots)  # noqa: E731
        network.add("Carrier", "AC")
        network.add("Bus", "site", carrier="AC")
        network.add("Load", "net", bus="site", p_set=series(site.net_kw))
        network.add("Generator", "import", bus="site", p_nom=1e4, marginal_cost=series(buy))
        export = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": series(sell)}
        network.add("Generator", "export", bus="site", p_nom=1e4, **export)
        network.add(
            "StorageUnit",
            "battery",
            bus="site",
            p_nom=battery.discharge_kw[0],
            max_hours=battery.usable_kwh[0] / battery.discharge_kw[0],
            efficiency_store=battery.charge_efficiency[0],
            efficiency_dispatch=battery.discharge_efficiency[0],
        )
        options = {"threads": 1, "output_flag": False}
        network.optimize(solver_options=options, progress=False, include_objective_constant=False)
        return float(network.objective)

    return solve


def bslib_year(site: Site, energy_kwh: float, power_kw: float) -> Callable[[], float]:
    try:
        from bslib.bslib import ACBatMod
    except ImportError as error:
        raise UnavailableError("bslib is missing; install the `benchmark` group") from error

    step_s = round(site.clock.step_h * 3600)
    surplus_w = (-1000 * site.net_kw).tolist()
    model = ACBatMod("SG1", p_inv_custom=power_kw * 1000, e_bat_custom=energy_kwh)

    def delivered_kwh() -> float:
        soc = given = 0.0
        for watts in surplus_w:
            power, _, soc = model.simulate(p_load=watts, soc=soc, dt=step_s)
            if power < 0:
                given -= power
        return given * step_s / 3.6e6

    return delivered_kwh
