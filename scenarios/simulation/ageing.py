"""A sweep's bill, fees and flows in each year of the project, as its battery and PV age."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Floats, add_up
from ...engine.battery import Batteries
from ...engine.finance import ageing
from ...engine.finance.cash_flow import age_years
from ...engine.simulate import Outcome
from ..schema.finance import Finance, ages
from ..schema.strategies import StrategySpec
from .baseline import Comparison
from .rows import Years
from .service_income import Earnings, outlooks_of
from .valuation import battery_life, per_variant


class Year(NamedTuple):
    outcome: Outcome
    earnings: Earnings


class Use(NamedTuple):
    """How hard the first year is on each battery."""

    cycles_a_year: Floats
    fade: ageing.Fade | None


def modelled_fade(outcome: Outcome, period_years: float) -> ageing.Fade | None:
    """A year's fade, if every year is as hard on the cells as the period was."""
    wear = outcome.wear
    if wear is None:
        return None
    return ageing.Fade(wear.calendar_fade / period_years**0.5, wear.cycle_fade / period_years)


def worn_out_years(batteries: Batteries, fade: ageing.Fade | None) -> Floats:
    if fade is None or batteries.physics is None:
        return np.full(len(batteries), np.inf)
    return fade.years_to(batteries.physics.end_of_life)


def _capacity(finance: Finance, batteries: Batteries, use: Use, year: Floats) -> Floats:
    """As a share of new, at the start of each year."""
    cycles = np.nan_to_num(use.cycles_a_year)[:, None, None]
    life = battery_life(finance, cycles, worn_out_years(batteries, use.fade)[:, None, None])
    if use.fade is None:
        steady = per_variant(finance.fade_per_year) + per_variant(finance.fade_per_cycle) * cycles
        return np.maximum(1 - steady * age_years(life, year), 0)
    return ageing.Fade(*(part[:, None, None] for part in use.fade)).capacity(age_years(life, year))


def later_years(
    finance: Finance,
    comparison: Comparison,
    batteries: Batteries,
    first: Year,
    use: Use,
    simulate: Callable[[float, Batteries], Year],
    strategy: StrategySpec,
) -> Years:
    """Each year runs at the capacity and PV output that it starts with, as shares of new:

        capacity = 1 - (fade_per_year + fade_per_cycle * cycles a year) * age, or as the cells fade
        pv       = (1 - pv_degradation) ** (year - 1)

    `age` is in years, and returns to 0 with each replacement.
    """
    outlooks = outlooks_of(strategy, int(np.max(finance.years)))

    def quantities(outcome: Outcome, earnings: Earnings | None, pv: float) -> Floats:
        nothing = np.zeros(outcome.readings.scenarios)
        exported = add_up(outcome.readings.export_kwh())
        unaided = (each(pv).bill.total[0] for each in (comparison.baseline, comparison.bare))
        others = (nothing + bill for bill in (comparison.reference_bill(pv), *unaided))
        flows = outcome.bill.total, *others, exported
        if earnings is None:
            return np.array([*flows, *[nothing] * (2 + len(outlooks))])
        return np.array([*flows, outcome.shifted_kwh, -earnings.response_cost, *earnings.fees])

    def aged(capacity: Floats, pv: float) -> Floats:
        if pv == 1 and (capacity == 1).all():
            return quantities(*first, pv)
        faded = replace(batteries, energy_kwh=batteries.energy_kwh * capacity)
        return quantities(*simulate(pv, faded), pv)

    found = quantities(*first, 1.0)[..., None, None]
    if ages(finance, batteries.physics):
        year = np.arange(np.max(finance.years) + 1)
        capacity = _capacity(finance, batteries, use, year)
        degradation = per_variant(finance.pv_degradation) * comparison.site.pv_kw.any()
        capacity, pv = np.broadcast_arrays(capacity, (1 - degradation) ** np.maximum(year - 1, 0))
        if finance.ageing == "simulate":
            found = ageing.simulated(aged, capacity, pv[0])
        else:
            found = ageing.estimated(
                aged, lambda pv: quantities(comparison.baseline(pv), None, pv), capacity, pv[0]
            )
    bill, reference, baseline, bare, export_kwh, shifted_kwh, income, *fees = found
    for fee, outlook in zip(fees, outlooks, strict=True):
        income = income + fee * outlook
    bills = bill, reference, baseline, bare
    return Years(*bills, export_kwh, shifted_kwh, income, *strategy.aggregator_shares)
