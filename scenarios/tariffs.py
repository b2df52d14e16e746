"""From a tariff's definition to its charges on the study's calendar."""

import numpy as np

from ..engine.arrays import Floats
from ..engine.billing.demand import DemandCharge
from ..engine.billing.energy import EnergyCharge, ExportCredit
from ..engine.billing.fixed import StandingCharge
from ..engine.billing.tariff import Charge, Tariff
from .inputs import Inputs
from .schema.prices import BandedPrice, IndexedPrice
from .schema.tariffs import TariffSpec


def _per_step(
    price: float | BandedPrice | IndexedPrice, inputs: Inputs, notes: list[str]
) -> Floats:
    calendar = inputs.calendar
    if isinstance(price, IndexedPrice):
        values, more = inputs.aligned(price)
        notes += more
        return values["value"] * ((price.exchange_rate or 1.0) * price.multiplier) + price.adder
    if isinstance(price, BandedPrice):
        tables = [band.table() for band in price.bands]
        prices = [band.price for band in price.bands]
        return calendar.mean(np.select(tables, prices, price.otherwise or 0.0))
    return np.full(calendar.clock.steps, price)


def build_tariff(spec: TariffSpec, inputs: Inputs) -> tuple[Tariff, list[str]]:
    """The tariff, and notes on its data and approximations."""
    calendar = inputs.calendar
    notes: list[str] = []
    charges: list[Charge] = [EnergyCharge("energy", _per_step(spec.import_price, inputs, notes))]
    if spec.export_price is not None:
        charges.append(ExportCredit("export", _per_step(spec.export_price, inputs, notes)))
    if spec.demand_charge_per_kw_month:
        charges.append(DemandCharge("demand", spec.demand_charge_per_kw_month))
        if (calendar.month_shares < 1).any():
            notes.append("a part month pays a whole month's demand charge")
    if spec.standing_charge_per_day:
        amount = spec.standing_charge_per_day * calendar.days_simulated
        charges.append(StandingCharge("standing", amount))
    return Tariff(calendar.clock, tuple(charges)), notes
