"""From the study's batteries to the engine's arrays."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..engine.arrays import Floats
from ..engine.battery import Batteries
from ..engine.efficiency import mean_and_curve
from .grid import Variant
from .schema.base import Spec
from .schema.battery import Product

S = TypeVar("S", bound=Spec)


def gather(pieces: Iterable[Variant[S]], pick: Callable[[S], Any]) -> Floats:
    """One value for each variant of the pieces; None becomes NaN."""
    return np.concatenate([np.full(p.size, pick(p.spec), np.float64) for p in pieces])


def _given(value: Any, otherwise: Any) -> Any:
    return otherwise if value is None else value


def build_batteries(pieces: list[Variant[Product]]) -> Batteries:
    batteries = Batteries(
        energy_kwh=gather(pieces, lambda b: b.energy_kwh),
        charge_kw=gather(pieces, lambda b: _given(b.charge_kw, b.power_kw)),
        discharge_kw=gather(pieces, lambda b: b.power_kw),
        charge_efficiency=gather(pieces, lambda b: b.charge_efficiency),
        discharge_efficiency=gather(pieces, lambda b: b.discharge_efficiency),
        soc_min=gather(pieces, lambda b: b.soc_min),
        soc_max=gather(pieces, lambda b: b.soc_max),
        soc_initial=gather(pieces, lambda b: _given(b.soc_initial, b.soc_min)),
        wear_cost=gather(pieces, lambda b: b.wear_cost_per_kwh),
    )
    points = getattr(pieces[0].spec, "efficiency_curve", None)
    if points is None:
        return batteries
    mean, curve = mean_and_curve(*np.array(points).T)
    means = np.full(len(batteries), mean)
    return replace(batteries, charge_efficiency=means, discharge_efficiency=means, curve=curve)
