"""A bill as a sum of a program's columns. Each formulation mirrors a charge's `cost`."""

from functools import singledispatch

import numpy as np

from ...billing.capacity import ExceededCapacity
from ...billing.charge import KINDS, Charge
from ...billing.demand import DemandCharge
from ...billing.energy import EnergyCharge, ExportCredit, TieredEnergyCharge
from ...billing.net_metering import KwhNetMetering, MoneyNetMetering
from ...billing.peak_shaving import PeakSurcharge, ShavingReward
from ...billing.tariff import Tariff
from ...billing.totals import MinimumCharge, StandingCharge, Tax
from .energy import kwh_net_metering, metered_usage, money_net_metering, tiered, tiered_energy
from .metering import Metering
from .model import TIE_BREAK, ZERO, Sum, total

Lines = dict[Charge, list[Sum]]  # each charge's cost in each month


def bill_of(tariff: Tariff, meter: Metering) -> Sum:
    lines: Lines = {}
    for charge in sorted(tariff.charges, key=lambda charge: KINDS.index(charge.kind)):
        lines[charge] = _monthly(charge, meter, lines)
    return total([cost for costs in lines.values() for cost in costs])


def _months(meter: Metering) -> range:
    return range(meter.clock.months)


def _subtotal(names: frozenset[str], meter: Metering, earlier: Lines) -> list[Sum]:
    lines = [costs for charge, costs in earlier.items() if charge.name in names]
    return [total([costs[month] for costs in lines]) for month in _months(meter)]


@singledispatch
def _monthly(charge: Charge, meter: Metering, earlier: Lines) -> list[Sum]:
    raise TypeError(f"optimal dispatch has no formulation for a {type(charge).__name__}")


@_monthly.register
def _(charge: EnergyCharge, meter: Metering, earlier: Lines) -> list[Sum]:
    return [meter.imports(at, charge.price[at]) for at in map(meter.steps, _months(meter))]


@_monthly.register
def _(charge: ExportCredit, meter: Metering, earlier: Lines) -> list[Sum]:
    return [meter.exports(at, -charge.price[at]) for at in map(meter.steps, _months(meter))]


@_monthly.register
def _(charge: TieredEnergyCharge, meter: Metering, earlier: Lines) -> list[Sum]:
    return [tiered_energy(charge, meter, m, metered_usage(meter, m)) for m in _months(meter)]


@_monthly.register
def _(charge: KwhNetMetering | MoneyNetMetering, meter: Metering, earlier: Lines) -> list[Sum]:
    owed = [total([earlier[each][month] for each in charge.energy]) for month in _months(meter)]
    if isinstance(charge, KwhNetMetering):
        return kwh_net_metering(charge, meter, owed)
    return money_net_metering(charge, meter, owed)


@_monthly.register
def _(charge: DemandCharge, meter: Metering, earlier: Lines) -> list[Sum]:
    tops = [Sum.of(top) for top in np.maximum.accumulate(charge.limits_kw)]
    costs = [ZERO] * meter.clock.months
    for month in np.flatnonzero(charge.weight).tolist():
        group = np.flatnonzero(charge.group == charge.group[month]).tolist()
        peaks = [meter.demand_kw(each, charge.window) for each in group]
        for share, window, sources in charge.ratchets:
            counted = np.flatnonzero(sources[month]).tolist()
            peaks += [meter.demand_kw(each, window) * share for each in counted]
        billed = meter.model.greatest(peaks)
        costs[month] = tiered(meter.model, billed, tops, charge.prices) * charge.weight[month]
    return costs


@_monthly.register
def _(charge: ExceededCapacity, meter: Metering, earlier: Lines) -> list[Sum]:
    model, limit = meter.model, charge.limit_kw
    if charge.excess is None:
        over = [model.greatest([meter.demand_kw(m) - limit, ZERO]) for m in _months(meter)]
        return [kw * price for kw, price in zip(over, charge.per_kw.tolist(), strict=True)]
    last = np.flatnonzero(charge.excess.ends)
    span = np.cumsum(charge.excess.ends) - charge.excess.ends
    at = (meter.demand >= 0) & (model.upper[meter.demand] > limit) & (span < len(last))
    demand = meter.demand[at]
    spans, own = np.unique(span[at], return_inverse=True)
    most = np.zeros(len(spans))
    np.maximum.at(most, own, model.upper[demand] - limit)
    worst = model.add_columns(last[spans], most, tie_break=TIE_BREAK)
    model.add_rows(-np.inf, limit, (demand, 1.0), (worst[own], -1.0))
    month = meter.clock.month[last[spans]]
    return [model.sum(worst[month == m], charge.per_kw[m]) for m in _months(meter)]


@_monthly.register
def _(charge: PeakSurcharge, meter: Metering, earlier: Lines) -> list[Sum]:
    model, bought, limit = meter.model, meter.flows.bought, charge.threshold_kw
    at = np.flatnonzero((model.upper[bought] > limit) & (charge.price != 0))
    above = model.add_columns(at, model.upper[bought[at]] - limit, tie_break=TIE_BREAK)
    model.add_rows(-np.inf, limit, (bought[at], 1.0), (above, -1.0))
    month, price = meter.clock.month[at], charge.price * meter.clock.step_h
    return [model.sum(above[month == m], price) for m in _months(meter)]


@_monthly.register
def _(charge: ShavingReward, meter: Metering, earlier: Lines) -> list[Sum]:
    model, flows = meter.model, meter.flows
    peak_kw = flows.problem.net_kw - charge.threshold_kw
    at = np.flatnonzero((peak_kw > 0) & (charge.price != 0))
    shaved = model.add_columns(at, np.minimum(peak_kw[at], model.upper[flows.discharge[at]]))
    model.add_rows(-np.inf, 0.0, (shaved, 1.0), (flows.discharge[at], -1.0))
    # Charging during a peak loses no reward, so a battery must not do both at once.
    model.add_pairs(flows.charge[at], shaved, True)
    month, price = meter.clock.month[at], charge.price * meter.clock.step_h
    return [model.sum(shaved[month == m], price) for m in _months(meter)]


@_monthly.register
def _(charge: StandingCharge, meter: Metering, earlier: Lines) -> list[Sum]:
    return [Sum.of(amount) for amount in charge.amount]


@_monthly.register
def _(charge: MinimumCharge, meter: Metering, earlier: Lines) -> list[Sum]:
    subtotal, costs = _subtotal(charge.of, meter, earlier), [ZERO] * meter.clock.months
    for group in np.unique(charge.group):
        months = np.flatnonzero(charge.group == group).tolist()
        short = total([Sum.of(charge.amount[month]) - subtotal[month] for month in months])
        costs[months[-1]] = meter.model.greatest([short, ZERO])
    return costs


@_monthly.register
def _(charge: Tax, meter: Metering, earlier: Lines) -> list[Sum]:
    return [cost * charge.rate for cost in _subtotal(charge.of, meter, earlier)]
