"""Run one strategy for many batteries at one site, on one tariff."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import loop
from .arrays import Floats
from .battery import Batteries
from .billing.tariff import Bill, Tariff
from .dispatch.strategy import Strategy
from .efficiency import FLAT
from .lanes import WIDTH, rows
from .limits import NO_LIMITS
from .readings import Readings
from .site import Site


@dataclass(frozen=True, eq=False)
class Outcome:
    """What happened over the period, for each battery."""

    tariff: Tariff
    readings: Readings
    charge_kwh: Floats
    discharge_kwh: Floats
    shifted_kwh: Floats  # the discharge that met the load
    stored_change_kwh: Floats
    curtailed_kwh: Floats
    over_limit_kwh: Floats  # imported above the site's limit
    reserve_shortfall_kwh: Floats  # the farthest that stored energy was outside a reserve's range
    method: list[str]
    exact: list[bool]

    @cached_property
    def bill(self) -> Bill:
        return self.tariff.bill(self.readings)


@dataclass(frozen=True, eq=False)
class Trace:
    """One battery's steps. `stored_kwh` is the level at the end of each."""

    charge_kw: Floats
    discharge_kw: Floats
    stored_kwh: Floats
    grid_kw: Floats
    curtailed_kw: Floats


def simulate(site: Site, tariff: Tariff, batteries: Batteries, strategy: Strategy) -> Outcome:
    return _simulate(site, tariff, batteries, strategy, rows(0))


def trace(site: Site, tariff: Tariff, battery: Batteries, strategy: Strategy) -> Trace:
    """The steps of a single battery, from the same kernel as `simulate`."""
    steps = rows(site.clock.steps * loop.TRACED)
    _simulate(site, tariff, battery, strategy, steps)
    lane = steps[:, 0].reshape(-1, loop.TRACED).T.copy()
    floor_kwh = battery.energy_kwh * battery.soc_min
    return Trace(
        lane[loop.CHARGE],
        lane[loop.DISCHARGE],
        lane[loop.STORED] + floor_kwh,
        lane[loop.GRID],
        lane[loop.CURTAILED],
    )


def _simulate(
    site: Site, tariff: Tariff, batteries: Batteries, strategy: Strategy, steps: Floats
) -> Outcome:
    meter, step_h = tariff.meter, site.clock.step_h
    flows, registers = rows(loop.CHUNK), rows(meter.rows + loop.TOTALS)
    limits = site.limits or NO_LIMITS
    corridor = rows(2 * len(limits.soc_floor))
    curve = FLAT if batteries.curve is None else batteries.curve
    general = (True,) * (2 if curve.size else bool(len(corridor) or len(steps)))
    parts, method, exact = [], [], []
    for share in strategy.prepare(site, tariff, batteries):
        packed = share.batteries.packed(step_h)
        readings = np.empty((len(registers), len(packed) * WIDTH))
        run = loop.Run(
            site.net_kw,
            packed,
            limits,
            curve,
            meter.wiring,
            corridor,
            flows,
            registers,
            readings,
            steps,
            general,
        )
        share.kernel(share.plan, run)
        count = len(share.batteries)
        parts.append(readings[:, :count])
        method += share.method or ["rule"] * count
        # A solver plans on constant efficiencies.
        exact += [proven and not curve.size for proven in share.exact or ()] or [True] * count
    values = np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.hstack(parts)
    totals = values[meter.rows :]
    return Outcome(
        tariff,
        Readings(meter, values),
        totals[loop.CHARGE] * step_h,
        totals[loop.DISCHARGE] * step_h,
        totals[loop.SHIFTED] * step_h,
        totals[loop.STORED] - batteries.initial_kwh,
        totals[loop.SPILLED] * step_h,
        totals[loop.OVER_LIMIT] * step_h,
        totals[loop.OFF_RESERVE],
        method,
        exact,
    )
