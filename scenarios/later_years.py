"""A cell's bill and flows in each year of the project, as its battery and PV age."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..engine.arrays import Floats, add_up
from ..engine.battery import Batteries
from ..engine.finance import ageing
from ..engine.finance.cash_flow import age_years
from ..engine.simulate import Outcome
from .comparison import Comparison
from .investment import YEARLY, battery_life, per_variant
from .schema.finance import Finance


def ages(finance: Finance) -> bool:
    rates = finance.fade_per_year, finance.fade_per_cycle, finance.pv_degradation
    return any(np.any(rate) for rate in rates)


def later_years(
    finance: Finance,
    comparison: Comparison,
    batteries: Batteries,
    first: Outcome,
    cycles_a_year: Floats,
    simulate: Callable[[float, Batteries], Outcome],
) -> dict[str, Floats]:
    """The YEARLY columns, as [battery, finance variant, year], or [battery] if nothing ages."""

    def quantities(outcome: Outcome, pv: float) -> Floats:
        reference = np.full(outcome.readings.scenarios, comparison.reference_bill(pv))
        exported = add_up(outcome.readings.export_kwh())
        return np.array([outcome.bill.total, reference, exported, outcome.shifted_kwh])

    def aged(capacity: Floats, pv: float) -> Floats:
        if pv == 1 and (capacity == 1).all():
            return quantities(first, pv)
        faded = replace(batteries, energy_kwh=batteries.energy_kwh * capacity)
        return quantities(simulate(pv, faded), pv)

    if not ages(finance):
        return dict(zip(YEARLY, quantities(first, 1.0), strict=True))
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
            aged, lambda share: quantities(comparison.baseline(share), share), capacity, pv[0]
        )
    return dict(zip(YEARLY, found, strict=True))
