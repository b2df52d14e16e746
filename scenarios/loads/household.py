"""A seeded, synthetic household load, minute by minute."""

from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ...engine.arrays import Floats
from ..calendar import Calendar
from ..schema.numbers import between
from .appliances import DAY, USUAL_KWH, Bursts, home
from .model import LoadModel, Surroundings

if TYPE_CHECKING:
    from ..inputs import Inputs


class Household(LoadModel):
    """Synthetic homes with northern seasons and no electric heating."""

    key = "household"
    annual_kwh: Annotated[float, between(100, 50_000)] = 4000.0
    """What each home uses in a calendar year, on average over the homes."""
    homes: Annotated[float, between(1, 10_000, whole=True)] = 1.0
    """The number of independent homes to add up."""
    seed: Annotated[float, between(0, 2**32 - 1, whole=True)] = 0.0
    """Another seed gives other homes."""

    def load_kw(self, inputs: "Inputs", around: Surroundings | None) -> tuple[Floats, list[str]]:
        return self.on(inputs.calendar), []

    def on(self, calendar: Calendar) -> Floats:
        """Whole years are made and then cut, so that a moment's load is the same in any study."""
        minutes = calendar.clock.steps * calendar.step_minutes
        first = calendar.first_day.year
        # A half-hour clock change can push the last step past the period's end.
        last = (calendar.start + timedelta(minutes=minutes - 1)).year
        years = (
            Calendar(date(number, 1, 1), date(number + 1, 1, 1), calendar.zone, 1)
            for number in range(first, int(last) + 1)
        )
        parts = [self._year_kw(year)[year.times >= calendar.start] for year in years]
        load_kw = np.concatenate(parts)[:minutes]
        return load_kw.reshape(-1, calendar.step_minutes).mean(axis=1)

    def _year_kw(self, year: Calendar) -> Floats:
        clock = year.clock
        watts = self._wall_clock_watts(year)[clock.day * DAY + clock.minute]
        return watts * (self.annual_kwh * self.homes * 60 / watts.sum())

    def _wall_clock_watts(self, year: Calendar) -> Floats:
        weekend = year.day_kind[year.clock.day_starts[:-1]] >= 5
        minutes = len(weekend) * DAY
        changes = np.zeros(minutes + DAY, np.int64)  # the last evening runs past midnight
        for number in range(int(self.homes)):
            # Unlike a Generator's, RandomState's stream is frozen across NumPy's versions.
            random = np.random.RandomState([int(self.seed), number, year.first_day.year])
            parts = zip(*home(random, weekend, self.annual_kwh / USUAL_KWH), strict=True)
            bursts = Bursts(*map(np.concatenate, parts))
            np.add.at(changes, bursts.start, bursts.watts)
            np.add.at(changes, bursts.end, -bursts.watts)
        return np.cumsum(changes)[:minutes].astype(np.float64)
