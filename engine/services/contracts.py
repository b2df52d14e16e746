"""Contracts that pay for power held ready (Elkazaz et al., sections 5 and 6)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..battery import Batteries


@dataclass(frozen=True)
class Contract:
    """A battery offers a share of its power, as far as its energy can sustain it."""

    fee_per_kw: float  # for the whole period
    power_share: float
    duration_hours: float
    soc_min: float  # while it is on call
    soc_max: float | None  # None if it only ever discharges
    minimum_kw: float = 0.0

    def contracted_kw(self, batteries: Batteries) -> Floats:
        """The least of `power_share * rating` and `energy / duration_hours`, each way it is sold.

        The energy is the AC kWh held below the contract's `soc_min` to discharge, and the room
        above its `soc_max` to charge. Zero for a battery that cannot reach `minimum_kw`.
        """
        low, high, energy = batteries.soc_min, batteries.soc_max, batteries.energy_kwh
        held_kwh = (
            (np.clip(self.soc_min, low, high) - low) * energy * batteries.discharge_efficiency
        )
        kw = np.minimum(self.power_share * batteries.discharge_kw, held_kwh / self.duration_hours)
        if self.soc_max is not None:
            room_kwh = (
                (high - np.clip(self.soc_max, low, high)) * energy / batteries.charge_efficiency
            )
            kw = np.minimum(kw, self.power_share * batteries.charge_kw)
            kw = np.minimum(kw, room_kwh / self.duration_hours)
        return np.where(kw >= self.minimum_kw * (1 - 1e-12), kw, 0.0)
