"""Simulate one batch, and lay its results out as tables."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..catalog.store import Catalog
from ..engine.arrays import Floats
from ..engine.billing.tariff import add_up
from ..engine.metrics import energy_metrics
from ..engine.simulate import Outcome, simulate
from .batching import Batch
from .columns import Columns, arrow
from .grid import Cell
from .identity import as_text, combine, setting
from .investment import appraise
from .plan import Plan
from .planning import study_notes
from .workbench import Workbench, fingerprints_of, labels_of, workbench

_KINDS = ("energy", "export", "demand", "standing")
_TEXT = ("building", "battery", "strategy", "tariff", "method", "notes")


class Tables(NamedTuple):
    results: pa.Table  # a row for each scenario
    monthly: pa.Table  # a row for each simulation and month, joined to results by `dispatch_id`


def evaluate(plan: Plan, batch: Batch, catalog: Catalog) -> Tables:
    bench = workbench(plan, catalog)
    simulated, monthly = Columns(), Columns()
    for cell, indices in plan.grid.split(batch.dispatches):
        _add_cell(plan, bench, cell, indices, simulated, monthly)
    months = _monthly_table(bench, simulated, monthly)
    return Tables(
        _results_table(plan, bench, batch, simulated),
        months if batch.finances.start == 0 else months.slice(0, 0),
    )


def _by_month(outcome: Outcome, baseline: Outcome) -> dict[str, Floats]:
    readings, bill = outcome.readings, outcome.bill
    return {
        "import_kwh": readings.import_kwh(),
        "export_kwh": readings.export_kwh(),
        "peak_import_kw": readings.peak_kw(),
        **{f"{kind}_cost": bill.of_kind(kind) for kind in _KINDS},
        "bill": bill.monthly,
        "baseline_bill": np.broadcast_to(baseline.bill.monthly, bill.shape),
    }


def _add_cell(
    plan: Plan, bench: Workbench, cell: Cell, indices: range, simulated: Columns, monthly: Columns
) -> None:
    site, tariff = bench.site(cell.site), bench.tariff(cell.tariff)
    strategy, batteries = bench.strategy(cell.strategy), bench.batteries(indices)
    baseline = bench.baseline(cell.site, cell.tariff)
    outcome = simulate(site.built, tariff.built, batteries.built, strategy.built)

    parts = site, batteries, strategy, tariff
    identity = setting(plan.study)
    for part in (site, tariff, strategy, batteries):
        identity = combine(identity, part.fingerprint)
    notes = [*site.notes, *tariff.notes, *study_notes(plan.study, bench.calendar)]
    months = _by_month(outcome, baseline)
    simulated.add(
        len(indices),
        {column: value for part in parts for column, value in part.labels.items()}
        | energy_metrics(site.built, batteries.built, outcome)
        | {f"{kind}_cost": add_up(months[f"{kind}_cost"]) for kind in _KINDS}
        | {
            "bill": outcome.bill.total,
            "baseline_bill": baseline.bill.total[0],
            "saving": baseline.bill.total - outcome.bill.total,
            "method": outcome.method,
            "exact": outcome.exact,
            "notes": "; ".join(dict.fromkeys(notes)),
            "dispatch_id": identity,
        },
    )
    count = len(indices) * bench.calendar.clock.months
    monthly.add(count, {name: values.T.ravel() for name, values in months.items()})


def _results_table(plan: Plan, bench: Workbench, batch: Batch, simulated: Columns) -> pa.Table:
    (finance,) = plan.grid.finances.pieces(batch.finances)
    count = len(batch.dispatches)
    own = {
        name: simulated.texts(name) if name in _TEXT else arrow(simulated.numbers(name))
        for name in simulated
        if not name.startswith("_")
    }
    table = pa.table(own)
    if finance.size > 1:
        table = table.take(np.repeat(np.arange(count), finance.size))
    ids = combine(simulated.numbers("dispatch_id")[:, None], fingerprints_of([finance]))
    first = np.arange(batch.dispatches.start, batch.dispatches.stop) * plan.grid.finances.size
    labels = labels_of(plan.grid.finances, [finance])
    valued = {
        **{name: np.tile(values, count) for name, values in labels.items()},
        **appraise(simulated, finance, bench.calendar.years),
        "position": (first[:, None] + np.array(batch.finances)).ravel(),
    }
    columns = {
        "scenario_id": as_text(ids.ravel()),
        **dict(zip(table.column_names, table.columns, strict=True)),
        **{name: arrow(values) for name, values in valued.items()},
    }
    # Axes first, then figures, then what explains them.
    last = ["method", "exact", "notes", "position", "dispatch_id"]
    first_names = ["scenario_id", *list(own)[: list(own).index("load_kwh")], *labels]
    order = [*first_names, *(n for n in columns if n not in first_names + last), *last]
    return pa.table({name: columns[name] for name in order})


def _monthly_table(bench: Workbench, simulated: Columns, monthly: Columns) -> pa.Table:
    ids, months = simulated.numbers("dispatch_id"), bench.calendar.months.astype("datetime64[D]")
    return pa.table(
        {"dispatch_id": np.repeat(ids, len(months)), "month": np.tile(months, len(ids))}
        | {name: monthly.numbers(name) for name in monthly}
    )
