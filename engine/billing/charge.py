"""What every kind of charge provides."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from ..arrays import Flags, Floats, Ints
from ..meter import Needs
from ..readings import Readings
from ..site import Site

# In the order that they are billed: a charge may depend on those of earlier kinds.
KINDS = ("energy", "export", "demand", "capacity", "peak_shaving", "standing", "minimum", "tax")


class PeakCharge(NamedTuple):
    """A price on the highest import among some steps, such as those of one month."""

    steps: Ints  # ascending
    per_kw: float


@dataclass
class Signals:
    """What one more kWh or kW costs: the tariff as a price-aware strategy sees it."""

    import_price: Floats
    export_price: Floats
    peaks: list[PeakCharge] = field(default_factory=list)
    complete: bool = True  # false once a charge has given only an approximation of itself


class Line(NamedTuple):
    charge: "Charge"
    cost: Floats  # [month, scenario]


@dataclass(frozen=True, eq=False)
class Charge:
    """One line of a bill. A credit is a negative cost."""

    kind: ClassVar[str]
    name: str

    def ask(self, needs: Needs) -> None:
        """Tell the meter what `cost` will read."""

    def periods(self) -> list[Ints | Flags]:
        """Arrays that are equal at two steps only if a kWh costs the same at both."""
        return []

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        """Add this charge's marginal prices, times `weight`, near the site's own flows."""

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        raise NotImplementedError
