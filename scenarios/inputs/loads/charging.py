"""Ways to place a fleet's energy in one window. Each gives the power while plugged in."""

from typing import NamedTuple

import numpy as np

from ....engine.arrays import Floats


class Stay(NamedTuple):
    hours: Floats  # plugged in, in each step
    kw: float  # of all the chargers in use
    kwh: float  # to be drawn

    def room_kw(self, net_kw: Floats, cap_kw: float) -> Floats:
        return np.clip(cap_kw - net_kw, 0, self.kw)


def immediate(stay: Stay) -> Floats:
    before_h = np.cumsum(stay.hours) - stay.hours
    return np.clip((stay.kwh - before_h * stay.kw) / stay.hours, 0, stay.kw)


def _fill(floor_kw: Floats, room_kw: Floats, hours: Floats, kwh: float) -> Floats:
    """Raise the lowest steps to one level, each by no more than its room."""
    levels = np.concatenate([floor_kw, floor_kw + room_kw])
    order = np.argsort(levels, kind="stable")
    rising_h = np.maximum(np.cumsum(np.concatenate([hours, -hours])[order]), 0)
    filled_kwh = np.append(0, np.cumsum(rising_h[:-1] * np.diff(levels[order])))
    return np.clip(np.interp(kwh, filled_kwh, levels[order]) - floor_kw, 0, room_kw)


def spread(stay: Stay, net_kw: Floats) -> Floats:
    return _fill(net_kw, np.full(len(net_kw), stay.kw), stay.hours, stay.kwh)


def cheapest(
    stay: Stay, net_kw: Floats, cap_kw: float, import_price: Floats, export_price: Floats
) -> Floats:
    """The least energy cost under a cap that leaves enough room; spread among equal prices."""
    room_kw = stay.room_kw(net_kw, cap_kw)
    surplus_kw = np.clip(-net_kw, 0, room_kw)
    blocks_kw = np.array([surplus_kw, room_kw - surplus_kw])
    prices = np.array([export_price, import_price])
    # Cheap imports come only after a step's dearer surplus, so such a step has one mean price.
    joined = (export_price > import_price) & (blocks_kw > 0).all(axis=0)
    prices[:, joined] = (prices * blocks_kw).sum(axis=0)[joined] / room_kw[joined]

    order = np.argsort(prices, axis=None)
    bought_kwh = np.cumsum((blocks_kw * stay.hours).ravel()[order])
    last = min(int(np.searchsorted(bought_kwh, stay.kwh)), len(order) - 1)
    dearest = prices.ravel()[order[last]]
    sure_kw = (blocks_kw * (prices < dearest)).sum(axis=0)
    tied_kw = (blocks_kw * (prices == dearest)).sum(axis=0)
    left_kwh = stay.kwh - float(sure_kw @ stay.hours)
    return sure_kw + _fill(net_kw + sure_kw, tied_kw, stay.hours, left_kwh)
