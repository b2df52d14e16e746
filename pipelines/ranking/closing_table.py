"""The closing table: each building's best option, chosen on equal terms.

`saving` and `npv` compare a battery with no battery on the same tariff, so they cannot rank
tariffs: a dear tariff can show the largest saving. Each tariff's best battery (or none) is found
first, and the tariffs are then ranked by what the site then pays in all.
"""

import re
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from ...catalog.results.runs import Run
from ...catalog.results.views import connect, quote_name
from ...catalog.store import Catalog
from ...scenarios.planning.plan import Plan
from ...scenarios.schema.finance import Finance
from ..terminal import print_table, printable

MAX_ROWS = 20

Row = dict[str, Any]

# What an owner can choose, with a strategy's parameters. Any other axis is an assumption: taking
# the best along it would only pick the most hopeful price, or PV whose cost is not counted.
_CHOICES = {"battery", "battery_kwh", "battery_kw", "c_rate", "charge_kw", "tariff"}
LEAST_GAIN = 0.005  # Less than this is rounding error.

_HELD = """(
WITH firsts AS (
    SELECT {members}, arg_min(row({held}), position) AS assumed FROM {source} GROUP BY ALL
)
SELECT every.* FROM {source} AS every JOIN firsts USING ({members})
WHERE row({held}) IS NOT DISTINCT FROM assumed
)"""
_BEST = """
WITH chosen AS (
    SELECT arg_max(position, (limits_met, round({gain}, 6), -position)) AS position
    FROM {held} GROUP BY {site}, {ways}
), options AS (
    SELECT *, {gain} > {least} OR ({limited} AND limits_met AND battery_kwh > 0) AS pays,
        {cost} AS cost
    FROM {source} SEMI JOIN chosen USING (position)
), best AS (
    FROM options
    QUALIFY 1 = row_number() OVER (
        PARTITION BY {site} ORDER BY NOT limits_met, round(cost, 6), position
    )
)
SELECT *, count(*) OVER () AS sites, count(*) FILTER (pays AND {gain} > {least}) OVER () AS paying
FROM best ORDER BY position LIMIT {rows}
"""
# The present cost of the bills, after tax like the NPV, less what the investment wins back.
_PRESENT_COST = "reference_present_cost * {kept} - if(pays, npv, 0)"
_LEAST_BILL = "if(pays, bill, baseline_bill)"


class ClosingTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    footnotes: list[str]

    def show(self) -> None:
        print(f"{printable(self.title)}\n")
        print_table(self.header, self.rows, self.numeric)
        print("", *self.footnotes, sep="\n")


class Ranking:
    """The rule for "best", as SQL over a `source` that has the columns of `internal.results`."""

    def __init__(self, plan: Plan) -> None:
        axes, finance = plan.axes, plan.grid.finances[0].spec
        self.financed = isinstance(finance, Finance)
        self.buys_pv = self.financed and finance.investment == "pv_and_battery"
        self.by_pv = "pv_kwp" in axes and (self.buys_pv or plan.grid.sites.size <= MAX_ROWS)
        self.gain = "npv" if self.financed else "saving"
        self.site = ["building", "pv_kwp"] if self.by_pv and not self.buys_pv else ["building"]
        # Like a tariff, a way of charging a fleet changes the bill with no battery too.
        fleets = (name for name in axes if re.fullmatch(r"load_(\d+_)?charging", name))
        self.ways = ["tariff", *fleets]
        settings = set(plan.grid.strategies.axes) - {"forecast"}
        free = _CHOICES | settings | {"building", *self.ways, *(["pv_kwp"] if self.by_pv else [])}
        self.held = [name for name in axes if name not in free]
        self._members = [n for n in ("building", "tariff", "battery", "strategy") if n in axes]
        self._cost = (
            _PRESENT_COST.format(kept=1 - finance.tax_rate) if self.financed else _LEAST_BILL
        )

    def comparable(self, source: str) -> str:
        """The rows in which every assumption has its first value."""
        held = ", ".join(map(quote_name, self.held)) or "0"
        return _HELD.format(source=source, members=", ".join(self._members), held=held)

    def best(self, database: DuckDBPyConnection, source: str, rows: int | None = None) -> list[Row]:
        """Each site's best row. Where `pays` is false, buying nothing is better still."""
        sql = _BEST.format(
            source=source,
            held=self.comparable(source),
            site=", ".join(self.site),
            ways=", ".join(self.ways),
            gain=self.gain,
            cost=self._cost,
            least=LEAST_GAIN,
            limited="baseline_shortfall_kwh > 0",
            rows=rows or "ALL",
        )
        return records(database.sql(sql))


def records(found: DuckDBPyRelation) -> list[Row]:
    names = found.columns
    return [dict(zip(names, row, strict=True)) for row in found.fetchall()]


def final_bill(option: Row) -> float:
    """What the site pays if it follows the advice, which may be to buy nothing."""
    return (
        option["bill"] if option["pays"] else option["baseline_bill"] + (option["pv_saving"] or 0)
    )


def print_summary(catalog: Catalog, run: Run) -> None:
    best_options(catalog, run).show()


def best_options(catalog: Catalog, run: Run) -> ClosingTable:
    """The best option for each building, and what the choice rests on."""
    plan = Plan.from_record(run.plan)
    rule = Ranking(plan)
    with connect(catalog, [run]) as database:
        best = rule.best(database, "internal.results", MAX_ROWS)

    label = ", on synthetic data" if run.synthetic else ""
    rows = [_cells(option, rule.ways, rule.by_pv, rule.financed, rule.buys_pv) for option in best]
    words = {"building", *rule.ways, "battery", "strategy", "scenario"}
    return ClosingTable(
        f"Best option for each building in {run.study} ({run.currency}){label}",
        list(rows[0]),
        [list(row.values()) for row in rows],
        [name not in words for name in rows[0]],
        _footnotes(best, rule.financed, len(plan.axes["tariff"]) > 1, rule.held, rule.buys_pv),
    )


def _cells(
    option: dict[str, Any], ways: list[str], by_pv: bool, financed: bool, buys_pv: bool
) -> dict[str, str]:
    def own(column: str, form: str = "") -> str:
        value = option[column] if option["pays"] else None
        return "-" if value is None else format(value, form)

    cells = {"building": option["building"]}
    if by_pv:
        absent = option["pv_kwp"] is None or (buys_pv and not option["pays"])
        cells["PV kWp"] = "-" if absent else f"{option['pv_kwp']:g}"
    cells |= {name: option[name] or "-" for name in ways}
    cells["strategy"] = (
        option["strategy"] if option["pays"] and option["battery_kwh"] else "no battery"
    )
    if "battery" in option:
        cells["battery"] = own("battery")
    cells["kWh"], cells["kW"] = own("battery_kwh", "g"), own("battery_kw", "g")
    cells["bill"] = f"{final_bill(option):z,.0f}"
    cells["saving"] = own("saving", ",.0f")
    if buys_pv:
        cells["PV saving"] = own("pv_saving", ",.0f")
    if financed:
        cells["NPV"], cells["payback, y"] = own("npv", ",.0f"), own("payback_years", ".1f")
    cells["scenario"] = own("scenario_id", ".8")
    return cells


def _footnotes(
    best: list[dict[str, Any]],
    financed: bool,
    several_tariffs: bool,
    held: list[str],
    buys_pv: bool,
) -> list[str]:
    sites, paying = best[0]["sites"], best[0]["paying"]
    notes = []
    if sites > len(best):
        notes.append(f"{sites - len(best):,} more buildings are not shown.")
    verb = "pays for itself" if financed else "lowers the bill"
    bought = "investment" if buys_pv else "battery"
    where = " on the cheapest tariff" if several_tariffs else ""
    if not paying:
        notes.append(f"No {bought} {verb}{where}.")
    elif sites > 1:
        notes.append(
            f"{'An' if buys_pv else 'A'} {bought} {verb}{where} in {paying:,} of {sites:,} cases."
        )
    if financed:
        between = (
            ", and tariffs by the present cost of bills and investment" if several_tariffs else ""
        )
        notes.append(f"Options are ranked by NPV{between}.")
    else:
        notes.append("Ranked by bill. The study has no finance, so battery cost is not counted.")
    notes.append("Bill and saving are for the period, against no battery on the same tariff.")
    if any(option["baseline_shortfall_kwh"] for option in best):
        notes.append("Where the load breaks an import limit, an option that holds it comes first.")
    if missed := [option["building"] for option in best if not option["limits_met"]]:
        notes.append(
            f"No option meets the limits at: {printable(', '.join(dict.fromkeys(missed)))}."
        )
    if held:
        notes.append(f"Held at the first value listed: {printable(', '.join(held))}.")
    if any(option["pays"] and option["strategy"] == "optimal" for option in best):
        notes.append("optimal has perfect foresight: a real controller will save less.")
    return notes
