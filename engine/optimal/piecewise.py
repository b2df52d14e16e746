"""Exact dispatch for convex energy prices (0 <= export <= import), with no general solver."""

import numpy as np

from ..arrays import Floats
from ..jit import inline, lean_kernel
from .offers import Book, new_book, offer_charge, offer_discharge, open_book, settle
from .problem import Problem
from .store import Store

OFFERS_PER_STEP = 3

# A wear cost too small to show in a bill: of equally cheap schedules, the one that cycles least
# wins. The share outweighs rounding in the slopes; the floor settles prices of zero.
_TIE_SHARE = 1e-14
_TIE_FLOOR = 1e-100


def solve_piecewise(problem: Problem, stores: list[Store]) -> Floats:
    """The power of each store at each step; charging is positive."""
    # Read-only views, so that the kernel sees one signature whatever the caller holds.
    series = [
        np.ascontiguousarray(values, np.float64).view()
        for values in (problem.net_kw, problem.import_price, problem.export_price)
    ]
    for values in series:
        values.flags.writeable = False
    net_kw, import_price, export_price = series
    book = new_book(OFFERS_PER_STEP * len(net_kw))
    power_kw = np.empty((len(stores), len(net_kw)))
    for store, row in zip(stores, power_kw, strict=True):
        _plan(book, store, float(problem.step_h), net_kw, import_price, export_price, row)
    return power_kw


@inline
def plan(
    book: Book,
    store: Store,
    step_h: float,
    net_kw: Floats,
    import_price: Floats,
    export_price: Floats,
    power_kw: Floats,
) -> None:
    """Write the cheapest schedule to `power_kw`. Other kernels can call this on any window."""
    kwh_in = step_h * store.charge_efficiency
    kwh_out = step_h / store.discharge_efficiency
    cost = (1.0 + _TIE_SHARE) / store.charge_efficiency
    value = (1.0 - _TIE_SHARE) * store.discharge_efficiency

    at = open_book(book, store.initial_kwh, store.usable_kwh)
    for step in range(len(net_kw)):
        buy, sell = import_price[step], export_price[step]
        to_load = min(max(net_kw[step], 0.0), store.discharge_kw)
        from_surplus = min(max(-net_kw[step], 0.0), store.charge_kw)
        to_grid = store.discharge_kw - to_load
        from_grid = store.charge_kw - from_surplus
        # The best use comes first in each direction.
        at = offer_discharge(book, at, step, buy * value - _TIE_FLOOR, to_load * kwh_out)
        at = offer_discharge(book, at, step, sell * value - _TIE_FLOOR, to_grid * kwh_out)
        at = offer_charge(book, at, step, sell * cost + _TIE_FLOOR, from_surplus * kwh_in)
        at = offer_charge(book, at, step, buy * cost + _TIE_FLOOR, from_grid * kwh_in)
    settle(book, at, store.initial_kwh, power_kw)

    kw_in, kw_out = 1.0 / kwh_in, 1.0 / kwh_out
    for step in range(len(net_kw)):
        change = power_kw[step]
        power = change * (kw_in if change > 0.0 else kw_out)
        power_kw[step] = min(max(power, -store.discharge_kw), store.charge_kw)


@lean_kernel
def _plan(
    book: Book,
    store: Store,
    step_h: float,
    net_kw: Floats,
    import_price: Floats,
    export_price: Floats,
    power_kw: Floats,
) -> None:
    plan(book, store, step_h, net_kw, import_price, export_price, power_kw)
