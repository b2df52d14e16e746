"""Measures of a cash flow. Flows are [scenario, year]; year 0 is the day of purchase."""

import numpy as np

from ..arrays import Floats
from ..jit import inline, kernel

# Rates are searched as discount factors, 1 / (1 + rate): from +1,000,000 % down to -99.99 %.
_LEAST_FACTOR, _MOST_FACTOR = 1e-4, 1e4
_SCAN_STEPS = 64


@inline
def _value(flow: Floats, factor: float) -> tuple[float, float]:
    """The present value, and its slope against the discount factor."""
    value, slope = 0.0, 0.0
    for year in range(len(flow) - 1, -1, -1):
        slope = slope * factor + value
        value = value * factor + flow[year]
    return value, slope


@kernel
def npv(flows: Floats, rate: Floats) -> Floats:
    """`sum(flow[y] / (1 + rate)^y)` over years from 0."""
    out = np.empty(len(flows))
    for i in range(len(flows)):
        out[i] = _value(flows[i], 1 / (1 + rate[i]))[0]
    return out


@inline
def _root(flow: Floats, low: float, high: float) -> float:
    """Newton's method, kept inside a bracket, and halving it where Newton is slow."""
    rising = _value(flow, low)[0] < 0
    factor, last_move = min(max(0.9, low), high), np.inf
    for _ in range(200):
        value, slope = _value(flow, factor)
        if (value < 0) == rising:
            low = factor
        else:
            high = factor
        step = value / slope
        if abs(step) < 1e-13 * factor or high - low < 1e-15:
            break
        if not low < factor - step < high or abs(step) > 0.75 * last_move:
            step = factor - np.sqrt(low * high)
        factor, last_move = factor - step, abs(step)
    return 1 / factor - 1


@inline
def _sign_changes(flow: Floats, cumulative: bool) -> int:
    changes, last, total = 0, 0.0, 0.0
    for amount in flow:
        total = total + amount if cumulative else amount
        changes += total * last < 0
        last = total if total != 0 else last
    return changes


@inline
def _scan(flow: Floats, far: float) -> tuple[int, float, float]:
    """Count the roots between a rate of 0 and the factor `far`; bracket the first."""
    count, low, high = 0, 1.0, 1.0
    before, was_positive = 1.0, _value(flow, 1.0)[0] > 0
    for k in range(1, _SCAN_STEPS + 1):
        factor = far ** ((k / _SCAN_STEPS) ** 3)  # finest near 0 %, where real projects lie
        positive = _value(flow, factor)[0] > 0
        if positive != was_positive:
            if count == 0:
                low, high = min(before, factor), max(before, factor)
            count += 1
        before, was_positive = factor, positive
    return count, low, high


@inline
def _irr(flow: Floats) -> float:
    if flow[0] >= 0 or _sign_changes(flow, False) == 0:
        return np.nan
    gain = _value(flow, 1.0)[0]
    # Descartes' rule, and Norstrom's on the running total, each prove that there is one root.
    if gain > 0 and _sign_changes(flow, True) == 1:
        return _root(flow, _LEAST_FACTOR, 1.0) if _value(flow, _LEAST_FACTOR)[0] < 0 else np.nan
    if gain == 0:
        return 0.0
    if _sign_changes(flow, False) == 1:
        return _root(flow, 1.0, _MOST_FACTOR) if _value(flow, _MOST_FACTOR)[0] > 0 else np.nan
    count, low, high = _scan(flow, _LEAST_FACTOR)
    if count == 0:
        count, low, high = _scan(flow, _MOST_FACTOR)
        count = min(count, 1)
    return _root(flow, low, high) if count == 1 else np.nan


@kernel
def irr(flows: Floats) -> Floats:
    """The one positive rate that makes the NPV zero, or else the negative one nearest to zero.

    NaN where nothing is invested, no rate does so, or several positive rates do.
    """
    out = np.empty(len(flows))
    for i in range(len(flows)):
        out[i] = _irr(flows[i])
    return out


@kernel
def payback_years(flows: Floats, rate: Floats) -> Floats:
    """When the running total, discounted at `rate`, turns positive for the last time.

    Each year's flow is spread evenly over it. NaN where the total ends below zero, or is never so.
    """
    out = np.full(len(flows), np.nan)
    for i in range(len(flows)):
        total, factor = flows[i, 0], 1.0
        for year in range(1, flows.shape[1]):
            factor /= 1 + rate[i]
            amount = flows[i, year] * factor
            if total < 0 <= total + amount:
                out[i] = year - 1 - total / amount
            total += amount
        if total < 0:
            out[i] = np.nan
    return out
