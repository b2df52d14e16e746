"""Ways of filling a gap."""

import numpy as np

from .moving import days_later, follows_sun
from .series import DAY_S, Floats, Integers, Mask, Series

FILLS = ("linear", "zero", "profile")


def values_at(series: Series, column: Floats, times: Integers) -> Floats:
    """A column's value at each time; NaN outside the data."""
    rows = (times - series.start_s) // series.step_s
    return np.where((rows >= 0) & (rows < len(column)), column.take(rows, mode="clip"), np.nan)


def linear(values: Floats, wanted: Mask) -> Floats:
    """A straight line across each gap; the nearest value at either end of the data."""
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.flatnonzero(wanted), known, values[known])


def profile(series: Series, column: Floats, times: Integers, tz: str) -> Floats:
    """The same time in the nearest week (day, for the sun) with a value; NaN if there is none.

    Where a week before and a week after are equally near, their mean.
    """
    stride, clock = (1, "UTC") if follows_sun(series) else (7, tz)
    reach_s = max(times.max() - series.start_s, series.end_s - times.min())
    filled = np.full(len(times), np.nan)
    for days in range(stride, int(reach_s // DAY_S) + stride + 1, stride):
        left = np.flatnonzero(np.isnan(filled))
        if not len(left):
            break
        before = values_at(series, column, days_later(times[left], -days, clock))
        after = values_at(series, column, days_later(times[left], days, clock))
        # fmin and fmax pass over NaN, so this is the mean of those that exist.
        filled[left] = (np.fmin(before, after) + np.fmax(before, after)) / 2
    return filled
