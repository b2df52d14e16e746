"""From a building's and a strategy's restrictions to the engine's limits."""

from dataclasses import replace

import numpy as np

from ..engine.billing.tariff import Tariff
from ..engine.limits import Limits
from ..engine.site import Site
from .calendar import Calendar
from .schema.buildings import Building
from .schema.strategies import StrategySpec


def connected(site: Site, building: Building, tariff: Tariff) -> Site:
    """The site within its connection's limits, which hold with no battery too."""
    import_kw, export_kw = building.import_limit_kw, building.export_limit_kw
    if import_kw is None and export_kw is None and not building.curtail_at_negative_prices:
        return site
    limits = Limits.of(
        site.clock.steps,
        np.inf if import_kw is None else import_kw,
        export_kw=np.inf if export_kw is None else export_kw,
    )
    if building.curtail_at_negative_prices:
        limits.export_kw[tariff.signals(site).export_price < 0] = 0
    return replace(site, limits=limits)


def restricted(site: Site, strategy: StrategySpec, calendar: Calendar) -> Site:
    if strategy.grid_charging and strategy.battery_export and not strategy.reserve:
        return site
    steps = site.clock.steps
    limits = (site.limits or Limits.of(steps))._replace(
        grid_charging=strategy.grid_charging, battery_export=strategy.battery_export
    )
    for reserve in strategy.reserve or ():
        during = calendar.touching(reserve.when)
        during = np.ones(steps, bool) if during is None else during
        # Levels are those at a step's end, and a reserve must be ready when its time begins.
        ready = during | np.append(during[1:], False)
        limits = limits._replace(
            free_share=np.maximum(limits.free_share - during * reserve.power_share, 0),
            reserved_kw=limits.reserved_kw + during * reserve.power_kw,
            soc_floor=np.maximum(limits.soc_floor, ready * reserve.soc_min),
            soc_ceiling=np.minimum(limits.soc_ceiling, np.where(ready, reserve.soc_max, 1)),
        )
    return replace(site, limits=limits)
