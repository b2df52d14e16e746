"""Strategies as a study names them. A new one is registered in `STRATEGIES`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import ValidationError

from ...engine.dispatch.day_ahead import DayAhead
from ...engine.dispatch.idle import Idle
from ...engine.dispatch.optimal import Optimal
from ...engine.dispatch.self_consumption import SelfConsumption
from ...engine.dispatch.strategy import Strategy
from ...engine.dispatch.time_of_use import TimeOfUse
from ..errors import suggestion
from .base import Flaw, ParsedBy, Spec, flaws_of, rejection
from .numbers import Amount, Number
from .sources import Text
from .windows import Windows, describe, union

if TYPE_CHECKING:
    from ..calendar import Calendar


class StrategySpec(Spec):
    """A strategy is its name, or `name: {key: value}`."""

    key: ClassVar[str]

    name: Text | None = None
    """What results call it; needed to list one strategy twice."""

    def build(self, calendar: "Calendar") -> Strategy:
        raise NotImplementedError

    def as_written(self, keys: dict[str, Any]) -> Any:
        return {self.key: keys}


class NoneSpec(StrategySpec):
    """The battery rests."""

    key = "none"

    def build(self, calendar: "Calendar") -> Strategy:
        return Idle()


class SelfConsumptionSpec(StrategySpec):
    """Store surplus PV, and spend it on the next shortfall."""

    key = "self_consumption"

    def build(self, calendar: "Calendar") -> Strategy:
        return SelfConsumption()


class TimeOfUseSpec(StrategySpec):
    """Charge in some hours and serve the load in others. Surplus PV is stored at any time."""

    key = "time_of_use"
    charge: Windows
    """When to charge at full power."""
    discharge: Windows
    """When to cover the load."""
    export: bool = False
    """Discharge at full power in those hours, and export what the load does not use."""

    def flaws(self) -> Iterator[Flaw]:
        if (both := union(self.charge) & union(self.discharge)).any():
            yield Flaw(("discharge",), f"overlaps `charge` at {describe(both)}. Narrow one.")

    def build(self, calendar: "Calendar") -> Strategy:
        charge = calendar.mostly(self.charge)
        return TimeOfUse(charge, calendar.mostly(self.discharge) & ~charge, self.export)


class E7Spec(StrategySpec):
    """Day-ahead arbitrage on every day, with exports."""

    key = "e7"
    margin_kw: Amount = 5.0
    """The threshold is the mean load of non-working days plus this."""
    threshold_kw: Number | None = None
    """The threshold itself. Above it the battery may discharge, and may not charge."""

    def build(self, calendar: "Calendar") -> Strategy:
        return DayAhead(self.key == "e7", self.key != "e0", self.margin_kw, self.threshold_kw)


class E5Spec(E7Spec):
    """As `e7`, but the battery rests on non-working days."""

    key = "e5"


class E0Spec(E7Spec):
    """As `e5`, but the battery never exports."""

    key = "e0"


class OptimalSpec(StrategySpec):
    """The least bill, with perfect foresight of load, PV and prices."""

    key = "optimal"

    def build(self, calendar: "Calendar") -> Strategy:
        return Optimal()


STRATEGIES: dict[str, type[StrategySpec]] = {
    spec.key: spec
    for spec in (NoneSpec, SelfConsumptionSpec, TimeOfUseSpec, E7Spec, E5Spec, E0Spec, OptimalSpec)
}


def _parse(value: Any) -> StrategySpec:
    if isinstance(value, StrategySpec):
        return value
    if isinstance(value, str):
        value = {value: None}
    if not isinstance(value, dict) or len(value) != 1:
        raise ValueError("must be a strategy's name, or `name: {option: value}`.")
    ((key, options),) = value.items()
    if key not in STRATEGIES:
        raise ValueError(f"{key!r} is not a strategy. {suggestion(str(key), STRATEGIES)}")
    try:
        return STRATEGIES[key].model_validate({} if options is None else options)
    except ValidationError as error:
        raise rejection([f._replace(place=(key, *f.place)) for f in flaws_of(error)]) from None


AnyStrategy = Annotated[StrategySpec, ParsedBy(_parse, str | dict[str, Any])]
