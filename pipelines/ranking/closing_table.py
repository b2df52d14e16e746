"""The table that a run ends with: each building's best option."""

from typing import Any, NamedTuple

from ...catalog.results.runs import Run
from ...catalog.results.views import connect
from ...catalog.store import Catalog
from ...scenarios.planning.plan import Plan
from ..terminal import print_table, printable
from .rule import MAX_ROWS, Ranking, final_bill


class ClosingTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    footnotes: list[str]

    def show(self) -> None:
        print(f"{printable(self.title)}\n")
        print_table(self.header, self.rows, self.numeric)
        if self.footnotes:
            print("", *map(printable, self.footnotes), sep="\n")


def caveats(run: Run) -> str:
    """For the end of a table's title."""
    partial = f", in a partial run ({run.selection})" if run.selection else ""
    return partial + ", on synthetic data" * run.synthetic


def best_options(catalog: Catalog, run: Run) -> ClosingTable:
    """The best option for each building, and what the choice rests on."""
    plan = Plan.from_record(run.plan)
    rule = Ranking(plan)
    with connect(catalog, [run]) as database:
        best = rule.best(database, "internal.results", MAX_ROWS)

    rows = [
        _cells(option, rule.bill_changing_axes, rule.by_pv, rule.financed, rule.buys_pv)
        for option in best
    ]
    words = {"building", *rule.bill_changing_axes, "battery", "strategy", "scenario"}
    return ClosingTable(
        f"Best option for each building in {run.study} ({run.currency}){caveats(run)}",
        list(rows[0]),
        [list(row.values()) for row in rows],
        [name not in words for name in rows[0]],
        _footnotes(
            best, rule.financed, len(plan.axes["tariff"]) > 1, rule.assumptions, rule.buys_pv
        ),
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
