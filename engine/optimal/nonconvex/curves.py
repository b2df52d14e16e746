"""Continuous piecewise-linear curves of cost against stored energy, convex or not.

A curve is an array of corners in order of energy. Each operation writes into `out`, which must
have room for twice the corners that it reads, and returns how many it wrote. Values are only
ever interpolated, so corners that rounding has put close together do no harm.
"""

from typing import Any

import numpy as np

from ...jit import inline

CORNER = np.dtype([("kwh", "f8"), ("cost", "f8")])
Curve = Any  # an array of CORNER


@inline
def put(out: Curve, count: int, kwh: float, cost: float) -> int:
    """Add a corner after the first `count`, and return the new count."""
    corner = out[np.uint64(count)]  # unsigned, so that numba skips the test for a negative index
    corner["kwh"] = kwh
    corner["cost"] = cost
    return count + 1


@inline
def get(curve: Curve, index: int) -> tuple[float, float]:
    corner = curve[np.uint64(index)]
    return corner["kwh"], corner["cost"]


@inline
def _between(x0: float, y0: float, x1: float, y1: float, x: float) -> float:
    """The line through two points, held level beyond them."""
    if x >= x1:
        return y1
    return y0 if x <= x0 else y0 + (y1 - y0) * (x - x0) / (x1 - x0)


@inline
def cost_before(curve: Curve, index: int, kwh: float) -> float:
    """The cost at a place on the segment that ends at corner `index`."""
    x0, y0 = get(curve, max(index - 1, 0))
    x1, y1 = get(curve, min(index, len(curve) - 1))
    return _between(x0, y0, x1, y1, kwh)


@inline
def move(curve: Curve, kwh: float, cost: float, out: Curve) -> int:
    for index in range(len(curve)):
        x, y = get(curve, index)
        put(out, index, x + kwh, y + cost)
    return len(curve)


@inline
def sweep(curve: Curve, price: float, kwh: float, out: Curve) -> int:
    """The least cost of each level when up to `kwh` more can be had at `price`.

    Once the curve is tilted by the price, this is its minimum over a sliding window. The answer so
    far is a stack: a rising segment extends it, and a falling one first cuts off what it undercuts.
    """
    x0, y0 = get(curve, 0)
    y0 -= price * x0
    count = put(out, put(out, 0, x0, y0), x0 + kwh, y0)
    for index in range(1, len(curve)):
        x1, y1 = get(curve, index)
        y1 -= price * x1
        if y1 < y0:
            if get(out, count - 2) == (x0, y0):
                count = put(out, count - 1, x1, y1)
            else:
                count = _undercut(out, count, x0, y0, x1, y1)
        count = put(out, count, x1 + kwh, y1)
        x0, y0 = x1, y1
    for index in range(count):
        x, y = get(out, index)
        put(out, index, x, y + price * x)
    return count


@inline
def _undercut(out: Curve, count: int, x0: float, y0: float, x1: float, y1: float) -> int:
    """Cut the stack where it meets a segment that falls and then stays level.

    The stack never falls beyond `x0`, so they meet once.
    """
    right_x, right_y = get(out, count - 1)
    count -= 1
    x, y = get(out, count - 1)
    while count > 1 and x > x0 and y > _between(x0, y0, x1, y1, x):
        right_x, right_y = x, y
        count -= 1
        x, y = get(out, count - 1)
    if x < x0:
        x, y = x0, _between(x, y, right_x, right_y, x0)
    if x < x1 < right_x:
        at_foot = _between(x, y, right_x, right_y, x1)
        if at_foot > y1:
            right_x, right_y = x1, at_foot
        else:
            x, y = x1, at_foot
    under = _between(x0, y0, x1, y1, x) - y
    over = right_y - _between(x0, y0, x1, y1, right_x)
    share = under / (under + max(over, 0.0)) if under > 0.0 else 0.0
    x, y = x + share * (right_x - x), y + share * (right_y - y)
    count = put(out, count, x, y)
    return put(out, count, x1, y1) if x < x1 else count


@inline
def lower(left: Curve, right: Curve, out: Curve) -> int:
    """The lower of two curves. Where they overlap, `left` starts lower and `right` ends lower."""
    count, i, j = 0, 0, 0
    while i < len(left) and get(left, i)[0] < get(right, 0)[0]:
        count = put(out, count, *get(left, i))
        i += 1
    last_x, last_y, last_gap = get(right, 0)[0], 0.0, 0.0
    while i < len(left) and j < len(right):
        (x, y), (right_x, right_y) = get(left, i), get(right, j)
        on_left = x <= right_x
        if on_left:
            right_y = cost_before(right, j, x)
            i += 1
        else:
            x, y = right_x, cost_before(left, i, right_x)
            j += 1
        gap = y - right_y
        if gap * last_gap < 0.0:
            share = last_gap / (last_gap - gap)
            count = put(out, count, last_x + share * (x - last_x), last_y + share * (y - last_y))
        if gap == 0.0 or (gap < 0.0) == on_left or i == len(left) or j == 0 or last_gap == 0.0:
            count = put(out, count, x, min(y, right_y))
        last_x, last_y, last_gap = x, y, gap
    for index in range(j, len(right)):
        count = put(out, count, *get(right, index))
    return count


@inline
def clip(curve: Curve, floor: float, ceiling: float) -> tuple[int, int]:
    """Cut a curve, in place, to the levels from `floor` to `ceiling`, or to its nearest end.

    Returns the start and the stop of the corners that remain.
    """
    first, last = 0, len(curve) - 1
    start, end = get(curve, first)[0], get(curve, last)[0]
    floor = min(max(floor, start), end)
    ceiling = max(min(ceiling, end), floor)
    while first < last and get(curve, first + 1)[0] <= floor:
        first += 1
    while first < last and get(curve, last - 1)[0] >= ceiling:
        last -= 1
    at_floor, at_ceiling = cost_before(curve, first + 1, floor), cost_before(curve, last, ceiling)
    put(curve, last, ceiling, at_ceiling)
    put(curve, first, floor, at_floor)
    return first, last + 1


@inline
def prune(curve: Curve, tolerance: float, out: Curve) -> int:
    """Drop corners while the curve moves by no more than `tolerance`, and start it at no cost."""
    kept_x, base = get(curve, 0)
    count = put(out, 0, kept_x, 0.0)
    kept_y, last_x, last_y = base, kept_x, base
    least, most = -np.inf, np.inf  # the slopes from the last kept corner that pass all since
    for index in range(1, len(curve)):
        x, y = get(curve, index)
        if x <= last_x:
            continue
        if not least * (x - kept_x) <= y - kept_y <= most * (x - kept_x):
            count = put(out, count, last_x, last_y - base)
            kept_x, kept_y, least, most = last_x, last_y, -np.inf, np.inf
        per_kwh = 1.0 / (x - kept_x)
        least = max(least, (y - kept_y - tolerance) * per_kwh)
        most = min(most, (y - kept_y + tolerance) * per_kwh)
        last_x, last_y = x, y
    if last_x > kept_x:
        count = put(out, count, last_x, last_y - base)
    return count
