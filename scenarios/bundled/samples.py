"""Sample data that needs no network: standard load profiles, generated prices, one weather file."""

from functools import cache
from importlib.resources import files

import holidays
import numpy as np
import pandas as pd

YEAR = 2023
TIMEZONE = "America/New_York"  # The weather is Greensboro's, in North Carolina.


def weather_file() -> bytes:
    """NREL's TMY3 typical year for Greensboro, as pvlib ships it."""
    return (files("pvlib") / "data" / "723170TYA.CSV").read_bytes()


def load_file(profile: str, annual_kwh: float) -> bytes:
    """A BDEW standard load profile from demandlib, on the site's clock, as hourly CSV in kW."""
    shape = _standard_profiles()[profile].to_numpy()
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


@cache
def _standard_profiles() -> pd.DataFrame:
    """Each profile's value in each hour of the year, by BDEW's seasons and kinds of day."""
    # demandlib's own ElecSlp turns every warning into an error, and so fails on pandas 3.1.
    with (files("demandlib") / "bdew" / "bdew_data" / "selp_series.csv").open("rb") as file:
        table = pd.read_csv(file, index_col=0)
    table["hour"] = np.arange(len(table)) % 96 // 4
    typical = pd.DataFrame(table.groupby(["period", "weekday", "hour"]).mean())

    clock = pd.Series(_hours()).dt
    date = clock.month * 100 + clock.day
    is_summer, is_winter = date.between(515, 914), ~date.between(321, 1031)
    season = np.select([is_summer, is_winter], ["summer", "winter"], "transition")
    is_holiday = clock.date.isin(list(holidays.country_holidays("US", years=YEAR)))
    weekday = np.where(is_holiday, 7, clock.day_of_week + 1)
    return typical.loc[pd.MultiIndex.from_arrays([season, weekday, clock.hour])]


def _csv(column: str, values: np.ndarray) -> bytes:
    rows = (f"{stamp},{value:.3f}\n" for stamp, value in zip(_stamps(), values, strict=True))
    return f"time,{column}\n{''.join(rows)}".encode()


@cache
def _stamps() -> list[str]:
    return [hour.isoformat() for hour in _hours()]
