"""`best_each_year`: one set of rows from those of several strategies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...engine.arrays import Floats, Ints
from ..schema.finance import Finance
from ..schema.strategies import BestEachYear, StrategySpec
from .rows import Purchase, Rows, Years
from .valuation import yearly_income


def best_each_year(
    spec: BestEachYear, options: list[Rows], finance: Any, period_years: float
) -> Rows:
    """Each year goes to the option that leaves the owner most.

    A row's own figures, and its wear, are those of the best at the study's prices.
    """
    first = np.argmax([_kept(*pair) for pair in zip(spec.of, options, strict=True)], axis=0)
    figures = {n: _pick([o.figures[n] for o in options], first) for n in options[0].figures}
    figures["method"] = figures["method"].tolist()
    months = {n: _pick([o.months[n] for o in options], first) for n in options[0].months}
    purchase = Purchase(*_pick_fields([option.purchase for option in options], first))
    years = None
    if isinstance(finance, Finance):
        incomes = [yearly_income(option, finance, period_years) for option in options]
        yearly = np.argmax(np.broadcast_arrays(*incomes), axis=0)
        years = Years(*_pick_fields([option.years for option in options], yearly))
        years = years._replace(choice=yearly * 1.0)
    notes = [note for option in options for note in option.notes]
    return Rows(options[0].size, {}, figures, months, notes, 0, purchase, years, first)


def _kept(spec: StrategySpec, rows: Rows) -> Floats:
    of_fees, of_net = spec.aggregator_shares
    fees = rows.figures["service_income"] * (1 - of_fees)
    return (rows.figures["saving"] + fees) * (1 - of_net)


def _pick(values: Sequence[Any], choice: Ints) -> np.ndarray:
    stacked = np.array(np.broadcast_arrays(choice, *values)[1:])
    return np.take_along_axis(stacked, np.broadcast_to(choice, stacked.shape[1:])[None], 0)[0]


def _pick_fields(structures: list[Any], choice: Ints) -> list[np.ndarray]:
    return [_pick(field, choice) for field in zip(*structures, strict=True)]
