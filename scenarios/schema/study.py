"""The top level of a study."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from .base import NOT_EMPTY, Flaw, ParsedBy, Spec
from .battery import Battery
from .buildings import Building
from .finance import Finance
from .scalars import Currency, Date, Region, Step, Zone
from .sources import FilePath, Source, Text, named
from .strategies import AnyStrategy, StrategySpec
from .tariffs import AnyTariff


def _distinct(strategies: tuple[StrategySpec, ...]) -> tuple[StrategySpec, ...]:
    names = [strategy.name or strategy.key for strategy in strategies]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"lists {name!r} twice. Remove one, or give each its own `name`.")
    return strategies


class Carbon(Source):
    """The grid's carbon intensity."""

    kind = "carbon"


CarbonSource = Annotated[
    Carbon, ParsedBy(lambda value: Carbon.model_validate(named(value)), str | Carbon)
]


class Period(Spec):
    """The days to simulate, on the local clock."""

    start: Date
    """The first day."""
    end: Date
    """The day after the last."""

    def flaws(self) -> Iterator[Flaw]:
        if self.end <= self.start:
            yield Flaw(("end",), f"must be after start ({self.start}); it is excluded.")


class RollingPeriod(Spec):
    """The latest whole months or days, on the local clock, when the study is run."""

    last_months: Annotated[int, Field(ge=1, le=360)] | None = None
    """So many whole calendar months."""
    last_days: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Or so many whole days."""
    lag_days: Annotated[int, Field(ge=0, le=10_000)] = 0
    """Count back from so many days ago, for data that arrives late."""

    def flaws(self) -> Iterator[Flaw]:
        if self.last_months is None and self.last_days is None:
            yield Flaw(("last_months",), "is required, or else `last_days`.", missing=True)
        if self.last_months is not None and self.last_days is not None:
            yield Flaw(("last_days",), "cannot be given with `last_months`. Remove one.")

    def on(self, today: date) -> Period:
        end = today - timedelta(days=self.lag_days)
        if self.last_days is not None:
            return Period(start=end - timedelta(days=self.last_days), end=end)
        year, month = divmod(12 * end.year + end.month - 1 - (self.last_months or 0), 12)
        return Period(start=date(year, month + 1, 1), end=end.replace(day=1))


def _period(value: Any) -> Period | RollingPeriod:
    if not isinstance(value, dict):
        return value if isinstance(value, RollingPeriod) else Period.model_validate(value)
    rolls = any(str(key).startswith(("last", "lag")) for key in value)
    if rolls and not value.keys().isdisjoint(Period.model_fields):
        raise ValueError("is either `start` and `end`, or `last_months` or `last_days`, not both.")
    return (RollingPeriod if rolls else Period).model_validate(value)


# Planning turns a rolling period into dates before anything else reads it.
AnyPeriod = Annotated[Period, ParsedBy(_period, Period | RollingPeriod)]


class Portfolio(Spec):
    """Sites from a table. One that is wrong is reported and skipped."""

    table: FilePath
    """A CSV or xlsx file, relative to the study."""
    defaults: dict[str, Any] | None = None
    """A building's keys, for whatever a row does not give."""
    weather_source: Literal["pvgis", "open-meteo"] = "pvgis"
    """Where the weather comes from for a row with a latitude and a longitude."""


class MonteCarlo(Spec):
    """How the study's distributions are sampled."""

    samples: Annotated[int, Field(ge=2, le=10_000_000)]
    """How many."""
    seed: Annotated[int, Field(ge=0)] = 0
    """The same seed gives the same samples."""
    method: Literal["latin_hypercube", "sobol"] = "latin_hypercube"
    """How they are spread."""
    sobol_indices: bool = False
    """Work out Sobol indices too. This takes `samples * (inputs + 2)` Sobol samples."""


class Study(Spec):
    """Buildings, batteries, strategies and tariffs. Every combination is simulated.

    In Python, give each section as it would be in YAML: dicts, lists, strings and numbers.
    """

    name: Text
    """What results call the study; by default the file's name."""
    timezone: Zone
    """The sites' clock, such as `Europe/London`."""
    period: AnyPeriod
    """The days to simulate: two dates, or the latest months or days."""
    step: Step = "1h"
    """From `1min` to `1h`."""
    currency: Currency
    """The code of the currency that all money is in."""
    holidays: Region | None = None
    """The country or region whose public holidays are non-working days, such as `GB-ENG`."""
    buildings: Annotated[dict[Text, Building], NOT_EMPTY] = Field(default_factory=dict)
    """The sites, by name."""
    portfolio: Portfolio | None = None
    """More sites, from a table."""
    battery: Battery
    """The batteries to try."""
    strategies: Annotated[tuple[AnyStrategy, ...], NOT_EMPTY, AfterValidator(_distinct)]
    """The ways to run them."""
    tariffs: Annotated[dict[Text, AnyTariff], NOT_EMPTY]
    """The tariffs, by name."""
    finance: Finance | None = None
    """Without it there is no NPV, IRR or payback."""
    monte_carlo: MonteCarlo | None = None
    """Needed if any number is a distribution."""
    carbon: CarbonSource | None = None
    """With it, results report emissions."""
    peak_threshold_kw: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """With it, results report the peak-shaving metrics `m1` to `m4`."""

    def flaws(self) -> Iterator[Flaw]:
        if not self.buildings and self.portfolio is None:
            yield Flaw(("buildings",), "is required, or else `portfolio`.", missing=True)
