"""How long a difference from another day lasts at this site, learned from its past.

With `d` the load less that of a week before, and `m` the mean of `d` over the last hour:

    d[t + lag] = a * d[t] + b * m[t]

is fitted for some lags by ridge regression, afresh each day, to the eight weeks before it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Floats
from .like_days import DAYS_BACK

_LAG_HOURS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16, 32])
_DAILY_WEIGHT = 0.97
_RIDGE = 0.02
# With no data yet, `a` fades within the first time, and `b` within the second.
_USUAL_HOURS, _USUAL_SHARE = (0.5, 8.0), 0.8


class Lasting(NamedTuple):
    shares: Floats  # [day, a or b, lag]
    place: Floats  # of each slot ahead, along the lags


def lasting(load_kw: Floats, slots: int) -> Lasting:
    """From the load as [day, slot], for so many slots ahead."""
    days, width = load_kw.shape
    lags = np.unique(np.round(_LAG_HOURS * width / 24).astype(np.int64))
    difference = np.zeros((days + 2, width))  # with two days before, for the longest lag
    difference[9:] = load_kw[7:] - load_kw[:-7]
    difference, hour = difference.ravel(), width // 24
    mean = np.convolve(difference, np.full(hour, 1 / hour))[: len(difference)]

    def daily(first: Floats, second: Floats, lag: int = 0) -> Floats:
        earlier = first[2 * width - lag : len(first) - lag].reshape(days, width)
        return np.einsum("dt,dt->d", earlier, second[2 * width :].reshape(days, width))

    pairs = (difference, difference), (difference, mean), (mean, mean)
    sums = [daily(*pair) for pair in pairs]
    sums += [daily(each, difference, lag) for each in (difference, mean) for lag in lags]
    windows = sliding_window_view(np.pad(sums, ((0, 0), (DAYS_BACK, 0)))[:, :-1], DAYS_BACK, 1)
    weighed = np.einsum("sdw,w->ds", windows, _DAILY_WEIGHT ** np.arange(DAYS_BACK)[::-1])
    dd, dm, mm, dy, my = np.split(weighed, [1, 2, 3, 3 + len(lags)], axis=1)
    fast, slow = (np.exp(-lags * 24 / width / hours) for hours in _USUAL_HOURS)
    seen = np.maximum(np.arange(days) - 7, 0)[:, None]
    ridge = (dd + mm) * (_RIDGE + 2 / (1 + seen) ** 2) + 1e-12
    dd, mm = dd + ridge, mm + ridge
    dy, my = dy + ridge * fast, my + ridge * (1 - fast) * slow * _USUAL_SHARE
    a = ((mm * dy - dm * my) / (dd * mm - dm * dm)).clip(0, 1)
    b = ((dd * my - dm * dy) / (dd * mm - dm * dm)).clip(-a, 1 - a)
    a[:, 0], b[:, 0] = 1, 0
    place = np.interp(np.arange(slots), lags, np.arange(len(lags)))
    return Lasting(np.stack([a, b], axis=1), np.minimum(place, len(lags) - 1 - 1e-9))
