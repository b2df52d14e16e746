"""From a building's and a strategy's restrictions to the engine's limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...engine.arrays import Flags
from ...engine.battery import Batteries
from ...engine.billing.tariff import Tariff
from ...engine.limits import Limits
from ...engine.site import Site
from ..schema.buildings import Building
from ..schema.services import CapacityMarket, Reserve
from ..schema.strategies import StrategySpec
from ..schema.windows import Window
from .calendar import Calendar


def with_connection_limits(site: Site, building: Building, tariff: Tariff) -> Site:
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


def _reserves(strategy: StrategySpec, calendar: Calendar) -> Iterator[tuple[Reserve, Flags, Flags]]:
    """Each reserve, the steps whose power it withholds, and those that must end in its range."""
    for own in (*(strategy.reserve or ()), *(strategy.services or ())):
        during = calendar.share(own.when or [Window()]) > 0
        coming = np.append(during[1:], False)  # a reserve must be ready when its time begins
        if isinstance(own, CapacityMarket) and own.daily_delivery:
            never = np.zeros_like(during)
            yield Reserve(soc_min=own.soc_min), never, coming & ~during
            yield Reserve(soc_max=0), never, during & ~coming
        else:
            keys = {key: getattr(own, key) for key in Reserve.model_fields if hasattr(own, key)}
            yield Reserve.model_construct(None, **keys), during, during | coming


def with_reserves(site: Site, strategy: StrategySpec, calendar: Calendar) -> Site:
    reserves = list(_reserves(strategy, calendar))
    if strategy.grid_charging and strategy.battery_export and not reserves:
        return site
    limits = (site.limits or Limits.of(site.clock.steps))._replace(
        grid_charging=strategy.grid_charging, battery_export=strategy.battery_export
    )
    for reserve, withheld, held in reserves:
        limits = limits._replace(
            free_share=np.maximum(limits.free_share - withheld * reserve.power_share, 0),
            reserved_kw=limits.reserved_kw + withheld * reserve.power_kw,
            soc_floor=np.maximum(limits.soc_floor, held * reserve.soc_min),
            soc_ceiling=np.minimum(limits.soc_ceiling, np.where(held, reserve.soc_max, 1)),
        )
    return replace(site, limits=limits)


def with_initial_soc(batteries: Batteries, site: Site) -> Batteries:
    """A battery starts inside a reserve that is already in force: it could not get there later."""
    if site.limits is None:
        return batteries
    soc = np.clip(batteries.soc_initial, site.limits.soc_floor[0], site.limits.soc_ceiling[0])
    return replace(batteries, soc_initial=np.clip(soc, batteries.soc_min, batteries.soc_max))
