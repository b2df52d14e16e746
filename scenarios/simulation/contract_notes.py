"""What a row's notes say of a contract for less power than was offered."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Floats
from ...engine.battery import Batteries
from ...engine.services.contracts import Caps
from ..schema.strategies import StrategySpec

_ROUNDING = 1e-9


class Capped(NamedTuple):
    service: str
    caps: Caps
    contracted_kw: Floats


def contract_notes(
    services: Sequence[Capped], strategy: StrategySpec, batteries: Batteries
) -> str | np.ndarray:
    """A text for each battery, which is empty if it sells all that it offers."""
    if not services:
        return ""
    notes = np.full(len(batteries), "", object)
    for service, caps, contracted_kw in services:
        least_kw, causes = caps.least_kw, _causes(strategy)
        tightest = np.argmax(np.array(caps) <= least_kw * (1 + _ROUNDING), axis=0)
        texts = ["", *(f"{service} is capped by {causes[name]}; " for name in Caps._fields[1:])]
        notes += np.array(texts, object)[tightest]
        notes[contracted_kw < least_kw] += f"{service} is below minimum_kw; "
    notes[batteries.energy_kwh == 0] = ""
    return np.array([text.removesuffix("; ") for text in notes], object)


def _causes(strategy: StrategySpec) -> dict[str, str]:
    """By the fields of `Caps`."""
    inwards = "the connection's room to import"
    outwards = "the connection's room to export"
    return {
        "inwards": inwards if strategy.grid_charging else "surplus PV, as grid_charging is false",
        "outwards": outwards if strategy.battery_export else "the load, as battery_export is false",
        "reserved_power": "a reserve of power",
        "energy": "the energy for duration_hours",
        "reserved_energy": "a reserve of energy",
    }
