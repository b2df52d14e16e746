"""The top level of a study."""

import re
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import AfterValidator

from ..errors import suggestion
from .base import NOT_EMPTY, Flaw, ParsedBy, Spec
from .battery import Battery
from .buildings import Building
from .finance import Finance
from .sources import Text
from .strategies import AnyStrategy, StrategySpec
from .tariffs import TariffSpec

_zones = cache(available_timezones)


def _zone(name: str) -> str:
    if name not in _zones():
        close = suggestion(name, sorted(_zones()))
        cure = close if close.startswith("Did") else "Use a name such as Europe/London."
        raise ValueError(f"{name!r} is not a time zone. {cure}")
    return name


def step_minutes(text: str) -> int:
    match = re.fullmatch(r"(\d+)\s*(min|m|h)", text.strip())
    minutes = int(match[1]) * (60 if match[2] == "h" else 1) if match else 0
    if not minutes or 60 % minutes:
        raise ValueError(f"must divide an hour evenly, such as 1h, 15min or 1min; got {text!r}.")
    return minutes


def _step(text: str) -> str:
    return "1h" if step_minutes(text) == 60 else f"{step_minutes(text)}min"


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError(f"must be a three-letter code such as GBP, EUR or USD; got {code!r}.")
    return code


def _region(code: str) -> str:
    import holidays

    country, _, subdivision = code.partition("-")
    try:
        holidays.country_holidays(country, subdivision or None)
    except (NotImplementedError, TypeError):
        raise ValueError(
            f"no holidays are known for {code!r}. Use an ISO code such as GB, GB-ENG or US-CA."
        ) from None
    return code


def _date(value: Any) -> date:
    try:
        day = date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        day = None
    if not isinstance(day, date) or isinstance(day, datetime) or not 1900 <= day.year <= 2200:
        raise ValueError(f"must be a date such as 2024-01-31; got {value!r}.")
    return day


def _distinct(strategies: tuple[StrategySpec, ...]) -> tuple[StrategySpec, ...]:
    names = [strategy.name or strategy.key for strategy in strategies]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"lists {name!r} twice. Remove one, or give each its own `name`.")
    return strategies


Date = Annotated[date, ParsedBy(_date, date)]


class Period(Spec):
    """The days to simulate, on the local clock."""

    start: Date
    """The first day."""
    end: Date
    """The day after the last."""

    def flaws(self) -> Iterator[Flaw]:
        if self.end <= self.start:
            yield Flaw(("end",), f"must be after start ({self.start}); it is excluded.")


class Study(Spec):
    """Buildings, batteries, strategies and tariffs. Every combination is simulated.

    In Python, give each section as it would be in YAML: dicts, lists, strings and numbers.
    """

    name: Text
    """What results call the study; by default the file's name."""
    timezone: Annotated[str, AfterValidator(_zone)]
    """The sites' clock, such as `Europe/London`."""
    period: Period
    """The days to simulate."""
    step: Annotated[str, AfterValidator(_step)] = "1h"
    """From `1min` to `1h`."""
    currency: Annotated[str, AfterValidator(_currency)]
    """The code of the currency that all money is in."""
    holidays: Annotated[str, AfterValidator(_region)] | None = None
    """The country or region whose public holidays are non-working days, such as `GB-ENG`."""
    buildings: Annotated[dict[Text, Building], NOT_EMPTY]
    """The sites, by name."""
    battery: Battery
    """The batteries to try."""
    strategies: Annotated[tuple[AnyStrategy, ...], NOT_EMPTY, AfterValidator(_distinct)]
    """The ways to run them."""
    tariffs: Annotated[dict[Text, TariffSpec], NOT_EMPTY]
    """The tariffs, by name."""
    finance: Finance | None = None
    """Without it there is no NPV, IRR or payback."""
