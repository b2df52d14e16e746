"""A cell's bill, fees and flows in each year of the project, as its battery and PV age."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..engine.arrays import Floats, add_up
from ..engine.battery import Batteries
from ..engine.finance import ageing
from ..engine.finance.cash_flow import age_years
from ..engine.simulate import Outcome
from .comparison import Comparison
from .investment import YEARLY, battery_life, per_variant
from .schema.finance import Finance
from .services import Earnings


class Year(NamedTuple):
    outcome: Outcome
    earnings: Earnings


def ages(finance: Finance) -> bool:
    rates = finance.fade_per_year, finance.fade_per_cycle, finance.pv_degradation
    return any(np.any(rate) for rate in rates)


def later_years(
    finance: Finance,
    comparison: Comparison,
    batteries: Batteries,
    first: Year,
    cycles_a_year: Floats,
    simulate: Callable[[float, Batteries], Year],
    outlooks: list[Floats],
) -> dict[str, Floats]:
    """The YEARLY columns, as [battery, finance variant, year] or with an axis of 1 for any."""

    def quantities(outcome: Outcome, earnings: Earnings | None, pv: float) -> Floats:
        nothing = np.zeros(outcome.readings.scenarios)
        exported = add_up(outcome.readings.export_kwh())
        flows = outcome.bill.total, nothing + comparison.reference_bill(pv), exported
        if earnings is None:
            return np.array([*flows, *[nothing] * (2 + len(outlooks))])
        return np.array([*flows, outcome.shifted_kwh, -earnings.response_cost, *earnings.fees])

    def aged(capacity: Floats, pv: float) -> Floats:
        if pv == 1 and (capacity == 1).all():
            return quantities(*first, pv)
        faded = replace(batteries, energy_kwh=batteries.energy_kwh * capacity)
        return quantities(*simulate(pv, faded), pv)

    found = quantities(*first, 1.0)[..., None, None]
    if ages(finance):
        year = np.arange(np.max(finance.years) + 1)
        cycles = np.nan_to_num(cycles_a_year)[:, None, None]
        fade = per_variant(finance.fade_per_year) + per_variant(finance.fade_per_cycle) * cycles
        capacity = np.maximum(1 - fade * age_years(battery_life(finance, cycles), year), 0)
        degradation = per_variant(finance.pv_degradation) * comparison.site.pv_kw.any()
        capacity, pv = np.broadcast_arrays(capacity, (1 - degradation) ** np.maximum(year - 1, 0))
        if finance.ageing == "simulate":
            found = ageing.simulated(aged, capacity, pv[0])
        else:
            found = ageing.estimated(
                aged, lambda pv: quantities(comparison.baseline(pv), None, pv), capacity, pv[0]
            )
    *columns, income = found[: len(YEARLY)]
    for fees, outlook in zip(found[len(YEARLY) :], outlooks, strict=True):
        income = income + fees * outlook
    return dict(zip(YEARLY, [*columns, income], strict=True))
