"""Each site's decision, by the closing table's rule."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from ...catalog.results.views import quote_name, quote_text
from ...scenarios.planning.plan import Plan
from ...scenarios.schema import strategies
from ..ranking.closing_table import LEAST_GAIN, Ranking, Row, final_bill

OPTIONS = "options"  # `internal.results`, with a Monte Carlo option's samples as one row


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


def option_number(plan: Plan) -> str:
    """SQL for what a scenario shares with the other samples of its option."""
    inner = plan.grid.shape.battery * plan.grid.shape.finance
    return f"(position // {inner * plan.grid.samples} * {inner} + position % {inner})"


def create_options(database: DuckDBPyConnection, plan: Plan) -> None:
    if not plan.grid.sampling:
        database.execute(
            f"CREATE VIEW {OPTIONS} AS SELECT *, position AS option FROM internal.results"
        )
        return
    rows = database.sql("FROM internal.results")
    columns = ", ".join(
        f"{_over_samples(name, str(kind), name in plan.axes)} AS {quote_name(name)}"
        for name, kind in zip(rows.columns, rows.types, strict=True)
    )
    number = option_number(plan)
    database.execute(f"""
        CREATE TABLE {OPTIONS} AS
        SELECT {number} AS option, {columns} FROM internal.results GROUP BY {number}""")


def _over_samples(name: str, kind: str, axis: bool) -> str:
    column = quote_name(name)
    if name == "payback_years":  # A mean would leave out the samples that never pay back.
        return f"nullif(quantile_disc(coalesce({column}, 'inf'), 0.5), 'inf')"
    if kind == "BOOLEAN":
        return f"bool_and({column})"
    if kind == "DOUBLE" and not axis:
        return f"if(min({column}) = max({column}), min({column}), avg({column}))"
    return f"arg_min_null({column}, position)"


def foreseeing(plan: Plan) -> set[str]:
    """The names of the strategies that know the future."""
    factor = plan.grid.strategies
    firsts = (factor.at(start) for start in factor.starts[:-1])
    return {variant.name for variant in firsts if _foresees(variant.spec)}


def _foresees(spec: strategies.StrategySpec) -> bool:
    match spec:
        case strategies.OptimalSpec():
            return True
        case strategies.BestEachYear():
            return any(map(_foresees, spec.of))
        case strategies.PeakShavingSpec():
            return spec.threshold_kw is None
        case strategies.HybridSpec(history="same_month", monthly_peaks_kw=None):
            return True
    return getattr(spec, "forecast", None) == "perfect"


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
            tariff=", ".join(row[name] for name in rule.ways if row[name]),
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
