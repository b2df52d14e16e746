"""A period's outcome in later years, when the battery has faded and the PV has degraded."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

# (capacity of each battery, PV output), as shares of new -> [quantity, battery]
Simulator = Callable[[Floats, float], Floats]

# Fixed, so that a scenario's estimate does not depend on which others are in the study.
_CAPACITY_KNOTS = (1.0, 0.75, 0.5, 0.25, 0.0)
_PV_KNOT = 0.9


class Fade(NamedTuple):
    """The shares of capacity lost in the first year: one grows with root time, one with time.

    `capacity = 1 - calendar * sqrt(age) - steady * age`, with age in years. The root is that of
    `physics.wear.age_by_calendar`. That the two fades add is our assumption.
    """

    calendar: Floats
    steady: Floats

    def capacity(self, age_years: Floats) -> Floats:
        return np.maximum(1 - self.calendar * np.sqrt(age_years) - self.steady * age_years, 0)

    def years_to(self, capacity: Floats) -> Floats:
        """The age at which so much is left; infinite for nothing left, or with no fade."""
        lost = 1 - capacity
        pace = self.calendar + np.sqrt(self.calendar**2 + 4 * self.steady * lost)
        with np.errstate(divide="ignore"):
            return np.where(capacity > 0, (2 * lost / pace) ** 2, np.inf)


def simulated(simulate: Simulator, capacity: Floats, pv: Floats) -> Floats:
    """[quantity, battery, variant, year], from `capacity` [battery, ...] and `pv` [...]."""
    done: dict[tuple[bytes, float], Floats] = {}
    years = []
    for shares, output in zip(capacity.reshape(len(capacity), -1).T, pv.ravel(), strict=True):
        key = shares.tobytes(), float(output)
        if key not in done:
            done[key] = simulate(shares, key[1])
        years.append(done[key])
    return np.stack(years, axis=-1).reshape(-1, *capacity.shape)


def estimated(
    simulate: Simulator, unaided: Callable[[float], Floats], capacity: Floats, pv: Floats
) -> Floats:
    """As `simulated`, by interpolation. `unaided(pv)` gives [quantity, 1] with no battery.

        x(capacity, pv) = x(capacity, 1) + (site + battery * capacity) * (1 - pv) / (1 - _PV_KNOT)

    `x(capacity, 1)` is straight between simulations at the knots. `site` is what PV at its knot
    changes with no battery, and `battery` what more it changes with a new one. The approximation is
    ours; `docs/finance.md` gives its measured error.
    """
    ones = np.ones(len(capacity))
    new = simulate(ones, 1.0)
    total = new[..., None, None] + np.zeros_like(capacity)
    at_high = new
    for high, low in pairwise(_CAPACITY_KNOTS):
        if capacity.min() >= high:
            break
        at_low = simulate(ones * low, 1.0)
        total += (at_low - at_high)[..., None, None] * np.clip(
            (high - capacity) / (high - low), 0, 1
        )
        at_high = at_low
    if pv.min() < 1:
        site_change = unaided(_PV_KNOT) - unaided(1.0)
        battery_change = simulate(ones, _PV_KNOT) - new - site_change
        change = site_change[..., None, None] + battery_change[..., None, None] * capacity
        total += change * ((1 - pv) / (1 - _PV_KNOT))
    return total
