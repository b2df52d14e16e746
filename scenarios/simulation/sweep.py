"""Simulate one cell of the grid: some batteries, at one site, on one tariff, run one way."""

from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from ...engine import metrics
from ...engine.arrays import Floats, add_up, ratio
from ...engine.battery import Batteries
from ...engine.billing.charge import KINDS
from ...engine.simulate import Outcome, simulate
from ..grid.grid import Grid
from ..grid.ids import combine
from ..inputs.limits import with_initial_soc, with_reserves
from ..schema.finance import Finance
from ..schema.strategies import BestEachYear, StrategySpec
from .ageing import Use, Year, later_years, modelled_fade, worn_out_years
from .baseline import with_pv
from .distinct import simulate_distinct
from .input_cache import InputCache, Key, Labelled, SiteKey
from .service_income import earnings, outlooks
from .valuation import FOR_EACH_YEAR, yearly_income


class Sweep(NamedTuple):
    site: SiteKey
    tariff: Key
    strategy: Key

    @classmethod
    def of(cls, grid: Grid, site: int, tariff: int, strategy: int, sample: int = 0) -> Self:
        return cls(
            SiteKey(site, sample * grid.sites.is_sampled(site)),
            Key(tariff, sample * grid.tariffs.is_sampled(tariff)),
            Key(strategy, sample * grid.strategies.is_sampled(strategy)),
        )


class Simulated(NamedTuple):
    row: dict[str, Any]  # result columns; those for finance alone start with `_`
    months: dict[str, Floats]  # [month, battery]


def simulate_sweep(
    bench: InputCache, cell: Sweep, batteries: Labelled[Batteries], finance: Any
) -> Simulated:
    site, tariff = bench.site(cell.site, cell.tariff), bench.tariff_at(cell.site, cell.tariff)
    strategy = bench.strategy(cell.strategy)
    if isinstance(strategy.built, BestEachYear):
        options = [_run(bench, cell, own, batteries, finance) for own in strategy.built.of]
        labels = site.labels | batteries.labels
        row, months = _best_each_year(bench, labels, options, finance)
    else:
        row, months = _run(bench, cell, strategy.built, batteries, finance)
    identity = bench.setting
    for part in (site, tariff, strategy, batteries):
        identity = combine(identity, part.fingerprint)
    if "sample" in batteries.labels:  # two samples may draw the same values
        identity = combine(identity, batteries.labels["sample"].astype(np.uint64))
    labels = site.labels | batteries.labels | strategy.labels | tariff.labels
    notes = dict.fromkeys(
        [*site.notes, *tariff.notes, *batteries.notes, *row["notes"], *bench.notes]
    )
    return Simulated(labels | row | {"notes": "; ".join(notes), "dispatch_id": identity}, months)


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


def _run(
    bench: InputCache, cell: Sweep, spec: StrategySpec, part: Labelled[Batteries], finance: Any
) -> Simulated:
    batteries, tariff = part.built, bench.tariff_at(cell.site, cell.tariff).built
    comparison = bench.comparison(cell.site, cell.tariff)
    site, strategy = (
        with_reserves(comparison.site, spec, bench.calendar),
        spec.build(bench.calendar),
    )

    def year(pv: float, own: Batteries) -> Year:
        run = partial(simulate, with_pv(site, pv), tariff, strategy=strategy)
        outcome = simulate_distinct(run, with_initial_soc(own, site), part.fingerprint)
        return Year(outcome, earnings(spec, bench.inputs, site, tariff, own))

    first, baseline = year(1.0, batteries), comparison.baseline()
    outcome, earned = first
    costs: dict[str, Any] = dict.fromkeys((f"{kind}_cost" for kind in KINDS), 0.0)
    for charge, cost in outcome.bill.lines:
        costs[f"{charge.kind}_cost"] += add_up(cost)
    row: dict[str, Any] = (
        metrics.energy_metrics(site, batteries, outcome)
        | metrics.wear_metrics(batteries, outcome)
        | metrics.limit_metrics(site, outcome, baseline)
        | metrics.peak_metrics(outcome, baseline)
        | metrics.carbon_metrics(outcome, baseline)
        | costs
        | {
            "bill": outcome.bill.total,
            "baseline_bill": baseline.bill.total[0],
            "saving": baseline.bill.total - outcome.bill.total,
            "optimal_share": np.nan,
            **comparison.savings,
            **earned.columns,
            "method": outcome.method,
            "exact": outcome.exact,
            "notes": earned.notes,
            "_share_of_fees": spec.aggregator_share * (spec.aggregator_of == "fees"),
            "_share_of_net": spec.aggregator_share * (spec.aggregator_of == "net"),
        }
    )
    drawn_kwh = np.nan_to_num(row["response_kwh"]) / batteries.discharge_efficiency
    row["cycles"] = row["cycles"] + ratio(drawn_kwh, batteries.energy_kwh)
    use = Use(row["cycles"] / bench.calendar.years, modelled_fade(outcome, bench.calendar.years))
    row["_faded_years"] = worn_out_years(batteries, use.fade)
    if isinstance(finance, Finance):
        factors = outlooks(spec, int(np.max(finance.years)))
        row |= later_years(finance, comparison, batteries, first, use, year, factors)
    return Simulated(row, _by_month(outcome, baseline))


def _first_years_choice(rows: list[dict[str, Any]]) -> np.ndarray:
    """Which option a row's own figures are of: the best at the study's prices."""

    def kept(row: dict[str, Any]) -> Floats:
        fees = row["service_income"] * (1 - row["_share_of_fees"])
        return (row["saving"] + fees) * (1 - row["_share_of_net"])

    return np.argmax([kept(row) for row in rows], axis=0)


def _best_each_year(
    bench: InputCache, labels: dict[str, Any], options: list[Simulated], finance: Any
) -> Simulated:
    rows = [option.row for option in options]
    chosen = _first_years_choice(rows)

    def pick(values: list[Any], choice: np.ndarray) -> np.ndarray:
        stacked = np.array(np.broadcast_arrays(choice, *values)[1:])
        return np.take_along_axis(stacked, np.broadcast_to(choice, stacked.shape[1:])[None], 0)[0]

    plain = [name for name in rows[0] if name not in ("notes", *FOR_EACH_YEAR)]
    row: dict[str, Any] = {name: pick([own[name] for own in rows], chosen) for name in plain}
    row |= {"notes": [note for own in rows for note in own["notes"]], "_first_choice": chosen}
    row["method"] = row["method"].tolist()
    if isinstance(finance, Finance):
        incomes = [yearly_income(labels | own, finance, bench.calendar.years) for own in rows]
        yearly = np.argmax(np.broadcast_arrays(*incomes), axis=0)
        row |= {name: pick([own[name] for own in rows], yearly) for name in FOR_EACH_YEAR}
        row["_choice"] = yearly * 1.0
    names = options[0].months
    return Simulated(row, {n: pick([own.months[n] for own in options], chosen) for n in names})
