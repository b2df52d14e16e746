"""The components of a tariff. A new one is registered in `CHARGES`."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, Union

import numpy as np
from pydantic import Field

from .base import NOT_EMPTY, Flaw, ParsedBy, Spec, tagged
from .numbers import Amount, Efficiency, Number, Positive, Share, between, values_of
from .prices import Price
from .windows import Months, Windows, month_flags

Names = Annotated[tuple[str, ...], NOT_EMPTY]


class ChargeSpec(Spec):
    """One component of a tariff."""

    key: ClassVar[str]
    kind: ClassVar[str]  # of its lines on the bill
    second_line: ClassVar[str] = ""  # a suffix, for a component that makes two

    def as_written(self, keys: dict[str, Any]) -> Any:
        return {"type": self.key} | keys

    def lines(self, name: str) -> list[str]:
        return [name, name + self.second_line] if self.second_line else [name]


class Energy(ChargeSpec):
    """A price for each kWh imported."""

    key = kind = "energy"
    price: Price
    """Per kWh."""


def _tier_flaws(tiers: Sequence[Spec], limits: Sequence[str]) -> Iterator[Flaw]:
    for i, tier in enumerate(tiers):
        given = [key for key in limits if getattr(tier, key) is not None]
        if i == len(tiers) - 1 and given:
            yield Flaw(("tiers", i, given[0]), "must be left out: the last tier has no top.")
        elif i < len(tiers) - 1 and not given:
            yield Flaw(("tiers", i, limits[0]), "is required on all but the last tier.", True)
        for key in given if i else ():
            below = getattr(tiers[i - 1], key)
            if below is not None and min(values_of(getattr(tier, key))) <= max(values_of(below)):
                yield Flaw(("tiers", i, key), "must be above the top of the tier before.")


class EnergyTier(Spec):
    """A block of a month's energy. Its top is the sum of the limits given."""

    price: Number
    """Per kWh."""
    up_to_kwh: Positive | None = None
    """A month."""
    up_to_kwh_per_day: Positive | None = None
    """For each day of the month."""
    up_to_kwh_per_kw: Positive | None = None
    """For each kW of the month's demand."""


class TieredEnergy(ChargeSpec):
    """A price that changes with the month's import."""

    key, kind = "tiered_energy", "energy"
    tiers: Annotated[tuple[EnergyTier, ...], NOT_EMPTY]
    """The blocks, lowest first."""
    when: Windows | None = None
    """The times that it applies to; by default all."""
    shared: bool = False
    """Fill the blocks with all of the month's import, and bill the share that fell in `when`."""

    def flaws(self) -> Iterator[Flaw]:
        return _tier_flaws(self.tiers, ("up_to_kwh", "up_to_kwh_per_day", "up_to_kwh_per_kw"))


class Export(ChargeSpec):
    """A payment for each kWh exported."""

    key = kind = "export"
    price: Price
    """Per kWh."""


class NetMetering(ChargeSpec):
    """Exports offset energy charges, and a surplus is carried over until a yearly true-up."""

    key, kind = "net_metering", "export"
    carry: Literal["kwh", "money"] = "kwh"
    """`kwh` nets energy within each time-of-use period; `money` nets its value."""
    of: Names | None = None
    """The energy charges that exports offset; by default all."""
    price: Price | None = None
    """With `money`: the credit for each kWh; by default the price of those charges."""
    true_up_month: Months = ("dec",)
    """The month after which the surplus is settled. `all` means no carry-over."""
    true_up_price: Amount = 0.0
    """With `kwh`: what each kWh of surplus is paid."""
    true_up_share: Share = 0.0
    """With `money`: how much of the surplus is paid."""

    def flaws(self) -> Iterator[Flaw]:
        for key in ("price", "true_up_share") if self.carry == "kwh" else ("true_up_price",):
            if getattr(self, key):
                yield Flaw((key,), f"does not apply with `carry: {self.carry}`.")

    def true_up_flags(self) -> np.ndarray:
        return month_flags(self.true_up_month)


class DemandTier(Spec):
    """A block of demand."""

    price: Amount
    """Per kW."""
    up_to_kw: Positive | None = None
    """The block's top."""


class Ratchet(Spec):
    """Billed demand is at least a share of the highest demand in earlier months."""

    share: Share
    """Of that demand."""
    lookback_months: Annotated[int, Field(ge=1, le=120)] = 11
    """How many earlier months count."""
    when: Windows | None = None
    """The months or hours whose demand counts, this month's too; by default the charge's own."""


def _ratchets(value: Any) -> tuple[Ratchet, ...]:
    return tuple(map(Ratchet.model_validate, value if isinstance(value, list | tuple) else [value]))


class Demand(ChargeSpec):
    """A price on the highest import."""

    key = kind = "demand"
    price: Amount | None = None
    """Per kW, for each month or year."""
    tiers: Annotated[tuple[DemandTier, ...], NOT_EMPTY] | None = None
    """Blocks, lowest first, in place of `price`."""
    per: Literal["month", "year"] = "month"
    """How often the peak is taken. A year's charge is spread over its months."""
    when: Windows | None = None
    """The times that count; by default all. A month with none is not charged."""
    ratchet: Annotated[tuple[Ratchet, ...], ParsedBy(_ratchets, Ratchet | list[Ratchet])] | None = (
        None
    )
    """One ratchet, or a list."""

    def flaws(self) -> Iterator[Flaw]:
        if self.price is None and self.tiers is None:
            yield Flaw(("price",), "is required, or else `tiers`.", missing=True)
        if self.price is not None and self.tiers is not None:
            yield Flaw(("tiers",), "cannot be given with `price`. Remove one.")
        if self.ratchet and self.per == "year":
            yield Flaw(("ratchet",), "applies to a monthly charge.")
        yield from _tier_flaws(self.tiers or (), ("up_to_kw",))


class Capacity(ChargeSpec):
    """Agreed and exceeded capacity. The second is its own line, named `NAME_exceeded`."""

    key = kind = "capacity"
    second_line = "_exceeded"
    per_kva_day: Amount
    """For the agreed capacity."""
    exceeded_per_kva_day: Amount = 0.0
    """For demand above it."""
    exceeded_by: Literal["month", "day", "hour"] = "day"
    """`day` charges each day's worst excess for that day; `month` the month's worst for all of
    its days; `hour` each hour's worst at the daily rate."""
    kva: Amount | None = None
    """The agreed capacity; by default the building's `connection_kw` over the power factor."""
    power_factor: Efficiency = 1.0
    """kW for each kVA."""


class PeakShaving(ChargeSpec):
    """An incentive to stay under a threshold. The reward is its own line, named `NAME_reward`."""

    key = kind = "peak_shaving"
    second_line = "_reward"
    threshold_kw: Amount
    """Import above this is a peak."""
    surcharge: Amount = 0.0
    """Per kWh of peak, on top of the energy price."""
    reward: Amount = 0.0
    """Paid per kWh of peak that the battery removed."""


class Standing(ChargeSpec):
    """A fixed charge: the sum of the amounts given."""

    key = kind = "standing"
    per_day: Number = 0.0
    """For each day."""
    per_month: Number = 0.0
    """For each month."""
    per_year: Number = 0.0
    """For each year, in twelfths."""

    def flaws(self) -> Iterator[Flaw]:
        if not self.model_fields_set & {"per_day", "per_month", "per_year"}:
            yield Flaw(("per_day",), "is required, or `per_month` or `per_year`.", missing=True)


class Minimum(Standing):
    """Tops the bill up to an amount each month or, with `per_year`, in the year's last month."""

    key = kind = "minimum"
    of: Names | None = None
    """The charges that count towards it; by default all before it, apart from taxes."""

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        if self.per_year and (self.per_day or self.per_month):
            yield Flaw(("per_year",), "needs a minimum charge of its own.")


class Tax(ChargeSpec):
    """A share of other charges."""

    key = kind = "tax"
    rate: Annotated[float, between(0, 1)]
    """Such as 0.2."""
    of: Names | None = None
    """The charges taxed; by default all but payments for exports and rewards."""


_TYPES = Energy, TieredEnergy, Export, NetMetering, Demand, Capacity, PeakShaving, Standing
CHARGES: dict[str, type[ChargeSpec]] = {spec.key: spec for spec in (*_TYPES, Minimum, Tax)}


def _parse(value: Any) -> ChargeSpec:
    return value if isinstance(value, ChargeSpec) else tagged(value, "type", CHARGES)


AnyCharge = Annotated[ChargeSpec, ParsedBy(_parse, Union[*CHARGES.values()])]  # pyright: ignore
