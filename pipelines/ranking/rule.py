"""The rule for "best": each building's options, compared on equal terms.

`saving` and `npv` compare a battery with no battery on the same tariff, so they cannot rank
tariffs: a dear tariff can show the largest saving. Each tariff's best battery (or none) is found
first, and the tariffs are then ranked by what the site then pays in all.
"""

import re
from typing import Any

from duckdb import ColumnExpression, DuckDBPyConnection, DuckDBPyRelation

from ...catalog.results.views import quote_name
from ...scenarios.planning.plan import Plan
from ...scenarios.schema import strategies
from ...scenarios.schema.finance import Finance

MAX_ROWS = 20
OPTIONS = "options"  # `internal.results`, with a Monte Carlo option's samples as one row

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
        self.bill_changing_axes = ["tariff", *fleets]
        settings = set(plan.grid.strategies.axes) - {"forecast"}
        free = (
            _CHOICES
            | settings
            | {"building", *self.bill_changing_axes, *(["pv_kwp"] if self.by_pv else [])}
        )
        self.assumptions = [name for name in axes if name not in free]
        self._members = [n for n in ("building", "tariff", "battery", "strategy") if n in axes]
        self._cost = (
            _PRESENT_COST.format(kept=1 - finance.tax_rate) if self.financed else _LEAST_BILL
        )

    def comparable(self, source: str) -> str:
        """The rows in which every assumption has its first value."""
        held = ", ".join(map(quote_name, self.assumptions)) or "0"
        return _HELD.format(source=source, members=", ".join(self._members), held=held)

    def best(self, database: DuckDBPyConnection, source: str, rows: int | None = None) -> list[Row]:
        """Each site's best row. Where `pays` is false, buying nothing is better still."""
        sql = _BEST.format(
            source=source,
            held=self.comparable(source),
            site=", ".join(self.site),
            ways=", ".join(self.bill_changing_axes),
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


def option_number(plan: Plan) -> str:
    """SQL for what a scenario shares with the other samples of its option."""
    return str(plan.grid.option_of(ColumnExpression("position")))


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
