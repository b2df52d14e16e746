"""The stage that sums up a Monte Carlo run, and its closing table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from ...catalog.results.runs import Run
from ...catalog.results.views import connect, quote_name, reading
from ...catalog.store import Catalog
from ...scenarios.analyses.uncertainty import sensitivities, spread
from ...scenarios.planning.plan import Plan
from ..ranking.closing_table import MAX_ROWS, ClosingTable


def _options(
    plan: Plan, catalog: Catalog, files: list[str], columns: list[str]
) -> Iterator[pa.Table]:
    """Each option's samples in order, one option in memory at a time."""
    shape = plan.grid.shape
    inner = shape.battery * shape.finance
    option = f"position // {inner * shape.sample} * {inner} + position % {inner}"
    with reading(catalog, files) as rows:
        chosen = rows.select(f"{option} AS option, position, {', '.join(map(quote_name, columns))}")
        waiting: list[pa.RecordBatch] = []
        for batch in chosen.order("option, position").to_arrow_reader():
            waiting.append(batch)
            table = pa.Table.from_batches(waiting)
            whole = table.num_rows - table.num_rows % shape.sample
            yield from (table.slice(first, shape.sample) for first in range(0, whole, shape.sample))
            waiting = table.slice(whole).to_batches()


def analyse(plan: Plan, catalog: Catalog, files: list[str]) -> dict[str, pa.Table]:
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


def print_spread(catalog: Catalog, run: Run) -> None:
    best_spreads(catalog, run).show()


def best_spreads(catalog: Catalog, run: Run) -> ClosingTable:
    """Each building's options with the highest expected NPV, or saving."""
    plan = Plan.from_record(run.plan)
    figure = "npv" if plan.study.finance else "saving"
    axes = [name for name, values in plan.axes.items() if name == "building" or len(values) > 1]
    axes.remove("sample")
    with connect(catalog, [run]) as database:
        each = max(MAX_ROWS // len(plan.axes["building"]), 1)
        found = database.sql(f"""
            FROM uncertainty WHERE figure = '{figure}'
            QUALIFY row_number() OVER (PARTITION BY building ORDER BY mean DESC, option) <= {each}
            ORDER BY min(option) OVER (PARTITION BY building), mean DESC LIMIT {MAX_ROWS}""")
        best = [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]
        strongest = {}
        if "sensitivity" in run.files:
            strongest = dict(
                database.sql(f"""
                    SELECT option, arg_max(input || printf(' (%+.2f)', spearman), abs(spearman))
                    FROM sensitivity WHERE figure = '{figure}' GROUP BY option""").fetchall()
            )
    label = ", on synthetic data" if run.synthetic else ""
    title = "NPV" if plan.study.finance else "Saving"
    money = ["mean", "p10", "p50", "p90"]
    rows = [
        [
            *(_label(row[name]) for name in axes),
            *(f"{row[name]:z,.0f}" for name in money),
            f"{row['share_positive']:.0%}",
            strongest.get(row["option"]) or "-",
        ]
        for row in best
    ]
    return ClosingTable(
        f"{title} in {run.study} ({run.currency}), over {best[0]['samples']:,} samples{label}",
        [*axes, *money, "above 0", "strongest input"],
        rows,
        [False] * len(axes) + [True] * 5 + [False],
        [
            "Each building's options with the highest mean, "
            "each against no battery on its own tariff.",
            "All are in the views `uncertainty` and `sensitivity`.",
        ],
    )


def _label(value: Any) -> str:
    return (
        "-" if value is None else f"{value:g}" if isinstance(value, float | np.floating) else value
    )
