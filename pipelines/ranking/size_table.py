"""The closing table of `size`."""

from typing import Any

from ...catalog.results.runs import Run
from ...catalog.results.views import connect
from ...catalog.store import Catalog
from ...scenarios.planning.plan import Plan
from .closing_table import ClosingTable, caveats

MAX_ROWS = 40
_TITLES = {"npv": "Highest NPV", "cost": "Least yearly cost", "limit": "Least that holds the limit"}


def _cell(value: Any, form: str) -> str:
    return "-" if value is None else format(value, "" if isinstance(value, str) else form)


def _remark(row: dict[str, Any]) -> str:
    if not row["limits_met"]:
        short = row["shortfall_kwh"] + row["reserve_shortfall_kwh"]
        return f"nothing in range meets the limits: {short:,.1f} kWh short"
    if row["at_top"]:
        return "at the top of the range: try more"
    return "" if row["battery_kwh"] else "no battery"


def best_sizes(catalog: Catalog, run: Run) -> ClosingTable:
    plan = Plan.from_record(run.plan)
    with connect(catalog, [run]) as database:
        found = database.sql(f"FROM sizes WHERE best ORDER BY search LIMIT {MAX_ROWS}")
        best = [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]
    axes = [name for name in plan.axes if name not in ("battery_kwh", "battery_kw", "c_rate")]
    forms = dict.fromkeys(axes, ".5g") | dict.fromkeys(["battery_kwh", "battery_kw"], ",.1f")
    forms |= dict.fromkeys(
        ["saving", *(["npv", "yearly_cost"] if plan.study.finance else [])], "z,.0f"
    )
    rows = [
        [*(_cell(row[name], form) for name, form in forms.items()), _remark(row)] for row in best
    ]
    unseen = run.scenarios - len(best)
    return ClosingTable(
        f"{_TITLES[run.plan['goal'][0]]} in {run.study} ({run.currency}){caveats(run)}",
        [*forms, ""],
        rows,
        [*(not isinstance(best[0][name], str) for name in forms), False],
        [f"{unseen:,} more are not shown."] if unseen else [],
    )
