"""From a tariff's definition to its charges on the study's calendar."""

from collections.abc import Iterator
from functools import lru_cache, singledispatchmethod

import numpy as np

from ...engine.arrays import Flags, Floats, Ints
from ...engine.billing.capacity import CapacityCharge, ExceededCapacity
from ...engine.billing.charge import Charge
from ...engine.billing.demand import DemandCharge, Ratchet
from ...engine.billing.energy import EnergyCharge, ExportCredit, TieredEnergyCharge
from ...engine.billing.net_metering import KwhNetMetering, MoneyNetMetering
from ...engine.billing.peak_shaving import PeakSurcharge, ShavingReward
from ...engine.billing.tariff import Market, Tariff
from ...engine.billing.totals import MinimumCharge, StandingCharge, Tax
from ...engine.meter import Excess
from ...engine.site import Clock
from ..schema import charges as spec
from ..schema.prices import BandedPrice, IndexedPrice
from ..schema.scalars import step_minutes
from ..schema.tariffs import Rates
from ..schema.windows import Window
from .series import Inputs

_PRO_RATA = "monthly charges and tier limits are pro rata in a part month"


def needs_connection(rates: Rates) -> bool:
    return any(
        isinstance(c, spec.Capacity) and c.kva is None for c in (rates.charges or {}).values()
    )


def build_tariff(
    rates: Rates, inputs: Inputs, connection_kw: float | None = None
) -> tuple[Tariff, list[str]]:
    """The tariff, and notes on its data and approximations."""
    builder = _Builder(rates, inputs, connection_kw)
    for name, component in rates.components().items():
        builder.charges += builder.build(component, name)
    minutes = step_minutes(rates.demand_interval) if rates.demand_interval else 0
    if 0 < minutes < inputs.calendar.step_minutes:
        builder.notes.append(
            f"demand is billed over {minutes} min, less than a step, so it is understated"
        )
    return Tariff(
        inputs.calendar.clock,
        tuple(builder.charges),
        minutes,
        market=_market(rates, inputs.calendar.clock),
    ), builder.notes


@lru_cache(maxsize=8)
def _known_until(clock: Clock, published: str) -> Ints:
    if published == "real_time":
        return np.arange(1, clock.steps + 1)
    hours, minutes = map(int, published.split(":"))
    days_known = clock.day + 1 + (clock.minute >= hours * 60 + minutes)
    return clock.day_starts[np.minimum(days_known, clock.day[-1] + 1)]


def _market(rates: Rates, clock: Clock) -> Market | None:
    found = rates.components()
    indexed = {
        name: price
        for name, charge in found.items()
        if isinstance(price := getattr(charge, "price", None), IndexedPrice)
    }
    if not indexed:
        return None
    known_until = np.min([_known_until(clock, p.published) for p in indexed.values()], axis=0)
    netting = (name for name, charge in found.items() if isinstance(charge, spec.NetMetering))
    following = {name for name in netting if indexed.keys() & rates.covered_by(name).keys()}
    return Market(frozenset({*indexed, *following}), known_until)


class _Builder:
    def __init__(self, rates: Rates, inputs: Inputs, connection_kw: float | None) -> None:
        self.rates, self.inputs, self.connection_kw = rates, inputs, connection_kw
        self.calendar, self.clock = inputs.calendar, inputs.calendar.clock
        self.charges: list[Charge] = []
        self.notes: list[str] = []

    def price(self, price: float | BandedPrice | IndexedPrice) -> Floats:
        if isinstance(price, IndexedPrice):
            values, notes = self.inputs.aligned(price)
            self.notes += notes
            scale = (price.exchange_rate or 1.0) * price.multiplier
            if price.mean is not None:
                scale = price.mean / values["value"].mean()
            return np.clip(values["value"] * scale + price.adder, price.floor, price.cap)
        if isinstance(price, BandedPrice):
            banded = sum(band.price * self.calendar.share([band]) for band in price.bands)
            return banded + (price.otherwise or 0.0) * (1 - self.calendar.share(price.bands))
        return np.full(self.clock.steps, price)

    def month_shares(self) -> Floats:
        if (self.calendar.month_shares < 1).any():
            self.notes.append(_PRO_RATA)
        return self.calendar.month_shares

    def amount(self, charge: spec.Standing) -> Floats:
        monthly = charge.per_month + charge.per_year / 12
        daily = charge.per_day * self.calendar.days_simulated
        return daily + monthly * self.month_shares() if monthly else daily

    def lines_under(self, name: str) -> frozenset[str]:
        covered = self.rates.covered_by(name)
        return frozenset(line for other, charge in covered.items() for line in charge.lines(other))

    @singledispatchmethod
    def build(self, charge: spec.ChargeSpec, name: str) -> Iterator[Charge]:
        raise NotImplementedError(charge.key)

    @build.register
    def _(self, charge: spec.Energy, name: str) -> Iterator[Charge]:
        yield EnergyCharge(name, self.price(charge.price))

    @build.register
    def _(self, charge: spec.Export, name: str) -> Iterator[Charge]:
        yield ExportCredit(name, self.price(charge.price))

    @build.register
    def _(self, charge: spec.TieredEnergy, name: str) -> Iterator[Charge]:
        windows = charge.when or [Window()]
        inside = self.calendar.mostly(windows)
        if (inside != self.calendar.touching(windows)).any():
            self.notes.append(f"the hours of {name!r} are rounded to whole steps")
        tops = [(t.up_to_kwh, t.up_to_kwh_per_day, t.up_to_kwh_per_kw) for t in charge.tiers[:-1]]
        kwh, per_day, per_kw = np.nan_to_num(np.array(tops, float)).reshape(-1, 3).T[..., None]
        shares = self.month_shares()
        limits_kwh = kwh * shares + per_day * self.calendar.days_simulated
        prices = np.array([tier.price for tier in charge.tiers])
        yield TieredEnergyCharge(name, inside, prices, limits_kwh, per_kw * shares, charge.shared)

    @build.register
    def _(self, charge: spec.NetMetering, name: str) -> Iterator[Charge]:
        energy = tuple(c for c in self.charges if c.name in self.rates.covered_by(name))
        true_up = charge.true_up_flags()[self.calendar.months_of_year]
        order = np.arange(len(true_up))
        if self.calendar.repeats:
            order = np.roll(order, -1 - np.flatnonzero(true_up)[-1])
        elif not true_up[-1] or self.calendar.month_shares[-1] < 1:
            true_up[-1] = True
            self.notes.append(
                "net metering starts with no credit and is settled at the period's end"
            )
        if charge.carry == "kwh":
            yield KwhNetMetering(name, energy, order, true_up, self.clock, charge.true_up_price)
            return
        retail = sum((c.price for c in energy if isinstance(c, EnergyCharge)), self.price(0.0))
        price = retail if charge.price is None else self.price(charge.price)
        yield MoneyNetMetering(name, energy, order, true_up, price, charge.true_up_share)

    @build.register
    def _(self, charge: spec.Demand, name: str) -> Iterator[Charge]:
        window, weight = self.calendar.touching(charge.when), self.month_shares()
        group = np.arange(self.clock.months)
        if charge.per == "year":
            group, weight = self.calendar.billing_years, weight / 12
        elif window is not None:
            weight = weight * (np.bincount(self.clock.month, window) > 0)
        tiers = charge.tiers or ()
        prices = np.array([tier.price for tier in tiers] or [charge.price], float)
        limits_kw = np.array([tier.up_to_kw for tier in tiers[:-1]], float)
        ratchets = tuple(self.ratchet(each, window) for each in charge.ratchet or ())
        yield DemandCharge(name, prices, limits_kw, weight, group, window, ratchets)

    def ratchet(self, ratchet: spec.Ratchet, own_window: Flags | None) -> Ratchet:
        months = np.arange(self.clock.months)
        ago = months[:, None] - months
        if self.calendar.repeats:
            ago %= len(months)
        else:
            self.notes.append("the ratchet knows no demand from before the period")
        window = own_window if ratchet.when is None else self.calendar.touching(ratchet.when)
        return Ratchet(ratchet.share, window, (ago >= 0) & (ago <= ratchet.lookback_months))

    @build.register
    def _(self, charge: spec.Capacity, name: str) -> Iterator[Charge]:
        limit_kw = self.connection_kw if charge.kva is None else charge.kva * charge.power_factor
        assert limit_kw is not None, "planning refuses a building with no connection"
        clock, days = self.clock, self.calendar.days_simulated
        yield CapacityCharge(name, limit_kw / charge.power_factor * charge.per_kva_day * days)
        per_kw = np.full(clock.months, charge.exceeded_per_kva_day / charge.power_factor)
        name += charge.second_line
        if charge.exceeded_by == "month":
            yield ExceededCapacity(name, limit_kw, per_kw * days)
            return
        ends = np.diff(clock.day, append=-1) != 0
        if charge.exceeded_by == "hour":
            ends |= clock.minute % 60 + self.calendar.step_minutes >= 60
        yield ExceededCapacity(name, limit_kw, per_kw, Excess(limit_kw, ends))

    @build.register
    def _(self, charge: spec.PeakShaving, name: str) -> Iterator[Charge]:
        yield PeakSurcharge(name, charge.threshold_kw, charge.surcharge)
        yield ShavingReward(name + charge.second_line, charge.threshold_kw, -charge.reward)

    @build.register
    def _(self, charge: spec.Standing, name: str) -> Iterator[Charge]:
        yield StandingCharge(name, self.amount(charge))

    @build.register
    def _(self, charge: spec.Minimum, name: str) -> Iterator[Charge]:
        group = self.calendar.billing_years if charge.per_year else np.arange(self.clock.months)
        yield MinimumCharge(name, self.amount(charge), group, self.lines_under(name))

    @build.register
    def _(self, charge: spec.Tax, name: str) -> Iterator[Charge]:
        rewards = {c.name for c in self.charges if isinstance(c, ShavingReward) and not charge.of}
        yield Tax(name, charge.rate, self.lines_under(name) - rewards)
