"""Each site's decision, by the closing table's rule."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ...catalog.results.views import quote_text
from ...scenarios.planning.plan import Plan
from ...scenarios.schema import strategies
from ..ranking.rule import LEAST_GAIN, OPTIONS, Ranking, Row, final_bill, foreseeing


class Decision(NamedTuple):
    site: str
    option: Row  # if nothing pays, the one that comes closest
    gain: float  # its NPV, or its saving if the study has no finance
    battery: str
    strategy: str
    tariff: str
    foresight: bool
    real: "Decision | None" = None  # the best without foresight, if this one needs it

    @property
    def buys(self) -> bool:
        return self.option["pays"]

    @property
    def profits(self) -> bool:
        """A battery may also be bought at a loss, to hold a limit."""
        return self.buys and self.gain > LEAST_GAIN

    @property
    def bill(self) -> float:
        return final_bill(self.option)


def decide(database: DuckDBPyConnection, plan: Plan, rule: Ranking) -> list[Decision]:
    """Every site's decision, with the largest gain first."""
    seers = foreseeing(plan)
    settings = [name for name in plan.grid.strategies.axes if name != "strategy"]

    def described(row: Row) -> Decision:
        tuned = [f"{name} {_plain(row[name])}" for name in settings if row[name] is not None]
        return Decision(
            site=_site_name(row, rule),
            option=row,
            gain=row[rule.gain],
            battery=_purchase(row, rule),
            strategy=", ".join([row["strategy"], *tuned]),
            tariff=", ".join(row[name] for name in rule.bill_changing_axes if row[name]),
            foresight=row["strategy"] in seers and bool(row["battery_kwh"]),
        )

    best = list(map(described, rule.best(database, OPTIONS)))
    specs = zip(plan.grid.strategies.names, plan.study.strategies, strict=True)
    idle = {name for name, spec in specs if isinstance(spec, strategies.NoneSpec)}
    if set(plan.axes["strategy"]) - seers - idle and any(d.buys and d.foresight for d in best):
        source = f"(FROM {OPTIONS} WHERE strategy NOT IN ({', '.join(map(quote_text, seers))}))"
        real = {_site_key(row, rule): described(row) for row in rule.best(database, source)}
        best = [
            d._replace(real=real[_site_key(d.option, rule)]) if d.buys and d.foresight else d
            for d in best
        ]
    return sorted(best, key=lambda decision: (not decision.buys, -decision.gain))


def _site_key(row: Row, rule: Ranking) -> tuple[object, ...]:
    return tuple(row[name] for name in rule.site)


def _site_name(row: Row, rule: Ranking) -> str:
    if "pv_kwp" in rule.site and row["pv_kwp"] is not None:
        return f"{row['building']}, {row['pv_kwp']:,g} kWp"
    return row["building"]


def battery_name(row: Row) -> str:
    if not row["battery_kwh"]:
        return "no battery"
    size = f"{row['battery_kwh']:,g} kWh, {row['battery_kw']:,g} kW"
    return f"{row['battery']} ({size})" if row.get("battery") else size


def _purchase(row: Row, rule: Ranking) -> str:
    if not rule.buys_pv or not row["pv_kwh"]:
        return battery_name(row)
    pv = f"{row['pv_kwp']:,g} kWp of PV" if row.get("pv_kwp") else "PV"
    return f"{pv} and {battery_name(row)}"


def _plain(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
