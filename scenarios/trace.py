"""One scenario, step by step."""

import pandas as pd

from ..catalog.store import Catalog
from ..engine import simulate
from .plan import Plan
from .workbench import SiteKey, workbench


def trace(plan: Plan, position: int, catalog: Catalog) -> pd.DataFrame:
    bench = workbench(plan, catalog)
    at = plan.grid.locate(position)
    site = bench.site_for(SiteKey(at.site), at.tariff, at.strategy)
    steps = simulate.trace(
        site,
        bench.tariff_at(SiteKey(at.site), at.tariff).built,
        bench.batteries(range(at.battery, at.battery + 1)).built,
        bench.strategy(at.strategy).built,
    )
    columns = {"time": bench.calendar.times, "load_kw": site.load_kw, "pv_kw": site.pv_kw}
    return pd.DataFrame(columns | vars(steps))
