"""The dispatch problem that the solvers are given, and the answer that they return."""

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Floats
from ..billing.charge import PeakCharge
from ..limits import Limits


@dataclass(frozen=True, eq=False)
class Problem:
    """Least cost of the grid flow `net_kw + charge - discharge`, with prices per kWh."""

    step_h: float
    net_kw: Floats
    import_price: Floats
    export_price: Floats
    peaks: tuple[PeakCharge, ...] = ()
    limits: Limits | None = None


class Solution(NamedTuple):
    power_kw: Floats  # [battery, step]; charging is positive
    method: list[str]  # for each battery
    exact: list[bool]
