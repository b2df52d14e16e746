"""One synthetic home's year, as bursts of constant power on the wall clock.

The figures are round ones for a northern European home without electric heating. Only uniform
draws and whole watts and minutes are used, so that every machine gets the same load.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import RandomState
from numpy.typing import ArrayLike

from ....engine.arrays import Flags, Floats, Ints

HOUR, DAY = 60, 1440
USUAL_KWH = 3500  # about what a home of size 1 uses in a year

_STANDBY_W, _LIGHTS_W, _AWAKE_W = 90, 160, 110
_HOLIDAY_DAYS = 14
# Day of the year, and the hours of dawn and dusk by the clock, at about 52 degrees north.
_DAYLIGHT = np.array([(0, 8, 16), (80, 6, 18.5), (172, 4.5, 21.5), (266, 7, 19), (355, 8, 16)]).T


class Bursts(NamedTuple):
    start: Ints  # minutes from the year's start
    end: Ints
    watts: Ints


class Spell(NamedTuple):
    """A part of each day, in minutes from the year's start. It is empty if nobody is in."""

    start: Floats
    end: Floats


class Appliance(NamedTuple):
    uses_a_day: dict[str, float]  # by spell, when someone is in
    stages: tuple[tuple[int, int], ...]  # minutes and watts


_APPLIANCES = {
    "kettle": Appliance({"morning": 1.5, "day": 2, "evening": 1.5}, ((3, 2600),)),
    "toaster": Appliance({"morning": 0.7}, ((3, 1000),)),
    "shower": Appliance({"morning": 0.4, "evening": 0.2}, ((6, 7500),)),
    "microwave": Appliance({"day": 0.7, "dinner": 0.7}, ((4, 1200),)),
    "hob": Appliance({"day": 0.4, "dinner": 0.8}, ((8, 2000), (15, 800))),
    "oven": Appliance({"dinner": 0.4}, ((12, 2300), (8, 0), (5, 2300), (8, 0), (5, 2300))),
    "washer": Appliance({"day": 0.6, "evening": 0.3}, ((18, 2000), (55, 150), (10, 450))),
    "dryer": Appliance({"day": 0.2, "evening": 0.1}, ((45, 2200), (10, 200))),
    "dishwasher": Appliance({"evening": 0.5}, ((15, 2000), (40, 80), (12, 2000))),
    "iron or vacuum": Appliance({"day": 0.4, "evening": 0.15}, ((20, 1100),)),
    "screen": Appliance({"day": 1.5, "evening": 2}, ((100, 120),)),
}


def home(random: RandomState, weekend: Flags, size: float) -> Iterator[Bursts]:
    """A larger home has more lights and standby, and uses the same appliances more often."""
    minutes = len(weekend) * DAY
    spells = _occupancy(random, weekend)
    yield _bursts([0], minutes, _STANDBY_W * size * (0.7 + 0.6 * random.rand()))
    yield _cold_appliance(random, minutes, cycle=50, watts=90 * min(size, 1))
    yield _cold_appliance(random, minutes, cycle=80, watts=110 * min(size, 1))
    for name in ("morning", "day", "evening"):
        yield from _presence(random, spells[name], size)
    for appliance in _APPLIANCES.values():
        for name, uses in appliance.uses_a_day.items():
            yield from _runs(random, appliance, _starts(random, spells[name], uses * size))


def _bursts(start: ArrayLike, end: ArrayLike, watts: ArrayLike) -> Bursts:
    parts = np.broadcast_arrays(start, np.maximum(start, end), watts)
    return Bursts(*(part.astype(np.int64) for part in parts))


def _occupancy(random: RandomState, weekend: Flags) -> dict[str, Spell]:
    days = np.arange(len(weekend))

    def around(hour: ArrayLike) -> Floats:
        """Within an hour by this home's habit, and within another from day to day."""
        habit, whim = 2 * random.rand() - 1, random.rand(len(days)) - random.rand(len(days))
        return days * DAY + (np.asarray(hour) + habit + whim) * HOUR

    wake, back, bed = around(np.where(weekend, 8, 6.75)), around(17), around(23)
    leave = wake + 1.5 * HOUR
    present = (days - int(random.rand() * len(days))) % len(days) >= _HOLIDAY_DAYS
    stays_in = random.rand(len(days)) < np.where(weekend, 0.8, 0.2 + 0.6 * random.rand())
    return {
        "morning": Spell(wake, np.where(present, leave, wake)),
        "day": Spell(leave, np.where(present & stays_in, back, leave)),
        "dinner": Spell(back, np.where(present, back + 2.5 * HOUR, back)),
        "evening": Spell(back, np.where(present, bed, back)),
    }


def _cold_appliance(random: RandomState, minutes: int, cycle: int, watts: float) -> Bursts:
    count = minutes // cycle
    start = (np.arange(count) + random.rand() + 0.3 * random.rand(count)) * cycle
    return _bursts(start, start + 0.35 * cycle, watts)


def _presence(random: RandomState, spell: Spell, size: float) -> Iterator[Bursts]:
    """Small devices while people are up, and lights while it is also dark."""
    days = np.arange(len(spell.start))
    dawn, dusk = (
        days * DAY + np.rint(np.interp(days, _DAYLIGHT[0], hours) * HOUR) for hours in _DAYLIGHT[1:]
    )
    level = size * (0.5 + random.rand(len(days)))
    yield _bursts(spell.start, spell.end, _AWAKE_W * level)
    yield _bursts(spell.start, np.minimum(spell.end, dawn), _LIGHTS_W * level)
    yield _bursts(np.maximum(spell.start, dusk), spell.end, _LIGHTS_W * level)


def _starts(random: RandomState, spell: Spell, uses_a_day: float) -> Floats:
    length = spell.end - spell.start
    chances = int(2 * uses_a_day) + 1
    taken = (random.rand(chances, len(length)) < uses_a_day / chances) & (length > 0)
    return (spell.start + random.rand(chances, len(length)) * length)[taken]


def _runs(random: RandomState, appliance: Appliance, start: Floats) -> Iterator[Bursts]:
    stretch, rating = 0.6 + 0.8 * random.rand(len(start)), 0.85 + 0.3 * random.rand()
    for minutes, watts in appliance.stages:
        end = start + minutes * stretch
        yield _bursts(start, end, watts * rating)
        start = end
