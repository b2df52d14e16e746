"""Energy tiers and net metering, as sums of a program's columns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats
from ...billing.charge import Charge
from ...billing.energy import EnergyCharge, TieredEnergyCharge
from ...billing.net_metering import KwhNetMetering, MoneyNetMetering
from ...billing.tiers import marginal_price, tiered_cost
from .metering import Metering
from .model import ZERO, Model, Sum, total


class Usage(NamedTuple):
    """The kWh billed in a window of one month, and what they were in the reference schedule."""

    kwh: Sum
    reference: float


def tiered(model: Model, amount: Sum, tops: list[Sum], prices: Floats) -> Sum:
    """`tops` never fall."""
    rises = zip(tops, np.diff(prices).tolist(), strict=True)
    above = [model.split(amount - top)[0] * rise for top, rise in rises if rise]
    return total([amount * float(prices[0]), *above])


def metered_usage(meter: Metering, month: int) -> Callable[[Flags | None], Usage]:
    def usage(window: Flags | None) -> Usage:
        steps = meter.steps(month, window)
        reference = meter.reference_kw[steps].clip(0).sum() * meter.clock.step_h
        return Usage(meter.import_kwh(steps), reference)

    return usage


def tiered_energy(
    charge: TieredEnergyCharge, meter: Metering, month: int, usage: Callable[[Flags | None], Usage]
) -> Sum:
    inside = charge.window[meter.steps(month)]
    if not inside.any():
        return ZERO
    own, tops = usage(charge.window), _tops(charge, meter, month)
    prices = charge.prices[: len(tops) + 1]
    if not charge.shared or inside.all():
        return tiered(meter.model, own.kwh, tops, prices)
    whole = usage(None)
    if not tops or whole.kwh.high <= tops[0].low or np.ptp(prices) == 0:
        return own.kwh * float(prices[0])

    # The window's share of the month's mean price is a product of two unknowns: take its tangent.
    meter.approximate = True
    peak_kw = meter.reference_kw[meter.steps(month)].max(initial=0.0)
    limits = (charge.limits_kwh[:, month] + charge.limits_kwh_per_kw[:, month] * peak_kw).tolist()
    kwh = max(whole.reference, 1e-9)
    mean = float(tiered_cost(np.array([kwh]), limits, charge.prices)[0]) / kwh
    slope = (marginal_price(kwh, limits, charge.prices) - mean) * own.reference / kwh
    return own.kwh * mean + (whole.kwh - kwh) * slope


def _tops(charge: TieredEnergyCharge, meter: Metering, month: int) -> list[Sum]:
    tops: list[Sum] = []
    blocks = np.array([charge.limits_kwh[:, month], charge.limits_kwh_per_kw[:, month]]).T
    for number, (kwh, per_kw) in enumerate(blocks):
        if np.isinf(kwh + per_kw):
            break
        top = meter.demand_kw(month) * per_kw + kwh if per_kw else Sum.of(kwh)
        if (blocks[:number] > blocks[number]).any():
            top = (top + meter.model.split(tops[-1] - top)[0]).at_least(tops[-1].low)
        tops.append(top)
    return tops


def kwh_net_metering(charge: KwhNetMetering, meter: Metering, owed: list[Sum]) -> list[Sum]:
    costs = [ZERO] * meter.clock.months
    banks: dict[int, tuple[Sum, float]] = {}  # each with its level in the reference schedule
    for month, heirs in zip(charge.order.tolist(), charge.heirs, strict=True):
        steps = meter.steps(month)
        billed: dict[int, Usage] = {}  # by a step of the period
        left: dict[int, tuple[Sum, float]] = {}
        for own, heir in heirs.items():
            inside = steps[charge.period[steps] == own]
            bank, reference = banks.get(own, (ZERO, 0.0))
            reference = meter.reference_kw[inside].sum() * meter.clock.step_h - reference
            kwh, surplus = meter.model.split(meter.net_kwh(inside) - bank)
            billed[int(inside[0])] = Usage(kwh, max(reference, 0.0))
            bank, level = left.get(heir, (ZERO, 0.0))
            left[heir] = bank + surplus, level + max(-reference, 0.0)
        after = total([_netted_cost(each, meter, month, billed) for each in charge.energy])
        costs[month] = after - owed[month]
        banks = {} if charge.true_up[month] else left
        if charge.true_up[month]:
            costs[month] -= total([bank for bank, _ in left.values()]) * charge.true_up_price
    return costs


def _netted_cost(charge: Charge, meter: Metering, month: int, billed: dict[int, Usage]) -> Sum:
    def usage(window: Flags | None) -> Usage:
        parts = [part for step, part in billed.items() if window is None or window[step]]
        return Usage(total([part.kwh for part in parts]), sum(part.reference for part in parts))

    if isinstance(charge, TieredEnergyCharge):
        return tiered_energy(charge, meter, month, usage)
    assert isinstance(charge, EnergyCharge)
    return total([part.kwh * charge.price[step] for step, part in billed.items()])


def money_net_metering(charge: MoneyNetMetering, meter: Metering, owed: list[Sum]) -> list[Sum]:
    costs, bank = [ZERO] * meter.clock.months, ZERO
    for month in charge.order.tolist():
        steps = meter.steps(month)
        credit = bank + meter.exports(steps, charge.price[steps])
        bank = meter.model.split(credit - meter.model.split(owed[month])[0])[0]
        costs[month] = bank - credit
        if charge.true_up[month]:
            costs[month] -= bank * charge.true_up_share
            bank = ZERO
    return costs
