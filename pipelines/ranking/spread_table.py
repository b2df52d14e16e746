"""The closing table of a Monte Carlo run."""

from typing import Any

import numpy as np

from ...catalog.results.runs import Run
from ...catalog.results.views import connect
from ...catalog.store import Catalog
from ...scenarios.planning.plan import Plan
from .closing_table import ClosingTable, caveats
from .rule import MAX_ROWS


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
        f"{title} in {run.study} ({run.currency}), "
        f"over {best[0]['samples']:,} samples{caveats(run)}",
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
