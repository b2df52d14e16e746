"""Simulate one cell of the grid: some batteries, at one site, on one tariff, run one way."""

from typing import Any, NamedTuple

import numpy as np

from ..engine.arrays import Floats, add_up
from ..engine.battery import Batteries
from ..engine.billing.charge import KINDS
from ..engine.metrics import carbon_metrics, energy_metrics, limit_metrics
from ..engine.simulate import Outcome, simulate
from .comparison import with_pv
from .identity import combine
from .later_years import later_years
from .schema.finance import Finance
from .workbench import Part, SiteKey, Workbench


class Cell(NamedTuple):
    site: SiteKey
    tariff: int
    strategy: int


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


def simulate_cell(
    bench: Workbench, cell: Cell, batteries: Part[Batteries], finance: Any
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """Result columns, of which those for finance alone start with `_`, and monthly ones."""
    site, tariff = bench.site(cell.site), bench.tariff_at(cell.site, cell.tariff)
    strategy, limited = bench.strategy(cell.strategy), bench.site_for(*cell)
    comparison = bench.comparison(cell.site, cell.tariff)
    baseline = comparison.baseline()
    outcome = simulate(limited, tariff.built, batteries.built, strategy.built)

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
        | limit_metrics(limited, outcome, baseline)
        | carbon_metrics(outcome, baseline)
        | costs
        | {
            "bill": outcome.bill.total,
            "baseline_bill": baseline.bill.total[0],
            "saving": baseline.bill.total - outcome.bill.total,
            "optimal_share": np.nan,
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
            lambda pv, faded: simulate(with_pv(limited, pv), tariff.built, faded, strategy.built),
        )
    months = {name: values.T.ravel() for name, values in _by_month(outcome, baseline).items()}
    return row, months
