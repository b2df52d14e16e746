"""Where each step falls in the year, as the north would have it."""

import numpy as np

from ....engine.arrays import Flags, Ints
from ..calendar import Calendar


def northern_days(calendar: Calendar, south: bool) -> np.ndarray:
    """Each step's local date, moved by half a year south of the equator."""
    days = calendar.times.tz_convert(calendar.zone).tz_localize(None).to_numpy()
    return days.astype("datetime64[D]") + np.timedelta64(182 * south, "D")


def day_of_year(days: np.ndarray) -> Ints:
    return (days - days.astype("datetime64[Y]")).astype(np.int64) + 1


def within(days: np.ndarray, first: tuple[int, int], last: tuple[int, int]) -> Flags:
    """From one (month, day) to another, both included."""
    months = days.astype("datetime64[M]")
    dates = (months.astype(np.int64) % 12 + 1) * 100 + (days - months).astype(np.int64) + 1
    return (dates >= first[0] * 100 + first[1]) & (dates <= last[0] * 100 + last[1])
