"""A seeded, synthetic household load, minute by minute."""

from datetime import date, timedelta

import numpy as np

from ....engine.arrays import Floats
from ...schema.loads.household import Household
from ..calendar import Calendar
from .appliances import DAY, USUAL_KWH, Bursts, home


def household_kw(spec: Household, calendar: Calendar) -> Floats:
    """Whole years are made and then cut, so that a moment's load is the same in any study."""
    minutes = calendar.clock.steps * calendar.step_minutes
    first = calendar.first_day.year
    # A half-hour clock change can push the last step past the period's end.
    last = (calendar.start + timedelta(minutes=minutes - 1)).year
    years = (
        Calendar(date(number, 1, 1), date(number + 1, 1, 1), calendar.zone, 1)
        for number in range(first, int(last) + 1)
    )
    parts = [_year_kw(spec, year)[year.times >= calendar.start] for year in years]
    load_kw = np.concatenate(parts)[:minutes]
    return load_kw.reshape(-1, calendar.step_minutes).mean(axis=1)


def _year_kw(spec: Household, year: Calendar) -> Floats:
    clock = year.clock
    watts = _wall_clock_watts(spec, year)[clock.day * DAY + clock.minute]
    return watts * (spec.annual_kwh * spec.homes * 60 / watts.sum())


def _wall_clock_watts(spec: Household, year: Calendar) -> Floats:
    weekend = year.day_kind[year.clock.day_starts[:-1]] >= 5
    minutes = len(weekend) * DAY
    changes = np.zeros(minutes + DAY, np.int64)  # the last evening runs past midnight
    for number in range(int(spec.homes)):
        # Unlike a Generator's, RandomState's stream is frozen across NumPy's versions.
        random = np.random.RandomState([int(spec.seed), number, year.first_day.year])
        parts = zip(*home(random, weekend, spec.annual_kwh / USUAL_KWH), strict=True)
        bursts = Bursts(*map(np.concatenate, parts))
        np.add.at(changes, bursts.start, bursts.watts)
        np.add.at(changes, bursts.end, -bursts.watts)
    return np.cumsum(changes)[:minutes].astype(np.float64)
