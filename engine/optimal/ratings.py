"""One battery as the solvers see it."""

from typing import Any, NamedTuple

import numpy as np

from ..battery import Batteries
from ..jit import inline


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


_RECORD = np.dtype([(name, "f8") for name in Ratings._fields], align=True)
RatingsTable = Any  # an array of _RECORD: how a kernel takes many batteries


def ratings_of(batteries: Batteries) -> list[Ratings]:
    columns = np.array([getattr(batteries, name) for name in Ratings._fields], np.float64)
    return [Ratings(*row) for row in columns.T.tolist()]


def as_table(all_ratings: list[Ratings]) -> RatingsTable:
    return np.array(all_ratings, _RECORD)


@inline
def ratings_at(table: RatingsTable, index: int, initial_kwh: float) -> Ratings:
    """One battery of a table, for a plan that opens at `initial_kwh`."""
    record = table[index]
    return Ratings(
        usable_kwh=record["usable_kwh"],
        initial_kwh=initial_kwh,
        charge_kw=record["charge_kw"],
        discharge_kw=record["discharge_kw"],
        charge_efficiency=record["charge_efficiency"],
        discharge_efficiency=record["discharge_efficiency"],
        wear_cost=record["wear_cost"],
        energy_kwh=record["energy_kwh"],
        soc_min=record["soc_min"],
    )
