"""The figures of an investment case, for many scenarios at once."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, ratio
from .cash_flow import Asset, CashFlow, Terms, Values, cash_flow
from .returns import irr, npv, payback_years

FIGURES = (
    "capital_cost",
    "npv",
    "irr",
    "payback_years",
    "discounted_payback_years",
    "net_present_cost",
    "reference_present_cost",
    "yearly_cost",
    "lifetime_cost",
    "lcoe",
    "lcoe_discounted",
    "breakeven_cost_per_kwh",
    "breakeven_reward_per_kwh",
)


class Operation(NamedTuple):
    """Yearly amounts at the study's prices, which may differ from year to year."""

    bill: Values
    reference_bill: Values  # had nothing been bought
    delivered_kwh: Values  # to the load and to the grid
    shifted_kwh: Values


class Investment(NamedTuple):
    battery_kwh: Values
    cells: Asset  # the part of the battery that is priced by the kWh
    others: list[Asset]
    maintenance: Values
    grant: Values


def appraise(
    terms: Terms, investment: Investment, operation: Operation, shape: tuple[int, ...]
) -> tuple[dict[str, Floats], CashFlow]:
    """FIGURES, flattened from scenarios of the given shape, and the cash flows behind them."""
    years = len(terms.year)

    def flat(values: Values, length: int = years) -> Floats:
        return np.broadcast_to(values, (*shape, length)).astype(np.float64, "C").reshape(-1, length)

    rate = flat(terms.discount_rate, 1)[:, 0].copy()
    no_rate = np.zeros_like(rate)

    def present_and_total(values: Values) -> tuple[Floats, Floats]:
        yearly = flat(values)
        return npv(yearly, rate), npv(yearly, no_rate)

    kwh, cells = investment.battery_kwh, investment.cells
    gain = operation.reference_bill - operation.bill
    flows = cash_flow(
        terms, [cells, *investment.others], gain, investment.maintenance, investment.grant
    )
    outlay = flows.capital + flows.grants + flows.maintenance + flows.replacement + flows.residual
    net = flat(outlay + flows.saving + flows.tax)
    value = npv(net, rate)
    prices = terms.index(terms.price_escalation)
    present_cost, lifetime_cost = present_and_total(operation.bill * prices - outlay)
    present_kwh, total_kwh = present_and_total(operation.delivered_kwh * terms.running)
    # NPV is linear in the battery's price, so the cost of one more unit gives the break-even.
    unit = cash_flow(terms, [Asset(1.0, cells.life_years)], 0.0)
    unit_cost = 0 - npv(flat(sum(unit)), rate)
    worth = flat(cells.cost, 1)[:, 0] + ratio(value, unit_cost)
    kept_kwh = npv(flat(operation.shifted_kwh * terms.running * (1 - terms.tax_rate)), no_rate)
    figures = (
        0 - flat(flows.capital[..., :1], 1)[:, 0],
        value,
        irr(net),
        payback_years(net, no_rate),
        payback_years(net, rate),
        present_cost,
        npv(flat(operation.reference_bill * prices), rate),
        present_cost / npv(flat(terms.running), rate),
        lifetime_cost,
        ratio(present_cost, total_kwh),
        ratio(present_cost, present_kwh),
        ratio(worth, flat(kwh, 1)[:, 0]),
        ratio(0 - value, kept_kwh),
    )
    return dict(zip(FIGURES, figures, strict=True)), flows
