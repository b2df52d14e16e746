"""The closing table: each building's best option, chosen on equal terms.

`saving` and `npv` compare a battery with no battery on the same tariff, so they cannot rank
tariffs: a dear tariff can show the largest saving. Each tariff's best battery (or none) is found
first, and the tariffs are then ranked by the bill plus that battery's cost.
"""

from typing import Any

from ..catalog.results.runs import Run
from ..catalog.results.views import connect, quote_name
from ..catalog.store import Catalog
from ..scenarios.plan import Plan
from .terminal import print_table, printable

MAX_ROWS = 20

# What an owner can choose, with a strategy's parameters. Any other axis is an assumption: taking
# the best along it would only pick the most hopeful price, or PV whose cost is not counted.
_CHOICES = {"battery", "battery_kwh", "battery_kw", "c_rate", "charge_kw", "tariff"}
_LEAST_GAIN = 0.005  # Less than this is rounding error.

_BEST = """
WITH firsts AS (
    SELECT {members}, arg_min(row({held}), position) AS assumed FROM internal.results GROUP BY ALL
), held AS (
    SELECT results.* FROM internal.results JOIN firsts USING ({members})
    WHERE row({held}) IS NOT DISTINCT FROM assumed
), chosen AS (
    SELECT arg_max(position, (round({gain}, 6), -position)) AS position
    FROM held GROUP BY {site}, tariff
), options AS (
    SELECT *, {gain} > {least} AS pays, CASE WHEN pays THEN {cost} ELSE baseline_bill END AS cost
    FROM internal.results SEMI JOIN chosen USING (position)
), best AS (
    FROM options
    QUALIFY row_number() OVER (PARTITION BY {site} ORDER BY round(cost, 6), position) = 1
)
SELECT *, count(*) OVER () AS sites, count(*) FILTER (pays) OVER () AS paying
FROM best ORDER BY position LIMIT {rows}
"""
# npv + capital_cost is what the saving is worth today, so this is the capital as a share of each
# period's saving: the battery's cost in the same terms as the bill.
_BILL_AND_BATTERY = "bill + capital_cost * saving / (npv + capital_cost)"


def print_summary(catalog: Catalog, run: Run) -> None:
    """Print the best option for each building, and what the choice rests on."""
    plan = Plan.from_record(run.plan)
    axes, financed = plan.axes, plan.study.finance is not None
    by_pv = "pv_kwp" in axes and plan.grid.sites.size <= MAX_ROWS
    site = ["building", "pv_kwp"] if by_pv else ["building"]
    free = _CHOICES | set(plan.grid.strategies.axes) | set(site)
    held = [name for name in axes if name not in free]
    members = [name for name in ("building", "tariff", "battery") if name in axes]
    sql = _BEST.format(
        members=", ".join(members),
        held=", ".join(map(quote_name, held)) or "0",
        site=", ".join(site),
        gain="npv" if financed else "saving",
        cost=_BILL_AND_BATTERY if financed else "bill",
        least=_LEAST_GAIN,
        rows=MAX_ROWS,
    )
    with connect(catalog, [run]) as database:
        found = database.sql(sql)
        best = [dict(zip(found.columns, row, strict=True)) for row in found.fetchall()]

    label = ", on synthetic data" if run.synthetic else ""
    print(f"Best option for each building in {printable(run.study)} ({run.currency}){label}\n")
    rows = [_cells(option, by_pv, financed) for option in best]
    words = {"building", "tariff", "battery", "strategy", "scenario"}
    numeric = [name not in words for name in rows[0]]
    print_table(list(rows[0]), [list(row.values()) for row in rows], numeric)
    print("", *_footnotes(best, financed, len(axes["tariff"]) > 1, held), sep="\n")


def _cells(option: dict[str, Any], by_pv: bool, financed: bool) -> dict[str, str]:
    def own(column: str, form: str = "") -> str:
        value = option[column] if option["pays"] else None
        return "-" if value is None else format(value, form)

    cells = {"building": option["building"]}
    if by_pv:
        cells["PV kWp"] = "-" if option["pv_kwp"] is None else f"{option['pv_kwp']:g}"
    cells["tariff"] = option["tariff"]
    cells["strategy"] = option["strategy"] if option["pays"] else "no battery"
    if "battery" in option:
        cells["battery"] = own("battery")
    cells["kWh"], cells["kW"] = own("battery_kwh", "g"), own("battery_kw", "g")
    cells["bill"] = f"{option['bill' if option['pays'] else 'baseline_bill']:z,.0f}"
    cells["saving"] = own("saving", ",.0f")
    if financed:
        cells["NPV"], cells["payback, y"] = own("npv", ",.0f"), own("payback_years", ".1f")
    cells["scenario"] = own("scenario_id", ".8")
    return cells


def _footnotes(
    best: list[dict[str, Any]], financed: bool, several_tariffs: bool, held: list[str]
) -> list[str]:
    sites, paying = best[0]["sites"], best[0]["paying"]
    notes = []
    if sites > len(best):
        notes.append(f"{sites - len(best):,} more buildings are not shown.")
    verb = "pays for itself" if financed else "lowers the bill"
    where = " on the cheapest tariff" if several_tariffs else ""
    if not paying:
        notes.append(f"No battery {verb}{where}.")
    elif sites > 1:
        notes.append(f"A battery {verb}{where} in {paying:,} of {sites:,} cases.")
    if financed:
        between = ", and tariffs by bill plus battery cost" if several_tariffs else ""
        notes.append(f"Batteries are ranked by NPV{between}.")
    else:
        notes.append("Ranked by bill. The study has no finance, so battery cost is not counted.")
    notes.append("Bill and saving are for the period, against no battery on the same tariff.")
    if held:
        notes.append(f"Held at the first value listed: {printable(', '.join(held))}.")
    if any(option["pays"] and option["strategy"] == "optimal" for option in best):
        notes.append("optimal has perfect foresight: a real controller will save less.")
    return notes
