"""PV output from weather, through pvlib: light on a tilted plane, and the PVWatts models."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..catalog.series import Location, Series
from ..engine.arrays import Floats

# PVWatts version 5's standard module and inverter (Dobos 2014), on an open rack.
_POWER_PER_KELVIN = -0.0047
_INVERTER_EFFICIENCY = 0.96


@lru_cache(maxsize=4)
def _sun(location: Location, start: pd.Timestamp, step_s: int, steps: int) -> Any:
    """The sun's position in the middle of each interval."""
    import pvlib

    step = pd.Timedelta(seconds=step_s)
    times = pd.date_range(start + step / 2, periods=steps, freq=step)
    return pvlib.solarposition.get_solarposition(times, *location)


@dataclass(frozen=True)
class Array:
    """A fixed array of 1 kWp. Calling it on weather gives its AC output."""

    tilt: float
    azimuth: float | None
    losses: float
    dc_ac_ratio: float
    irradiance: str = "all"
    transposition: str = "perez"
    conversion: str = "pvwatts"

    @np.errstate(divide="ignore", invalid="ignore")  # Perez divides by the diffuse light
    def __call__(self, weather: Series) -> Series:
        import pvlib

        assert weather.location is not None, "planning refuses weather with no location"
        columns = weather.columns
        sun = _sun(weather.location, weather.start, weather.step_s, len(weather.frame))
        zenith, sun_azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
        facing_equator = 180.0 if weather.location.latitude >= 0 else 0.0
        plane = self.tilt, facing_equator if self.azimuth is None else self.azimuth
        ghi, day = columns["ghi"], sun.index.day_of_year.to_numpy()
        parts: Any = columns
        if self.irradiance == "global" or not {"dni", "dhi"} <= columns.keys():
            parts = pvlib.irradiance.erbs(ghi, zenith, day)
        dni, dhi = parts["dni"], parts["dhi"]

        light: Any = pvlib.irradiance.get_total_irradiance(
            *plane,
            zenith,
            sun_azimuth,
            dni,
            ghi,
            dhi,
            dni_extra=pvlib.irradiance.get_extra_radiation(day),
            # Around dawn an interval has light although the sun is down at its middle.
            airmass=pvlib.atmosphere.get_relative_airmass(np.minimum(zenith, 89.9)),
            albedo=0.2,
            model=self.transposition,
        )
        diffuse = np.nan_to_num(light["poa_sky_diffuse"]) + light["poa_ground_diffuse"]
        if self.conversion == "constant":
            ac_kw = (light["poa_direct"] + diffuse) / 1000 * (1 - self.losses)
        else:
            incidence = pvlib.irradiance.aoi(*plane, zenith, sun_azimuth)
            ac_kw = self._pvwatts_kw(light["poa_direct"], diffuse, incidence, columns)
        ac_kw = np.where(np.isnan(ghi + dni + dhi), np.nan, ac_kw)
        return replace(
            weather, kind="pv", frame=pd.DataFrame({"value": ac_kw}, weather.frame.index)
        )

    def _pvwatts_kw(
        self, direct: Floats, diffuse: Floats, incidence: Floats, columns: dict[str, Floats]
    ) -> Floats:
        import pvlib

        cell_c = pvlib.temperature.sapm_cell(
            direct + diffuse,
            columns.get("temp_air", 20.0),
            columns.get("wind_speed", 1.0),
            **pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"],
        )
        effective = direct * pvlib.iam.physical(incidence) + diffuse
        dc_kw = pvlib.pvsystem.pvwatts_dc(effective, cell_c, 1 - self.losses, _POWER_PER_KELVIN)
        dc_limit_kw = 1 / self.dc_ac_ratio / _INVERTER_EFFICIENCY
        ac_kw = pvlib.inverter.pvwatts(dc_kw, dc_limit_kw, _INVERTER_EFFICIENCY)
        return np.where(np.isnan(cell_c), np.nan, ac_kw)
