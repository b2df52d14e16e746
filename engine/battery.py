"""The battery model: ratings, limits and losses. Power is measured on the AC side."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class Batteries:
    """Many batteries, as arrays of one length.

    Over a step, stored energy rises by `charge * charge_efficiency * step_h` and falls by
    `discharge / discharge_efficiency * step_h`. The three SOCs are fractions of `energy_kwh`.
    """

    energy_kwh: Floats
    charge_kw: Floats
    discharge_kw: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    soc_min: Floats
    soc_max: Floats
    soc_initial: Floats

    @classmethod
    def of(cls, energy_kwh: ArrayLike, power_kw: ArrayLike = 0.0, **given: ArrayLike) -> Self:
        """Broadcast numbers and arrays. What is not given is lossless, unlimited and empty."""
        values = {
            "energy_kwh": energy_kwh,
            "charge_kw": power_kw,
            "discharge_kw": power_kw,
            "charge_efficiency": 1.0,
            "discharge_efficiency": 1.0,
            "soc_min": 0.0,
            "soc_max": 1.0,
            "soc_initial": given.get("soc_min", 0.0),
            **given,
        }
        arrays = np.broadcast_arrays(*(np.atleast_1d(value) for value in values.values()))
        return cls(**{k: np.array(a, np.float64) for k, a in zip(values, arrays, strict=True)})

    def __len__(self) -> int:
        return len(self.energy_kwh)

    def __getitem__(self, which: Any) -> Self:
        """The batteries at a slice, an index array or a mask."""
        return type(self)(**{f.name: getattr(self, f.name)[which] for f in fields(self)})

    @property
    def usable_kwh(self) -> Floats:
        return self.energy_kwh * (self.soc_max - self.soc_min)

    @property
    def initial_kwh(self) -> Floats:
        """Stored energy at the start, above the floor that `soc_min` sets."""
        return self.energy_kwh * (self.soc_initial - self.soc_min)
