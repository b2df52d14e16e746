"""Simulate one batch, and lay its results out as tables."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...catalog.store import Catalog
from ...engine.arrays import Floats, ratio
from ...engine.finance.appraisal import FIGURES
from ...engine.finance.cash_flow import CashFlow
from ..grid.grid import Grid, Position, Variant
from ..grid.ids import as_text, combine, fingerprint
from ..planning.batches import Batch, ReuseUnit
from ..planning.plan import Plan
from ..schema.finance import Finance
from ..schema.strategies import OptimalSpec, StrategySpec
from .input_cache import InputCache, workbench
from .sweep import Sweep, simulate_sweep
from .tables import Columns, arrow
from .valuation import per_variant, value

_LAST = ("limits_met", "method", "exact", "notes", "position", "dispatch_id")


class Tables(NamedTuple):
    results: pa.Table  # a row for each scenario
    monthly: pa.Table  # for each simulation and month, joined to results by `dispatch_id`
    cash_flows: pa.Table  # for each scenario and year, joined by `position`


def evaluate(plan: Plan, batch: Batch, catalog: Catalog) -> Tables:
    bench = workbench(plan, catalog)
    simulated, monthly = Columns(bench.texts), Columns()
    for unit in batch.units:
        for call in _calls(plan.grid, unit):
            _add_unit(bench, call, batch.finances, simulated, monthly)

    finance = _finance(plan.grid, batch.finances, simulated.numbers("sample"))
    position = simulated.numbers("_position")[:, None] + np.array(batch.finances)
    figures, flows = valued(bench, simulated, finance)
    months = _monthly_table(bench, simulated, monthly)
    return Tables(
        results_table(plan, simulated, finance, figures | {"position": position.ravel()}),
        months if batch.finances.start == 0 else months.slice(0, 0),
        _cash_flow_table(position, finance.spec, flows, simulated),
    )


def _calls(grid: Grid, unit: ReuseUnit) -> Iterator[ReuseUnit]:
    if not grid.one_sample_a_call(unit.site, unit.tariff):
        yield unit
        return
    first, end, count = unit.batteries.start, unit.batteries.stop, grid.batteries.size
    for start in range(first - first % count, end, count):
        yield unit._replace(batteries=range(max(start, first), min(start + count, end)))


def _finance(grid: Grid, variants: range, samples: Any) -> Variant[Any]:
    """Axes have the shape [variant], and sampled inputs [simulation, 1, 1]."""
    (finance,) = grid.finances.pieces(variants, samples[:, None, None] if grid.sampling else 0)
    return finance


def _add_unit(
    bench: InputCache, unit: ReuseUnit, finances: range, simulated: Columns, monthly: Columns
) -> None:
    grid, count, batteries = bench.grid, len(unit.batteries), bench.batteries(unit.batteries)
    finance = _finance(grid, finances, batteries.labels.get("sample")).spec
    sample, battery = divmod(unit.batteries.start, grid.batteries.size)
    keys = [Sweep.of(grid, unit.site, unit.tariff, i, sample) for i in range(grid.strategies.size)]
    cells = [simulate_sweep(bench, key, batteries, finance) for key in keys]
    specs = (bench.strategy(key.strategy).built for key in keys)
    optimal = [c.row["saving"] for c, spec in zip(cells, specs, strict=True) if _is_the_bound(spec)]
    for strategy, (row, months) in enumerate(cells):
        first = grid.number(Position(unit.site, unit.tariff, strategy, sample, battery, 0))
        row["_position"] = first + np.arange(count) * grid.finances.size
        if optimal:
            # Where there is next to nothing to save, a share of it would be rounding.
            best = np.max(optimal, axis=0)
            row["optimal_share"] = ratio(row["saving"], best * (best > 1e-6))
        simulated.add(count, row)
        by_row = {name: values.T.ravel() for name, values in months.items()}
        monthly.add(count * bench.calendar.clock.months, by_row)


def _is_the_bound(strategy: StrategySpec) -> bool:
    return isinstance(strategy, OptimalSpec) and not strategy.services


def valued(
    bench: InputCache, simulated: Columns, finance: Variant[Any]
) -> tuple[dict[str, Floats], CashFlow | None]:
    if isinstance(finance.spec, Finance):
        return value(simulated, finance.spec, finance.size, bench.calendar.years)
    return dict.fromkeys(FIGURES, np.full(len(simulated), np.nan)), None


def results_table(
    plan: Plan, simulated: Columns, finance: Variant[Any], figures: dict[str, Any]
) -> pa.Table:
    own = {
        name: simulated.texts(name) if simulated.is_text(name) else arrow(simulated.numbers(name))
        for name in simulated
        if not name.startswith("_")
    }
    table = pa.table(own)
    count = table.num_rows
    if finance.size > 1:
        table = table.take(np.repeat(np.arange(count), finance.size))

    def for_each_row(values: Any) -> np.ndarray:
        return np.broadcast_to(values, (count, 1, finance.size)).ravel()

    dispatch_ids = simulated.numbers("dispatch_id")[:, None, None]
    ids = for_each_row(combine(dispatch_ids, np.array(fingerprint(finance), np.uint64, ndmin=1)))
    labels = plan.grid.finances.labels(finance)
    columns = {
        "scenario_id": as_text(ids),
        **dict(zip(table.column_names, table.columns, strict=True)),
        **{name: arrow(for_each_row(values)) for name, values in labels.items()},
        **{name: arrow(values) for name, values in figures.items()},
    }
    # Axes first, then figures, then what explains them.
    axes = ["scenario_id", *list(own)[: list(own).index("load_kwh")], *labels]
    order = [*axes, *(name for name in columns if name not in (*axes, *_LAST)), *_LAST]
    return pa.table({name: columns[name] for name in order if name in columns})


def _monthly_table(bench: InputCache, simulated: Columns, monthly: Columns) -> pa.Table:
    ids, months = simulated.numbers("dispatch_id"), bench.calendar.months.astype("datetime64[D]")
    return pa.table(
        {"dispatch_id": np.repeat(ids, len(months)), "month": np.tile(months, len(ids))}
        | {name: arrow(monthly.numbers(name)) for name in monthly}
    )


def _cash_flow_table(
    position: np.ndarray, finance: Any, flows: CashFlow | None, simulated: Columns
) -> pa.Table:
    """Parts that are zero throughout are left out."""
    if flows is None:
        return pa.table({"position": np.zeros(0, np.int64), "year": np.zeros(0, np.int16)})
    year = np.arange(flows.saving.shape[-1], dtype=np.int16)
    kept = np.broadcast_to(year <= per_variant(finance.years), (*position.shape, len(year)))
    columns = {"position": position[..., None], "year": year}
    columns |= {name: part for name, part in flows._asdict().items() if part.any()}
    if "_choice" in simulated:
        columns["chosen"] = np.where(year > 0, simulated.numbers("_choice") + 1, np.nan)
    every = kept.all()
    spread = {name: np.broadcast_to(values, kept.shape) for name, values in columns.items()}
    return pa.table({name: arrow(v.ravel() if every else v[kept]) for name, v in spread.items()})
