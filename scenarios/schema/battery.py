"""The batteries to try."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from .base import NOT_EMPTY, Flaw, Spec
from .numbers import Amount, Efficiency, Positive, Share, values_of
from .physics import Physics
from .sources import Text


class Product(Spec):
    """One battery's ratings."""

    choices = "energy_kwh", "power_kw", "c_rate", "charge_kw"

    energy_kwh: Amount | None = None
    """Nameplate energy. 0 is no battery."""
    power_kw: Amount | None = None
    """The AC rating for discharge, and for charge unless `charge_kw` is given."""
    c_rate: Positive | None = None
    """`power_kw` over `energy_kwh`, in place of `power_kw`."""
    charge_kw: Amount | None = None
    """A separate AC rating for charge."""
    charge_efficiency: Efficiency = 0.95
    """Energy stored over AC energy taken."""
    discharge_efficiency: Efficiency = 0.95
    """AC energy given over energy drawn from the store."""
    soc_min: Share = 0.1
    """The lowest state of charge."""
    soc_max: Share = 1.0
    """The highest state of charge."""
    soc_initial: Share | None = None
    """The state of charge at the start; by default `soc_min`."""
    wear_cost_per_kwh: Amount = 0.0
    """For each kWh discharged. Price-aware strategies weigh it; it is not part of the bill."""
    price: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """The installed price, in place of the costs per kWh and kW under `finance`."""

    def conflicts(self) -> Iterator[Flaw]:
        if self.energy_kwh is None:
            yield Flaw(("energy_kwh",), "is required.", missing=True)
        if self.power_kw is None and self.c_rate is None:
            yield Flaw(("power_kw",), "is required, or else `c_rate`.", missing=True)
        if self.power_kw is not None and self.c_rate is not None:
            yield Flaw(("c_rate",), "cannot be given with `power_kw`. Remove one.")
        low, high = max(values_of(self.soc_min)), min(values_of(self.soc_max))
        if low >= high:
            yield Flaw(("soc_min",), f"must be below soc_max ({high:g}); got {low:g}.")
        elif self.soc_initial is not None:
            for start in values_of(self.soc_initial):
                if not low <= start <= high:
                    message = f"must lie from soc_min ({low:g}) to soc_max ({high:g})"
                    yield Flaw(("soc_initial",), f"{message}; got {start:g}.")


Fraction = Annotated[float, Field(ge=0, le=1)]


def _curve(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    shares = [share for share, _ in points]
    if shares[:1] != [0] or shares[-1] != 1 or shares != sorted(set(shares)):
        raise ValueError("must have shares of power that rise from 0 to 1.")
    if not all(efficiency > 0 for _, efficiency in points):
        raise ValueError("must have efficiencies above 0.")
    return points


class Battery(Product):
    """The batteries to try: every combination of the values given, or named products."""

    products: Annotated[dict[Text, Product], NOT_EMPTY] | None = None
    """Named batteries. Each takes from this section the keys that it does not give."""

    efficiency_curve: (
        Annotated[tuple[tuple[Fraction, Fraction], ...], AfterValidator(_curve)] | None
    ) = None
    """Points of [share of rated power, efficiency each way], in place of the two efficiencies."""
    physics: Physics | None = None
    """Model the cells; `{}` takes every default. The efficiencies are then the converter's."""

    def members(self) -> dict[str, Product]:
        """The products with their inherited keys, or this section alone under the name ""."""
        if self.products is None:
            return {"": self}
        members = {}
        for name, product in self.products.items():
            own: dict[str, Any] = {key: getattr(product, key) for key in product.model_fields_set}
            if own.keys() & {"power_kw", "c_rate"}:
                own = {"power_kw": None, "c_rate": None} | own
            members[name] = self.model_copy(update={"products": None} | own)
        return members

    def flaws(self) -> Iterator[Flaw]:
        given = [self, *(self.products or {}).values()]
        constant = {"charge_efficiency", "discharge_efficiency"}
        if self.efficiency_curve and any(constant & each.model_fields_set for each in given):
            yield Flaw(("efficiency_curve",), "cannot be given with a constant efficiency.")
        if self.efficiency_curve and self.physics is not None:
            yield Flaw(("efficiency_curve",), "cannot be given with `physics`. Remove one.")
        for name, product in self.members().items():
            for flaw in product.conflicts():
                yield flaw._replace(place=("products", name, *flaw.place)) if name else flaw
