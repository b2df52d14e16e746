"""`soc_reference`: shave peaks, and between them steer towards a set level (Jankowiak et al.).

    steer     = discharge_kw * (reference - soc) / max(reference, 1 - reference)
    request   = steer, held from `charge_threshold_kw - net` to `threshold_kw - net`
    reference = 0.2 + 0.6 * min(forecast kWh above the threshold in 24 hours / energy_kwh, 1)

While `net` is outside the thresholds, the request just brings the grid flow back to the nearer one.
The last line applies only with a forecast.

These are the paper's equations 1 to 6, with two corrections. As printed, equation 3 makes new peaks
while it recharges, so its command is limited to keep the grid flow between the thresholds; and
equation 5 is clamped to the range that the text gives it.

Ahead of a reserve it charges early enough to get there under the threshold, by the worst load of
the last seven days.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..battery import Batteries, Battery
from ..billing.tariff import Tariff
from ..jit import inline
from ..lanes import Lanes, larger, load, smaller, spread
from ..loop import LoopArrays, loop_kernel, step_through
from ..site import Site
from ..strategy import KernelCall
from .forecast import forecast
from .look_ahead import at_least
from .readiness import Readiness, plot_due, readiness

_LOWEST, _HIGHEST = 0.2, 0.8


class _Plan(NamedTuple):
    threshold_kw: float
    charge_threshold_kw: float
    reference: float
    peaks_ahead_kwh: Floats  # empty for a fixed reference


@inline
def _want(plan: _Plan, t: int, net_kw: float, battery: Battery, stored: Lanes) -> Lanes:
    most, least = plan.threshold_kw - net_kw, plan.charge_threshold_kw - net_kw
    if most < 0 or least > 0:
        return spread(most if most < 0 else least)
    per_kwh = 1.0 / larger(battery.energy_kwh, 1e-300)
    reference = spread(plan.reference)
    if len(plan.peaks_ahead_kwh):
        needed = smaller(per_kwh * plan.peaks_ahead_kwh[t], 1.0)
        reference = _LOWEST + (_HIGHEST - _LOWEST) * needed
    gain_kw = battery.discharge_kw / larger(reference, 1.0 - reference)
    command = gain_kw * (reference - battery.soc_min - stored * per_kwh)
    return larger(smaller(command, most), least)


@loop_kernel
def steer_to_reference(plan: _Plan, arrays: LoopArrays) -> None:
    step_through(_want, plan, arrays)


@inline
def _want_ready(
    parts: tuple[tuple[_Plan, Readiness], LoopArrays],
    t: int,
    net_kw: float,
    battery: Battery,
    stored: Lanes,
) -> Lanes:
    (plan, ready), arrays = parts
    since = t % ready.day
    if since == 0:
        plot_due(ready, arrays, t, battery, plan.threshold_kw)
    request = _want(plan, t, net_kw, battery, stored)
    request = at_least(arrays, battery, stored, request, load(ready.due, since))
    return smaller(request, plan.threshold_kw - net_kw)


@loop_kernel
def steer_to_reserves(plans: tuple[_Plan, Readiness], arrays: LoopArrays) -> None:
    step_through(_want_ready, (plans, arrays), arrays)


@dataclass(frozen=True)
class SocReference:
    threshold_kw: float = 1.0
    charge_threshold_kw: float = 0.0
    reference: float = 0.5
    forecast: str | None = None

    def _peaks_ahead_kwh(self, site: Site) -> Floats:
        """The forecast energy above the threshold in the 24 hours after each step."""
        if self.forecast is None:
            return np.zeros(0)
        expected = forecast(site, self.forecast, 1).net_kw[0]
        total = np.cumsum(np.fmax(expected - self.threshold_kw, 0)) * site.clock.step_h
        day_later = np.arange(len(total)) + round(24 / site.clock.step_h)
        return total[np.minimum(day_later, len(total) - 1)] - total

    def prepare(self, site: Site, tariff: Tariff, batteries: Batteries) -> Iterator[KernelCall]:
        numbers = self.threshold_kw, self.charge_threshold_kw, self.reference
        plan = _Plan(*map(float, numbers), self._peaks_ahead_kwh(site))  # pyright: ignore
        if site.limits is None or not site.limits.soc_floor.any():
            yield KernelCall(steer_to_reference, plan, batteries)
        else:
            yield KernelCall(steer_to_reserves, (plan, readiness(site, self.forecast)), batteries)

    def step_ns(self, site: Site, tariff: Tariff) -> float:
        return 4.0
