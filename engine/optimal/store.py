"""One battery as the solvers see it."""

from typing import NamedTuple

import numpy as np

from ..battery import Batteries


class Store(NamedTuple):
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


def stores_of(batteries: Batteries) -> list[Store]:
    columns = np.array([getattr(batteries, name) for name in Store._fields], np.float64)
    return [Store(*row) for row in columns.T.tolist()]
