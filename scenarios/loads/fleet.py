"""The load of a depot's electric vehicles."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import combinations
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
import pandas as pd

from ...engine.arrays import Flags, Floats
from ..calendar import Calendar
from ..schema.base import NOT_EMPTY, Flaw
from ..schema.numbers import Amount, Efficiency, Positive, between, choice, values_of
from ..schema.windows import MINUTES, Window
from .charging import Stay, cheapest, immediate, spread
from .model import LoadModel, Surroundings

if TYPE_CHECKING:
    from ..inputs import Inputs

Count = Annotated[float, between(1, whole=True)]
Charging = Annotated[str, choice(("immediate", "spread", "cheapest"))]

_ROUNDING = 1e-9


class Shift(Window):
    """When some vehicles are plugged in: `hours` is one span, and `days` and `months` are those
    on which it starts."""

    energy_kwh: Amount
    """What each vehicle's battery must gain in that time."""
    vehicles: Count | None = None
    """By default, the whole fleet."""

    def flaws(self) -> Iterator[Flaw]:
        if len(self.hours) > 1:
            yield Flaw(("hours",), "must be one span. Give each span a shift of its own.")

    @property
    def span(self) -> tuple[int, int]:
        """In minutes from the midnight before it starts."""
        ends = (end.split(":") for end in self.hours[0].replace("–", "-").split("-"))
        first, last = (int(hour) * 60 + int(minute) for hour, minute in ends)
        return first, last if last > first else last + MINUTES

    @property
    def starts_on(self) -> Flags:
        """[month, kind of day]"""
        return self.table()[:, :, self.span[0]]

    def meets_start_of(self, other: "Shift") -> bool:
        (first, last), begins = self.span, other.span[0]
        if first <= begins < last:
            return bool((self.starts_on & other.starts_on).any())
        # The next day may be in the next month, and may or may not be a holiday.
        weekdays = self.starts_on.reshape(12, 2, 7).any(axis=1)
        next_day = np.roll(weekdays | np.roll(weekdays, 1, axis=0), 1, axis=1)
        return begins + MINUTES < last and bool((np.tile(next_day, 2) & other.starts_on).any())


class _Night(NamedTuple):
    """One day's window of a shift, in hours from the period's start."""

    begins: float
    ends: float
    kw: float
    kwh: float

    @property
    def overrun_h(self) -> float:
        return max(self.kwh / self.kw - (self.ends - self.begins), 0.0)

    def stay(self, step_h: float, steps: int) -> tuple[slice, Stay]:
        """The part within the period, with its share of the energy."""
        ends = self.ends + self.overrun_h
        first, last = np.clip([self.begins / step_h, ends / step_h], 0, steps)
        edges = np.arange(int(first), int(np.ceil(last)) + 1)
        hours = np.diff(np.clip(edges, first, last)) * step_h
        share = hours.sum() / (ends - self.begins) if hours.any() else 0.0
        return slice(edges[0], edges[-1]), Stay(hours, self.kw, self.kwh * share)


def _windows(shift: Shift, calendar: Calendar) -> Iterator[tuple[float, float]]:
    """From the day before the period, whose vehicles may still be plugged in."""
    eve = calendar.first_day - timedelta(1)
    wide = Calendar(eve, calendar.end_day, calendar.zone, 60, calendar.region)
    days = wide.clock.day_starts[:-1]
    days = days[shift.starts_on[wide.month_of_year[days], wide.day_kind[days]]]
    local = wide.times[days].tz_convert(calendar.zone).tz_localize(None).to_numpy()

    def hours_at(minute: int) -> list[float]:
        moments = pd.DatetimeIndex(local.astype("datetime64[D]") + np.timedelta64(minute, "m"))
        moments = moments.tz_localize(calendar.zone, np.ones(len(days), bool), "shift_forward")
        return ((moments - calendar.start) / pd.Timedelta(hours=1)).tolist()

    return zip(*map(hours_at, shift.span), strict=True)


class Fleet(LoadModel):
    """Electric vehicles that charge at the site."""

    key = "fleet"
    vehicles: Count
    """How many there are."""
    chargers: Count | None = None
    """By default one for each vehicle. If there are fewer, the vehicles take turns."""
    charger_kw: Positive
    """The most that one charger draws."""
    charging_efficiency: Efficiency = 1.0
    """Energy that a vehicle gains over energy drawn."""
    shifts: Annotated[tuple[Shift, ...], NOT_EMPTY]
    """A list of plug-in windows, which may not overlap."""
    charging: Charging = "immediate"
    """`immediate`, `spread` to flatten the site's load, or `cheapest`. A list makes an axis."""

    @property
    def flexible(self) -> bool:
        return self.charging != "immediate"

    @property
    def follows_prices(self) -> bool:
        return "cheapest" in values_of(self.charging)

    def flaws(self) -> Iterator[Flaw]:
        fewest = min(values_of(self.vehicles))
        for i, shift in enumerate(self.shifts):
            if shift.vehicles and max(values_of(shift.vehicles)) > fewest:
                yield Flaw(("shifts", i, "vehicles"), f"must be at most the fleet's {fewest:g}.")
            elif message := self._shortage(shift):
                yield Flaw(("shifts", i), message)
        for (i, earlier), (j, later) in combinations(enumerate(self.shifts), 2):
            if earlier.meets_start_of(later) or later.meets_start_of(earlier):
                cure = "Narrow one, or list it under `load` as a fleet with its own chargers."
                yield Flaw(("shifts", j), f"overlaps shifts[{i}]. {cure}")

    def _shortage(self, shift: Shift) -> str | None:
        """Why the window is too short, at the hardest end of every axis."""
        vehicles = max(values_of(shift.vehicles or self.vehicles))
        chargers = min(vehicles, *values_of(self.chargers or vehicles))
        each_kw, hours = min(values_of(self.charger_kw)), (shift.span[1] - shift.span[0]) / 60
        kwh = vehicles * max(values_of(shift.energy_kwh)) / min(values_of(self.charging_efficiency))
        if kwh <= chargers * each_kw * hours * (1 + _ROUNDING):
            return None
        enough_h, enough_kw, enough = (
            np.ceil(kwh / given * scale - _ROUNDING) / scale
            for given, scale in (
                (chargers * each_kw, 10),
                (chargers * hours, 10),
                (each_kw * hours, 1),
            )
        )
        cures = [f"raise `charger_kw` to {enough_kw:g}"]
        cures += [f"raise `chargers` to {enough:g}"] * bool(enough <= vehicles)
        cures += [f"lengthen `hours` to {enough_h:g} h"] * bool(enough_h <= 24)
        return (
            f"needs {kwh:,.1f} kWh for {vehicles:g} vehicle(s), but {chargers:g} charger(s) of "
            f"{each_kw:g} kW give {chargers * each_kw * hours:,.1f} kWh in {hours:g} h. "
            f"Lower `energy_kwh`, or {', or '.join(cures)}."
        )

    def _nights(self, calendar: Calendar) -> Iterator[_Night]:
        for shift in self.shifts:
            vehicles = shift.vehicles or self.vehicles
            kw = min(vehicles, self.chargers or vehicles) * self.charger_kw
            kwh = vehicles * shift.energy_kwh / self.charging_efficiency
            yield from (_Night(*window, kw, kwh) for window in _windows(shift, calendar))

    def load_kw(self, inputs: "Inputs", around: Surroundings | None) -> tuple[Floats, list[str]]:
        clock = inputs.calendar.clock
        load_kw, late, over = np.zeros(clock.steps), 0, 0
        for night in self._nights(inputs.calendar):
            steps, stay = night.stay(clock.step_h, clock.steps)
            if stay.kwh == 0:
                continue
            late += night.overrun_h > 1e-6
            if around is None or not self.flexible:
                kw = immediate(stay)
            else:
                net_kw = around.net_kw[steps]
                fits = stay.kwh <= stay.room_kw(net_kw, around.cap_kw) @ stay.hours + 1e-6
                over += not fits
                if fits and self.follows_prices:
                    assert around.import_price is not None and around.export_price is not None
                    prices = around.import_price[steps], around.export_price[steps]
                    kw = cheapest(stay, net_kw, around.cap_kw, *prices)
                else:
                    kw = spread(stay, net_kw)
            load_kw[steps] += kw * stay.hours / clock.step_h
        notes = []
        if late:
            notes.append(f"fleet: charging overruns {late} window(s) that a clock change shortens")
        if over and around is not None:
            notes.append(
                f"fleet: charging cannot stay under {around.cap_kw:g} kW in {over} window(s), "
                "and is spread there"
            )
        return load_kw, notes
