"""Sample data that needs no network: standard load profiles, generated prices, one weather file."""

from datetime import date
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from ..inputs.calendar import Calendar
from ..inputs.loads.profile import typical_days

YEAR = 2023
TIMEZONE = "America/New_York"  # The weather is Greensboro's, in North Carolina.


def weather_file() -> bytes:
    """NREL's TMY3 typical year for Greensboro, as pvlib ships it."""
    return (files("pvlib") / "data" / "723170TYA.CSV").read_bytes()


def load_file(profile: str, annual_kwh: float) -> bytes:
    """A BDEW standard load profile from demandlib, on the site's clock, as hourly CSV in kW."""
    year = Calendar(date(YEAR, 1, 1), date(YEAR + 1, 1, 1), TIMEZONE, 60, "US")
    shape = typical_days(profile, year)
    return _csv("synthetic_load_kw", shape * annual_kwh / shape.sum())


def price_file() -> bytes:
    """Generated hourly prices in USD/MWh: two daily peaks, a solar dip, and weather-like spells.

    They stay above zero, so that a tariff built on them is convex.
    """
    hours = _hours()
    clock = pd.Series(hours).dt
    hour, day = clock.hour.to_numpy(), clock.day_of_year.to_numpy() - 1
    summer = 0.5 - 0.5 * np.cos(2 * np.pi * (day - 15) / 365)
    peaks = (50 - 35 * summer) * _bump(hour, 7.5, 1.5) + (75 + 60 * summer) * _bump(hour, 18, 1.8)
    peaks *= np.where(clock.day_of_week.to_numpy() < 5, 1.0, 0.6)
    shape = 45 + peaks - 25 * summer * _bump(hour, 12, 2.5) - 15 * _bump(hour, 3, 2.5)
    # RandomState's stream is frozen, so these prices and the demo's ids outlast NumPy's versions.
    random = np.random.RandomState(YEAR)
    spells = np.convolve(random.normal(0, 0.3, 365 + 4), np.ones(5) / np.sqrt(5), "valid")
    noise = random.normal(0, 0.08, len(hours))
    return _csv("synthetic_price", shape * np.exp(spells[day] + noise))


def _bump(hour: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((hour - centre) / width) ** 2)


def _hours() -> pd.DatetimeIndex:
    return pd.date_range(str(YEAR), str(YEAR + 1), freq="h", tz=TIMEZONE, inclusive="left")


def _csv(column: str, values: np.ndarray) -> bytes:
    rows = (f"{stamp},{value:.3f}\n" for stamp, value in zip(_stamps(), values, strict=True))
    return f"time,{column}\n{''.join(rows)}".encode()


@cache
def _stamps() -> list[str]:
    return [hour.isoformat() for hour in _hours()]
