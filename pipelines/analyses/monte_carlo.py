"""A Monte Carlo study: a sweep whose samples are then summed up for each option."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ...catalog.results.runs import Run
from ...catalog.store import Catalog
from ...scenarios.analyses.uncertainty import sensitivities, spread
from ...scenarios.planning.plan import Plan
from .sweep import SweepAnalysis

if TYPE_CHECKING:
    from ..ranking.closing_table import ClosingTable


class MonteCarloAnalysis(SweepAnalysis):
    def sum_up(self, catalog: Catalog, files: dict[str, list[str]]) -> dict[str, pa.Table]:
        return _analyse(self.plan, catalog, files["results"])

    def closing_table(self, catalog: Catalog, run: Run) -> "ClosingTable":
        from ..ranking.spread_table import best_spreads

        return best_spreads(catalog, run)


def _options(
    plan: Plan, catalog: Catalog, files: list[str], columns: list[str]
) -> Iterator[pa.Table]:
    """Each option's samples in order, one option in memory at a time."""
    from ...catalog.results.views import quote_name, reading
    from ..ranking.rule import option_number

    shape, option = plan.grid.shape, option_number(plan)
    with reading(catalog, files) as rows:
        chosen = rows.select(f"{option} AS option, position, {', '.join(map(quote_name, columns))}")
        waiting: list[pa.RecordBatch] = []
        for batch in chosen.order("option, position").to_arrow_reader():
            waiting.append(batch)
            table = pa.Table.from_batches(waiting)
            whole = table.num_rows - table.num_rows % shape.sample
            yield from (table.slice(first, shape.sample) for first in range(0, whole, shape.sample))
            waiting = table.slice(whole).to_batches()


def _analyse(plan: Plan, catalog: Catalog, files: list[str]) -> dict[str, pa.Table]:
    """The tables `uncertainty` and `sensitivity`, from a run's results."""
    sampling = plan.grid.sampling
    assert sampling is not None
    axes = [name for name in plan.axes if name != "sample"]
    figures = ["npv", "saving", "net_present_cost"] if plan.study.finance else ["saving", "bill"]
    spreads, drivers = [], []
    for rows in _options(plan, catalog, files, [*dict.fromkeys(axes + sampling.inputs + figures)]):
        labels = {name: rows[name][0].as_py() for name in ("option", *axes)}
        inputs = {name: rows[name].to_numpy() for name in sampling.inputs}
        for figure in figures:
            values, own = rows[figure].to_numpy(), labels | {"figure": figure}
            spreads.append(own | spread(values))
            if figure in ("npv", "saving"):
                drivers += [own | found for found in sensitivities(sampling, inputs, values)]
    tables = {"uncertainty": spreads, "sensitivity": drivers}
    return {name: _table(rows) for name, rows in tables.items() if rows}


def _table(rows: list[dict[str, Any]]) -> pa.Table:
    columns = {name: pa.array([row[name] for row in rows], from_pandas=True) for name in rows[0]}
    return pa.table(
        {n: c.cast(pa.float64()) if c.type == pa.null() else c for n, c in columns.items()}
    )
