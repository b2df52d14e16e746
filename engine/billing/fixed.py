"""Charges that do not depend on use."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..meter import Readings
from .tariff import Charge


@dataclass(frozen=True, eq=False)
class StandingCharge(Charge):
    kind = "standing"
    amount: Floats  # for each month

    def cost(self, readings: Readings) -> Floats:
        return np.repeat(self.amount[:, None], readings.scenarios, axis=1)
