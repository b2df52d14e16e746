"""A study's steps, in UTC and on the sites' clock."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from ...engine.arrays import Flags, Floats, Ints
from ...engine.billing.span import Span
from ...engine.site import Clock
from ..schema.windows import MINUTES, Window, union

_MOST_SHARES = 10_000_000  # values kept, over all windows


def midnight(day: date, zone: str) -> pd.Timestamp:
    # Some zones change their clocks at midnight: take the first moment of the day.
    moment = pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return cast(pd.Timestamp, moment)


def anniversary(day: date, years: int) -> date:
    """1 March stands in for a 29 February."""
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)


def _public_holidays(region: str | None, years: range) -> list[date]:
    if region is None:
        return []
    import holidays

    country, _, subdivision = region.partition("-")
    return list(holidays.country_holidays(country, subdivision or None, years=years))


class Calendar:
    def __init__(
        self, start: date, end: date, zone: str, step_minutes: int, region: str | None = None
    ) -> None:
        self.first_day, self.end_day = start, end
        self.zone, self.step_minutes, self.region = zone, step_minutes, region
        self.start, self.end = midnight(start, zone), midnight(end, zone)
        self.times = pd.date_range(
            self.start.tz_convert("UTC"),
            self.end.tz_convert("UTC"),
            freq=f"{step_minutes}min",
            inclusive="left",
        )
        local = self.times.tz_convert(zone).tz_localize(None).to_numpy()
        days, months = local.astype("datetime64[D]"), local.astype("datetime64[M]")
        holidays = _public_holidays(region, range(start.year, end.year + 1))
        weekday = (days.astype(np.int64) + 3) % 7  # 1970 began on a Thursday
        self.day_kind = weekday + 7 * np.isin(days, np.array(holidays, "datetime64[D]"))
        self.month_of_year = months.astype(np.int64) % 12
        self.months = np.unique(months)
        self._shares: dict[object, Floats] = {}
        self.clock = Clock(
            step_h=step_minutes / 60,
            # A clock put back across midnight must not return to the day before.
            day=np.unique(np.maximum.accumulate(days), return_inverse=True)[1],
            month=np.maximum.accumulate((months - months[0]).astype(np.int64)),
            minute=(local - days).astype("timedelta64[m]").astype(np.int64),
            working=self.day_kind < 5,
            first_weekday=start.weekday(),
        )

    @cached_property
    def days_simulated(self) -> Floats:
        """In each month."""
        clock = self.clock
        return np.bincount(clock.month[clock.day_starts[:-1]]).astype(np.float64)

    @cached_property
    def month_shares(self) -> Floats:
        """How much of each month the period covers."""
        first_days = np.append(self.months, self.months[-1] + 1).astype("datetime64[D]")
        return self.days_simulated / np.diff(first_days).astype(np.float64)

    @cached_property
    def years(self) -> float:
        """The period's length. From a date to the same date is a whole number of years."""
        whole = self.end_day.year - self.first_day.year
        if anniversary(self.first_day, whole) > self.end_day:
            whole -= 1
        last, following = anniversary(self.first_day, whole), anniversary(self.first_day, whole + 1)
        return whole + (self.end_day - last) / (following - last)

    @cached_property
    def span(self) -> Span:
        return Span(self.years, self.month_shares)

    @cached_property
    def _whole_years(self) -> "Calendar":
        """Itself if it is whole years, or else the year from its start."""
        if self.span.whole:
            return self
        return Calendar(self.first_day, anniversary(self.first_day, 1), self.zone, 60, self.region)

    def hours_a_year(self, windows: Sequence[Window]) -> float:
        whole = self._whole_years
        return float(whole.share(windows).sum()) * whole.clock.step_h / whole.years

    def months_a_year(self, windows: Sequence[Window] | None) -> int:
        """How many of the twelve have some time inside the windows."""
        if windows is None:
            return 12
        whole = self._whole_years
        return int(np.count_nonzero(np.bincount(whole.month_of_year, whole.share(windows))))

    @property
    def repeats(self) -> bool:
        """Whether the period is whole years of whole months, so that its end leads to its start."""
        return self.years.is_integer() and self.first_day.day == 1

    @property
    def billing_years(self) -> Ints:
        """For each month, counted from the period's start."""
        return np.minimum(np.arange(len(self.months)) // 12, math.ceil(self.years) - 1)

    @property
    def months_of_year(self) -> Ints:
        """For each month, from 0 for January."""
        return self.months.astype(np.int64) % 12

    @cached_property
    def _months_present(self) -> tuple[Ints, Ints]:
        """The months of the year that the period touches, and each step's place among them."""
        months = np.unique(self.months_of_year)
        return months, np.searchsorted(months, self.month_of_year)

    def mean(self, table: Floats | Flags) -> Floats:
        """Each step's mean of a [month, kind of day, minute] table."""
        months, month = self._months_present
        total = np.cumsum(np.pad(table[months], ((0, 0), (0, 0), (1, 0))), axis=2)
        start, day = self.clock.minute, (month, self.day_kind)
        # A half-hour clock change can leave an hourly step across midnight.
        end = np.minimum(start + self.step_minutes, MINUTES)
        return (total[*day, end] - total[*day, start]) / (end - start)

    def share(self, windows: Sequence[Window]) -> Floats:
        """How much of each step lies inside the windows. The array is shared: do not change it."""
        key = tuple((window.months, window.days, window.hours) for window in windows)
        if key not in self._shares:
            if len(self._shares) * self.clock.steps > _MOST_SHARES:
                self._shares.clear()
            self._shares[key] = self.mean(union(windows))
        return self._shares[key]

    def touching(self, windows: Sequence[Window] | None) -> Flags | None:
        """The steps that lie at least partly inside the windows."""
        return None if windows is None else self.share(windows) > 0

    def mostly(self, windows: Sequence[Window]) -> Flags:
        """The steps that lie at least half inside the windows."""
        return self.share(windows) >= 0.5
