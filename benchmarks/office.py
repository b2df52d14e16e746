"""The case that the benchmarks share: a DOE medium office with PV, for an hourly year."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from wattsweep.catalog import Catalog
from wattsweep.engine.arrays import Floats
from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.charge import Charge
from wattsweep.engine.billing.demand import DemandCharge
from wattsweep.engine.billing.energy import EnergyCharge, ExportCredit
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.site import Clock, Site
from wattsweep.scenarios.inputs.calendar import Calendar
from wattsweep.scenarios.inputs.series import Inputs
from wattsweep.scenarios.inputs.tariffs import build_tariff
from wattsweep.scenarios.planning.urdb import read_urdb
from wattsweep.scenarios.schema.tariffs import Rates

from .measure import UnavailableError

YEARLY_KWH = 847_000
PV_KW = 200
DEMAND_PER_KW = 15.0

# The load profile starts on a Sunday, as 2017 does, and has no clock changes.
HOURS = pd.date_range("2017-01-01", "2018-01-01", freq="h", inclusive="left", tz="Etc/GMT+5")


def data_file(data: Path, name: str) -> Path:
    if not (data / name).is_file():
        raise UnavailableError(f"{data / name} is missing; name the data folder with --data")
    return data / name


def office(data: Path) -> Site:
    shares = np.loadtxt(data_file(data, "load/doe_crb_seattle_mediumoffice.dat"))
    clock = Clock(
        step_h=1.0,
        day=np.array(HOURS.day_of_year - 1, np.int64),
        month=np.array(HOURS.month - 1, np.int64),
        minute=np.array(HOURS.hour * 60, np.int64),
        working=np.array(HOURS.day_of_week < 5),
    )
    return Site(clock, shares * YEARLY_KWH, _pv_kw())


def _pv_kw() -> Floats:
    """PVWatts, facing south at 20 degrees, in the typical Greensboro year that pvlib ships."""
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    weather, place = pvlib.iotools.read_tmy3(path, map_variables=True)
    weather.index = HOURS + pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(
        weather.index, place["latitude"], place["longitude"]
    )
    plane = pvlib.irradiance.get_total_irradiance(
        20, 180, sun.apparent_zenith, sun.azimuth, weather.dni, weather.ghi, weather.dhi
    )["poa_global"]
    cell = pvlib.temperature.faiman(plane, weather.temp_air, weather.wind_speed)
    dc_kw = pvlib.pvsystem.pvwatts_dc(plane, cell, PV_KW, -0.004)
    losses = pvlib.pvsystem.pvwatts_losses() / 100
    return np.array(pvlib.inverter.pvwatts(dc_kw * (1 - losses), PV_KW))


def time_of_use(clock: Clock, *others: Charge) -> Tariff:
    """0.10 a kWh, 0.25 on weekdays from 16 to 21 h, and 0.04 for export."""
    evening = clock.working & (clock.minute >= 16 * 60) & (clock.minute < 21 * 60)
    energy = EnergyCharge("energy", np.where(evening, 0.25, 0.10))
    return Tariff(clock, (energy, ExportCredit("export", np.full(clock.steps, 0.04)), *others))


def full_tariff(clock: Clock) -> Tariff:
    return time_of_use(clock, DemandCharge.monthly("demand", clock, DEMAND_PER_KW))


def spot_tariff(data: Path, site: Site) -> Tariff:
    """A new price each hour is the harder case: Germany 2019, plus 0.10 on import."""
    table = pd.read_csv(data_file(data, "prices/entsoe_de_2019_hourly.csv"))
    spot = table.iloc[:, 1].dropna().to_numpy(np.float64) / 1000
    charges = EnergyCharge("energy", spot + 0.10), ExportCredit("export", spot.clip(0))
    return Tariff(site.clock, charges)


def urdb_tariff(data: Path, name: str) -> Tariff:
    keys, _ = read_urdb(data_file(data, f"tariffs/{name}"))
    calendar = Calendar(HOURS[0].date(), date(2018, 1, 1), "Etc/GMT+5", 60)
    return build_tariff(Rates.model_validate(keys), Inputs(calendar, Catalog().read))[0]


def sweep(side: int) -> Batteries:
    """`side` sizes by `side` powers, from half to 1.5 times 400 kWh and 100 kW."""
    scale = np.linspace(0.5, 1.5, side)
    return batteries(np.repeat(400 * scale, side), np.tile(100 * scale, side))


def batteries(energy_kwh: Floats | float = 400.0, power_kw: Floats | float = 100.0) -> Batteries:
    return Batteries.of(
        energy_kwh,
        power_kw,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        soc_min=0.1,
        soc_max=0.9,
    )
