"""Simulate one batch, and lay its results out as tables."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..catalog.store import Catalog
from ..engine.arrays import Floats, add_up
from ..engine.billing.charge import KINDS
from ..engine.finance.appraisal import FIGURES
from ..engine.finance.cash_flow import CashFlow
from ..engine.metrics import carbon_metrics, energy_metrics
from ..engine.simulate import Outcome, simulate
from .batching import Batch
from .columns import Columns, arrow
from .grid import Cell, Variant
from .identity import as_text, combine
from .investment import value
from .later_years import later_years
from .plan import Plan
from .schema.finance import Finance
from .workbench import Workbench, fingerprints_of, labels_of, workbench

_TEXT = ("building", "battery", "strategy", "tariff", "method", "notes")
_LAST = ("method", "exact", "notes", "position", "dispatch_id")


class Tables(NamedTuple):
    results: pa.Table  # a row for each scenario
    monthly: pa.Table  # for each simulation and month, joined to results by `dispatch_id`
    cash_flows: pa.Table  # for each scenario and year, joined by `position`


def evaluate(plan: Plan, batch: Batch, catalog: Catalog) -> Tables:
    bench = workbench(plan, catalog)
    (finance,) = plan.grid.finances.pieces(batch.finances)
    simulated, monthly = Columns(), Columns()
    for cell, indices in plan.grid.split(batch.dispatches):
        _add_cell(bench, cell, indices, finance.spec, simulated, monthly)

    first = np.arange(batch.dispatches.start, batch.dispatches.stop) * plan.grid.finances.size
    position = (first[:, None] + np.array(batch.finances)).ravel()
    figures, flows = dict.fromkeys(FIGURES, np.full(len(position), np.nan)), None
    if isinstance(finance.spec, Finance):
        figures, flows = value(simulated, finance.spec, finance.size, bench.calendar.years)
    months = _monthly_table(bench, simulated, monthly)
    return Tables(
        _results_table(plan, simulated, finance, figures | {"position": position}),
        months if batch.finances.start == 0 else months.slice(0, 0),
        _cash_flow_table(position.reshape(-1, finance.size), finance.spec, flows),
    )


def _by_month(outcome: Outcome, baseline: Outcome) -> dict[str, Floats]:
    readings, bill = outcome.readings, outcome.bill
    return {
        "import_kwh": readings.import_kwh(),
        "export_kwh": readings.export_kwh(),
        "peak_import_kw": readings.peak_kw(),
        "bill": bill.monthly,
        "baseline_bill": np.broadcast_to(baseline.bill.monthly, bill.shape),
        **{f"cost:{charge.kind}:{charge.name}": cost for charge, cost in bill.lines},
    }


def _add_cell(
    bench: Workbench, cell: Cell, indices: range, finance: Any, simulated: Columns, monthly: Columns
) -> None:
    site, tariff = bench.site(cell.site), bench.tariff_at(cell.site, cell.tariff)
    strategy, batteries = bench.strategy(cell.strategy), bench.batteries(indices)
    comparison = bench.comparison(cell.site, cell.tariff)
    baseline = comparison.baseline()
    outcome = simulate(site.built, tariff.built, batteries.built, strategy.built)

    parts = site, batteries, strategy, tariff
    identity = bench.setting
    for part in (site, tariff, strategy, batteries):
        identity = combine(identity, part.fingerprint)
    costs: dict[str, Any] = dict.fromkeys((f"{kind}_cost" for kind in KINDS), 0.0)
    for charge, cost in outcome.bill.lines:
        costs[f"{charge.kind}_cost"] += add_up(cost)
    row: dict[str, Any] = (
        {column: label for part in parts for column, label in part.labels.items()}
        | energy_metrics(site.built, batteries.built, outcome)
        | carbon_metrics(outcome, baseline)
        | costs
        | {
            "bill": outcome.bill.total,
            "baseline_bill": baseline.bill.total[0],
            "saving": baseline.bill.total - outcome.bill.total,
            **comparison.savings,
            "method": outcome.method,
            "exact": outcome.exact,
            "notes": "; ".join(dict.fromkeys([*site.notes, *tariff.notes, *bench.notes])),
            "dispatch_id": identity,
        }
    )
    if isinstance(finance, Finance):
        row |= later_years(
            finance,
            comparison,
            batteries.built,
            outcome,
            row["cycles"] / bench.calendar.years,
            lambda aged_site, faded: simulate(aged_site, tariff.built, faded, strategy.built),
        )
    simulated.add(len(indices), row)
    months = {name: values.T.ravel() for name, values in _by_month(outcome, baseline).items()}
    monthly.add(len(indices) * bench.calendar.clock.months, months)


def _results_table(
    plan: Plan, simulated: Columns, finance: Variant[Any], valued: dict[str, Any]
) -> pa.Table:
    own = {
        name: simulated.texts(name) if name in _TEXT else arrow(simulated.numbers(name))
        for name in simulated
        if not name.startswith("_")
    }
    table = pa.table(own)
    count = table.num_rows
    if finance.size > 1:
        table = table.take(np.repeat(np.arange(count), finance.size))
    ids = combine(simulated.numbers("dispatch_id")[:, None], fingerprints_of([finance]))
    labels = labels_of(plan.grid.finances, [finance])
    columns = {
        "scenario_id": as_text(ids.ravel()),
        **dict(zip(table.column_names, table.columns, strict=True)),
        **{name: arrow(np.tile(values, count)) for name, values in labels.items()},
        **{name: arrow(values) for name, values in valued.items()},
    }
    # Axes first, then figures, then what explains them.
    axes = ["scenario_id", *list(own)[: list(own).index("load_kwh")], *labels]
    order = [*axes, *(name for name in columns if name not in (*axes, *_LAST)), *_LAST]
    return pa.table({name: columns[name] for name in order})


def _monthly_table(bench: Workbench, simulated: Columns, monthly: Columns) -> pa.Table:
    ids, months = simulated.numbers("dispatch_id"), bench.calendar.months.astype("datetime64[D]")
    return pa.table(
        {"dispatch_id": np.repeat(ids, len(months)), "month": np.tile(months, len(ids))}
        | {name: arrow(monthly.numbers(name)) for name in monthly}
    )


def _cash_flow_table(position: np.ndarray, finance: Any, flows: CashFlow | None) -> pa.Table:
    """Parts that are zero throughout are left out."""
    if flows is None:
        return pa.table({"position": np.zeros(0, np.int64), "year": np.zeros(0, np.int16)})
    year = np.arange(flows.saving.shape[-1], dtype=np.int16)
    kept = np.broadcast_to(year <= np.reshape(finance.years, (-1, 1)), (*position.shape, len(year)))
    columns = {"position": position[..., None], "year": year}
    columns |= {name: part for name, part in flows._asdict().items() if part.any()}
    every = kept.all()
    spread = {name: np.broadcast_to(values, kept.shape) for name, values in columns.items()}
    return pa.table({name: v.ravel() if every else v[kept] for name, v in spread.items()})
