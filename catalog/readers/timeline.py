"""Stamped readings into a regular UTC grid: row order, clock changes, duplicates and the step."""

from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import DAY_S, HOUR_S, Floats, Integers, Mask, duration, runs, timestamp

MAX_STEPS = 40_000_000
# This many equal strides in a row are another step, not a run of gaps.
_OTHER_STEP_RUN = 8


class Readings(NamedTuple):
    """Times in seconds since 1970, on the file's clock until `to_utc`."""

    times: Integers
    values: Floats
    lines: Integers

    def take(self, rows: Mask | Integers | slice) -> "Readings":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return Readings(self.times[rows], self.values[rows], self.lines[rows])


def find_step(times: Integers) -> int:
    """The commonest distance between neighbouring stamps."""
    strides = np.diff(times)
    if (strides < 0).any():
        strides = np.diff(np.sort(times, kind="stable"))
    strides, counts = np.unique(strides[strides > 0], return_counts=True)
    if not len(strides):
        raise CatalogError("at least two different stamps are needed to tell the step.")
    step_s = int(strides[counts.argmax()])
    if step_s > HOUR_S:
        layout = " A row a day needs columns headed 00:00, 00:30 and so on." * (step_s == DAY_S)
        raise CatalogError(
            f"the stamps are {duration(step_s)} apart.{layout} Give one row for each step of an "
            "hour or less, with its date and time."
        )
    return step_s


def to_utc(readings: Readings, tz: str, back_s: int, notes: list[str]) -> Readings:
    """Interval starts in UTC, from local stamps that lie `back_s` after the start."""
    direction = np.sign(np.diff(readings.times))
    if direction.sum() < 0:
        readings, direction = readings.take(slice(None, None, -1)), -direction
    in_order = (direction < 0).mean() < 0.2
    starts, skipped = _localise(readings._replace(times=readings.times - back_s), tz, in_order)
    if back_s:
        # At a clock change, meters stamp an interval's end on either the old clock or the new.
        ends, absent = _localise(readings, tz, in_order)
        if _misfits(ends, absent) < _misfits(starts, skipped):
            starts, skipped = ends._replace(times=ends.times - back_s), absent
    used = skipped & (starts.values != 0) & ~np.isnan(starts.values)
    if used.any():
        raise CatalogError(
            f"line {starts.lines[used][0]} has a value at a time that the clocks skipped in {tz}. "
            "If the file ignores summer time, give its fixed offset, such as --tz UTC+01:00."
        )
    if skipped.any():
        notes.append(f"left out {skipped.sum()} empty or zero row(s) in the hour the clocks skip")
    return starts.take(~skipped)


def _misfits(readings: Readings, skipped: Mask) -> int:
    known = ~np.isnan(readings.values)
    return int(known.sum() - len(pd.unique(readings.times[known & ~skipped])))


def _localise(readings: Readings, tz: str, in_order: bool) -> tuple[Readings, Mask]:
    """The readings in UTC, and which of them have a time that never was."""
    times = readings.times
    # Only a day on which the clocks change needs each of its times looked up.
    day_of, days = pd.factorize(times // DAY_S)
    edges = np.array([_offsets(np.asarray(days) * DAY_S + second, tz) for second in (-1, DAY_S)])
    changing = np.flatnonzero((edges != edges[0, 0]).any(axis=(0, 1))[day_of])
    early = times - np.nan_to_num(edges[0, 0]).astype(np.int64)[day_of]
    late, skipped = early.copy(), np.zeros(len(times), dtype=bool)
    offsets = _offsets(times[changing], tz)
    skipped[changing] = np.isnan(offsets[0])
    late[changing], early[changing] = times[changing] - np.sort(np.nan_to_num(offsets), axis=0)
    doubled = np.flatnonzero(early != late)
    second = doubled[_second_pass(readings.take(doubled), in_order)]
    early[second] = late[second]
    return readings._replace(times=early), skipped


def _offsets(times: Integers, tz: str) -> Floats:
    """Two rows of seconds east of UTC, which differ in a doubled hour; NaN in a skipped one."""
    clock = times.astype("datetime64[s]")
    both = [
        pd.DatetimeIndex(clock).tz_localize(tz, np.full(len(clock), summer), "NaT")
        for summer in (True, False)
    ]
    return np.array([(clock - t.to_numpy("datetime64[s]")) / np.timedelta64(1, "s") for t in both])


def _second_pass(doubled: Readings, in_order: bool) -> Mask:
    """Which rows of a doubled hour come after the clocks went back."""
    rows = list(zip(doubled.times.tolist(), map(repr, doubled.values.tolist()), strict=True))
    counts = dict(zip(*np.unique(doubled.times, return_counts=True), strict=True))
    first_value: dict[int, str] = {}
    latest: dict[int, int] = {}
    second = []
    for time, value in rows:
        night = (time + DAY_S // 2) // DAY_S
        if counts[time] == 1:
            second.append(in_order and time < latest.get(night, time))
        elif counts[time] > 2 and len({v for t, v in rows if t == time}) > 1:
            second.append(first_value.get(time, value) != value)  # Repeated rows as well.
        else:
            second.append(time in first_value)
        first_value.setdefault(time, value)
        latest[night] = max(time, latest.get(night, time))
    return np.array(second, dtype=bool)


def on_grid(readings: Readings, step_s: int, notes: list[str]) -> tuple[int, Floats]:
    """The first start and a value for every step from it, NaN where the file has none."""
    if (readings.times[1:] < readings.times[:-1]).any():
        readings = readings.take(np.argsort(readings.times, kind="stable"))
    _refuse_other_steps(readings, step_s)
    times, values, lines = _without_repeats(readings.take(~np.isnan(readings.values)), notes)
    if not len(times):
        raise CatalogError("the column holds no values. Check --column and --where.")
    rows = (times - times[0]) // step_s
    if (rows * step_s + times[0] != times).any():
        phases, counts = np.unique(times % step_s, return_counts=True)
        line = lines[times % step_s != phases[counts.argmax()]][0]
        raise CatalogError(
            f"line {line} is off the file's step of {duration(step_s)}. Correct its time or "
            "remove it; if the step changes, split the file there."
        )
    if rows[-1] >= min(MAX_STEPS, max(20 * len(rows), 7 * DAY_S // step_s)):
        after = np.diff(rows).argmax()
        raise CatalogError(
            f"the stamps run from {timestamp(times[0]):%Y-%m-%d} to "
            f"{timestamp(times[-1]):%Y-%m-%d}, too far for {len(rows)} values. Check the dates "
            f"on lines {lines[after]} and {lines[after + 1]}, and --date-order."
        )
    grid = np.full(rows[-1] + 1, np.nan)
    grid[rows] = values
    return int(times[0]), grid


def _refuse_other_steps(readings: Readings, step_s: int) -> None:
    """Energy for an hour among quarter-hours would otherwise be read as four times the power."""
    rows = np.flatnonzero(np.diff(readings.times, prepend=readings.times[:1] - 1))
    strides = np.diff(readings.times[rows])
    first, last = runs((strides[1:] == strides[:-1]) & (strides[1:] > step_s))
    for start in first[last - first >= _OTHER_STEP_RUN - 1]:
        if strides[start] <= DAY_S:
            raise CatalogError(
                f"from line {readings.lines[rows[start]]} the step is "
                f"{duration(int(strides[start]))}, elsewhere {duration(step_s)}. "
                "Split the file there."
            )


def _without_repeats(readings: Readings, notes: list[str]) -> Readings:
    repeat = cast(Mask, np.diff(readings.times, prepend=readings.times[:1] - 1) == 0)
    clash = np.flatnonzero(repeat & (readings.values != np.roll(readings.values, 1)))
    if len(clash):
        one, other = sorted(readings.lines[clash[0] - 1 : clash[0] + 1])
        raise CatalogError(
            f"lines {one} and {other} give different values for one time. If the file holds "
            "several meters, choose with --where COLUMN=VALUE; if the clocks went back, give the "
            "local zone with --tz; otherwise remove one of the rows."
        )
    if repeat.any():
        notes.append(f"left out {repeat.sum()} repeated row(s)")
    return readings.take(~repeat)
