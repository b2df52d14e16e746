"""One scenario, step by step."""

import pandas as pd

from ...catalog.store import Catalog
from ...engine import simulate
from ..inputs.limits import with_initial_soc, with_reserves
from ..planning.plan import Plan
from ..schema.strategies import BestEachYear
from .input_cache import workbench
from .sweep import Sweep, simulate_sweep


def trace(plan: Plan, position: int, catalog: Catalog) -> pd.DataFrame:
    bench = workbench(plan, catalog)
    at = plan.grid.locate(position)
    cell = Sweep.of(plan.grid, at.site, at.tariff, at.strategy, at.sample)
    lane = at.sample * plan.grid.batteries.size + at.battery
    battery, spec = bench.batteries(range(lane, lane + 1)), bench.strategy(cell.strategy).built
    if isinstance(spec, BestEachYear):
        spec = spec.of[simulate_sweep(bench, cell, battery, None).row["_first_choice"][0]]
    site = with_reserves(bench.comparison(cell.site, cell.tariff).site, spec, bench.calendar)
    tariff = bench.tariff_at(cell.site, cell.tariff).built
    steps = simulate.trace(
        site, tariff, with_initial_soc(battery.built, site), spec.build(bench.calendar)
    )
    columns = {"time": bench.calendar.times, "load_kw": site.load_kw, "pv_kw": site.pv_kw}
    return pd.DataFrame(columns | {k: v for k, v in vars(steps).items() if v is not None})
