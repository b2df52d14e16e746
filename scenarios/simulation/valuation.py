"""Value a batch's simulations under the study's finance variants.

Arrays broadcast as [simulation, finance variant, year].
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine.arrays import Floats
from ...engine.finance.appraisal import Investment, Operation, appraise, flows_of
from ...engine.finance.cash_flow import Asset, CashFlow, Income, Terms
from ..schema.finance import Finance
from .tables import Columns

YEARLY = ("_bill", "_reference_bill", "_export_kwh", "_shifted_kwh", "_fees")
FOR_EACH_YEAR = (*YEARLY, "_share_of_fees", "_share_of_net")

Column = Callable[[str], Floats]


def per_variant(value: Any, otherwise: Any = np.inf) -> Floats:
    """As [variant, 1], unless it is sampled and so has a value for each simulation."""
    value = otherwise if value is None else value
    return value if np.ndim(value) == 3 else np.reshape(value, (-1, 1))


def battery_life(finance: Finance, cycles_a_year: Floats, faded_years: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        worn_out = per_variant(finance.battery_life_cycles) / np.nan_to_num(cycles_a_year)
    return np.minimum(np.minimum(per_variant(finance.battery_life_years), worn_out), faded_years)


def _terms(finance: Finance) -> Terms:
    numbers = (
        *("years", "discount_rate", "inflation", "tax_rate", "depreciation_years"),
        *("maintenance_share", "replacement_share", "salvage_share", "grant_share"),
    )
    escalation = per_variant(finance.price_escalation, finance.inflation)
    return Terms(
        price_escalation=escalation,
        fee_escalation=per_variant(finance.fee_escalation, escalation),
        prices_of_year=finance.prices_of_year,
        residual_value=finance.residual_value,
        **{key: per_variant(getattr(finance, key)) for key in numbers},
    )


def _shaped(values: Any) -> Floats:
    return values if np.ndim(values) == 3 else np.reshape(values, (-1, 1, 1))


def _investment(column: Column, finance: Finance, period_years: float) -> Investment:
    def rate(key: str) -> Floats:
        return per_variant(getattr(finance, key))

    kwh, price = column("battery_kwh"), column("_price")
    kw = column("battery_kw") * (kwh > 0)
    unpriced = np.isnan(price)
    kwp, upgrade_kw = column("_bought_kwp"), column("_upgrade_kw")
    lasting = (
        rate("cost_fixed") * (kwh > 0) * unpriced
        + (kwp * rate("pv_cost_per_kwp") + rate("pv_cost_fixed") * (kwp > 0))
        + upgrade_kw * rate("connection_cost_per_kw")
        + rate("connection_cost_fixed") * (upgrade_kw > 0)
    )
    maintenance = (
        rate("maintenance_per_year") * (kwh > 0)
        + kwh * rate("maintenance_per_kwh")
        + kw * rate("maintenance_per_kw")
        + kwp * rate("pv_maintenance_per_kwp")
    )
    cells = Asset(
        np.where(unpriced, kwh * rate("cost_per_kwh"), price),
        battery_life(finance, column("cycles") / period_years, column("_faded_years")),
    )
    inverter = Asset(kw * rate("cost_per_kw") * unpriced, rate("inverter_life_years"))
    return Investment(kwh, cells, [inverter, Asset(lasting)], maintenance, rate("grant"))


def _operation(column: Column, period_years: float) -> Operation:
    bill, reference, export_kwh, shifted_kwh, fees = (column(n) / period_years for n in YEARLY)
    income = Income(reference - bill, fees, column("_share_of_fees"), column("_share_of_net"))
    delivered_kwh = column("load_kwh") / period_years + export_kwh
    return Operation(bill, reference, income, delivered_kwh, shifted_kwh)


def yearly_income(row: dict[str, Any], finance: Finance, period_years: float) -> Floats:
    """What the owner keeps of each year's savings and fees."""

    def column(name: str) -> Floats:
        return _shaped(row[name])

    income = _operation(column, period_years).income
    flows = flows_of(_terms(finance), _investment(column, finance, period_years), income)
    return flows.saving + flows.services + flows.aggregator


def value(
    simulated: Columns, finance: Finance, variants: int, period_years: float
) -> tuple[dict[str, Floats], CashFlow]:
    """Figures for each simulation and finance variant, the variants running fastest."""

    def column(name: str) -> Floats:
        return _shaped(simulated.numbers(name))

    investment, operation = (
        _investment(column, finance, period_years),
        _operation(column, period_years),
    )
    return appraise(_terms(finance), investment, operation, (len(simulated), variants))
