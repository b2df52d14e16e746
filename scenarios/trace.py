"""One scenario, step by step."""

import pandas as pd

from ..catalog.store import Catalog
from ..engine import simulate
from .plan import Plan
from .workbench import workbench


def trace(plan: Plan, position: int, catalog: Catalog) -> pd.DataFrame:
    bench = workbench(plan, catalog)
    dispatch = position // plan.grid.finances.size
    ((cell, battery),) = plan.grid.split(range(dispatch, dispatch + 1))
    site = bench.site(cell.site).built
    steps = simulate.trace(
        site,
        bench.tariff_at(cell.site, cell.tariff).built,
        bench.batteries(battery).built,
        bench.strategy(cell.strategy).built,
    )
    columns = {"time": bench.calendar.times, "load_kw": site.load_kw, "pv_kw": site.pv_kw}
    return pd.DataFrame(columns | vars(steps))
