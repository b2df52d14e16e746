"""The investment case."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from .base import Flaw, Spec
from .numbers import Amount, Positive, Rate, Share, between

Life = Annotated[float, between(0.1, 100)]


class Finance(Spec):
    """What is bought, how it ages, and how its savings are valued. Rates are for a year."""

    years: Annotated[float, between(1, 100, whole=True)]
    """The life of the project."""
    discount_rate: Rate
    """Nominal, like the two rates below."""
    inflation: Rate = 0.0
    """Of maintenance and of replacements."""
    price_escalation: Rate | None = None
    """Of the whole bill; by default `inflation`."""
    fee_escalation: Rate | None = None
    """Of the fees for grid services; by default `price_escalation`."""
    prices_of_year: Annotated[int, Field(ge=0, le=1)] = 1
    """The year in which the study's prices hold. With 0, they have risen once by year 1."""
    investment: Literal["battery", "pv_and_battery"] = "battery"
    """Whether the PV is already there, or is bought too."""
    count_switching: bool = False
    """Count the gain from leaving a tariff's `baseline` as part of the return."""

    cost_per_kwh: Amount = 0.0
    """The battery's capital cost per kWh of nameplate energy."""
    cost_per_kw: Amount = 0.0
    """Its inverter's, per kW."""
    cost_fixed: Amount = 0.0
    """For a battery of any size."""
    pv_cost_per_kwp: Amount = 0.0
    """The PV's capital cost."""
    pv_cost_fixed: Amount = 0.0
    """For PV of any size."""
    connection_cost_per_kw: Amount = 0.0
    """Per kW of `connection_kw` above `existing_connection_kw`."""
    connection_cost_fixed: Amount = 0.0
    """For an upgrade of any size."""
    grant: Amount = 0.0
    """Received on the day of purchase, up to the capital cost."""
    grant_share: Share = 0.0
    """Of the capital cost, likewise."""

    maintenance_per_year: Amount = 0.0
    """For a battery of any size."""
    maintenance_per_kwh: Amount = 0.0
    """A year."""
    maintenance_per_kw: Amount = 0.0
    """A year."""
    pv_maintenance_per_kwp: Amount = 0.0
    """A year."""
    maintenance_share: Share = 0.0
    """Of the whole capital cost, a year."""

    battery_life_years: Life | None = None
    """The part priced by the kWh is replaced at this age."""
    battery_life_cycles: Annotated[float, between(100)] | None = None
    """Or after so many full cycles, if that is sooner."""
    inverter_life_years: Life | None = None
    """The part priced by the kW is replaced at this age."""
    replacement_share: Amount = 1.0
    """A replacement's price as a share of the original, before inflation."""
    residual_value: bool = False
    """Credit, at the end, the unused life of the parts that have one."""
    salvage_share: Share = 0.0
    """Of the capital cost, received at the end."""

    tax_rate: Share = 0.0
    """On savings less costs and depreciation. A loss is set against other profits."""
    depreciation_years: Positive | None = None
    """Straight-line; by default `years`."""

    fade_per_year: Annotated[float, between(0, 0.5)] = 0.0
    """The share of nameplate energy lost each year."""
    fade_per_cycle: Annotated[float, between(0, 0.01)] = 0.0
    """And with each full cycle."""
    pv_degradation: Annotated[float, between(0, 0.1)] = 0.0
    """The share of the year before's PV output that is lost."""
    ageing: Literal["estimate", "simulate"] = "estimate"
    """Interpolate the years in which savings change smoothly, or simulate each."""

    def flaws(self) -> Iterator[Flaw]:
        for key in ("pv_cost_per_kwp", "pv_cost_fixed", "pv_maintenance_per_kwp"):
            if self.investment == "battery" and getattr(self, key):
                yield Flaw((key,), "counts only with `investment: pv_and_battery`. Add that.")


def ages(finance: Finance, physics: object | None) -> bool:
    """Whether later years differ from the first, because the battery or the PV wears."""
    rates = finance.fade_per_year, finance.fade_per_cycle, finance.pv_degradation
    return physics is not None or any(np.any(rate) for rate in rates)
