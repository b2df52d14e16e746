"""One battery as the solvers see it."""

from typing import NamedTuple

import numpy as np

from ..battery import Batteries


class Ratings(NamedTuple):
    """Energy is counted from the floor that `soc_min` sets."""

    usable_kwh: float
    initial_kwh: float
    charge_kw: float
    discharge_kw: float
    charge_efficiency: float
    discharge_efficiency: float
    wear_cost: float  # per AC kWh discharged
    energy_kwh: float  # nameplate, which reserves are fractions of
    soc_min: float


def ratings_of(batteries: Batteries) -> list[Ratings]:
    columns = np.array([getattr(batteries, name) for name in Ratings._fields], np.float64)
    return [Ratings(*row) for row in columns.T.tolist()]
