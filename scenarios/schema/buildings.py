"""Buildings: a load, and perhaps PV, behind one meter."""

from collections.abc import Iterator
from typing import Annotated, Any

from .base import Flaw, ParsedBy, Spec
from .numbers import Amount, Positive, Share, between
from .sources import Source, named


class MeasuredLoad(Source):
    """A load series."""

    kind = "load"
    scale: Amount = 1.0
    """Multiplies the series."""
    annual_kwh: Positive | None = None
    """Scales the series to this much energy a year."""

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        if self.annual_kwh is not None and self.scale != 1:
            yield Flaw(("scale",), "cannot be given with `annual_kwh`. Remove one.")


class MeasuredPv(Source):
    """A series of PV output."""

    kind = "pv"
    kwp: Amount | None = None
    """The size to scale the series to."""
    measured_kwp: Positive | None = None
    """The size of the array that was measured. Needed to give `kwp`."""

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        if self.kwp is not None and self.measured_kwp is None:
            message = "is needed to scale the series to `kwp`: the size of the measured array."
            yield Flaw(("measured_kwp",), message, missing=True)


class Weather(Source):
    """A weather series."""

    kind = "weather"


WeatherSource = Annotated[
    Weather, ParsedBy(lambda value: Weather.model_validate(named(value)), str | Weather)
]


class ModelledPv(Spec):
    """An array whose output is worked out from the weather."""

    weather: WeatherSource
    """The weather, which also gives the location."""
    kwp: Amount
    """The DC rating."""
    tilt: Annotated[float, between(0, 90)] = 30.0
    """Degrees from the horizontal."""
    azimuth: Annotated[float, between(0, 360)] | None = None
    """Degrees clockwise from north, so 180 is south. By default it faces the equator."""
    losses: Share = 0.14
    """Soiling, wiring, mismatch and the like; the inverter's loss is on top."""
    dc_ac_ratio: Positive = 1.2
    """`kwp` over the inverter's AC rating."""


def _parse_pv(value: Any) -> MeasuredPv | ModelledPv:
    if isinstance(value, ModelledPv):
        return value
    if isinstance(value, dict) and not value.keys() & {"series", "file"}:
        return ModelledPv.model_validate(value)
    return MeasuredPv.model_validate(named(value))


Load = Annotated[
    MeasuredLoad, ParsedBy(lambda v: MeasuredLoad.model_validate(named(v)), str | MeasuredLoad)
]
Pv = Annotated[MeasuredPv | ModelledPv, ParsedBy(_parse_pv, str | MeasuredPv | ModelledPv)]


class Building(Spec):
    """One site."""

    load: Load
    """What the site uses, before any PV or battery."""
    pv: Pv | None = None
    """A measured series, or an array and its weather."""
    connection_kw: Amount | None = None
    """The agreed capacity of the grid connection, which a `capacity` charge bills."""
    existing_connection_kw: Amount | None = None
    """Today's capacity, if it differs. The upgrade is then part of the investment."""
    import_limit_kw: Amount | None = None
    """A hard limit. No battery charges past it, and load above it is reported as a shortfall."""
    export_limit_kw: Amount | None = None
    """A hard limit. PV above it is curtailed."""
    curtail_at_negative_prices: bool = False
    """Export nothing while exporting costs money."""

    def flaws(self) -> Iterator[Flaw]:
        if self.existing_connection_kw is not None and self.connection_kw is None:
            yield Flaw(("connection_kw",), "is needed with `existing_connection_kw`.", True)

    @property
    def pv_kwp(self) -> float | None:
        """None where a measured series does not say."""
        if isinstance(self.pv, MeasuredPv) and self.pv.kwp is None:
            return self.pv.measured_kwp
        return self.pv.kwp if self.pv else 0.0
