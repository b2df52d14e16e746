"""`optimal` against a MILP in HiGHS, on prices that are negative or pay more for export.

The tests' judge has binaries at every step. The model here has them only where prices call for
them, and stops at the accuracy asked of `optimal`, so that HiGHS is timed at its best.
"""

from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from tests.judge import schedule_cost
from wattsweep.engine.arrays import Floats
from wattsweep.engine.billing.energy import EnergyCharge, ExportCredit
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.optimal import Optimal, problem_of
from wattsweep.engine.optimal.problem import Problem
from wattsweep.engine.optimal.ratings import ratings_of
from wattsweep.engine.optimal.solve import solve
from wattsweep.engine.simulate import simulate

from .measure import Result, Side, best_of, cpu_seconds
from .office import batteries, data_file, office, sweep

TARGET = 100
TOLERANCE = 1e-4  # of the saving
ROUNDING = 1e-7
TIME_LIMIT_S = 10.0
HOURS = 8760
SLICE_HOURS = 48
SLICE_STARTS = 0, 2400, 4800


class Milp(NamedTuple):
    saving: float  # of the best schedule found
    bound: float  # that no schedule saves more than
    finished: bool
    cpu_s: float


def on_germany_2019(data: Path) -> Result:
    table = pd.read_csv(data_file(data, "prices/entsoe_de_2019_hourly.csv"))
    spot = table.iloc[:, 1].dropna().to_numpy(np.float64) / 1000
    return _compare(data, spot + 0.02, spot)


def on_germany_2024(data: Path) -> Result:
    table = pd.read_csv(data_file(data, "prices/smard_2024_hourly.csv"), sep=";", decimal=",")
    spot = table.iloc[:HOURS, 2].to_numpy(np.float64) / 1000
    return _compare(data, spot + 0.02, spot)


def on_agile(data: Path) -> Result:
    """Hourly means of the first year of Octopus Agile, with a flat 0.15 for export."""
    table = pd.read_csv(data_file(data, "prices/octopus_agile_2023-2024.csv"))
    pence = table["price"].to_numpy(np.float64)[: 2 * HOURS].reshape(-1, 2).mean(axis=1)
    return _compare(data, pence / 100, np.full(HOURS, 0.15))


def on_cheap_nights(data: Path) -> Result:
    """Synthetic prices: export pays more than import costs for seven hours of each day."""
    return _compare(data, np.where(np.arange(HOURS) % 24 < 7, 0.07, 0.25), np.full(HOURS, 0.15))


def _compare(data: Path, import_price: Floats, export_price: Floats) -> Result:
    site, many = office(data), sweep(3)
    charges = EnergyCharge("energy", import_price), ExportCredit("export", export_price)
    tariff = Tariff(site.clock, charges)
    problem = problem_of(site, tariff)

    bill = simulate(site, tariff, batteries(), Optimal()).bill.total[0]
    saving, year = schedule_cost(problem, 0.0) - bill, _milp(problem)
    _require_between(saving, year)
    check = f"the saving is within {abs(1 - saving / year.bound):.0e} of HiGHS's bound"
    includes = "the solve alone, to a gap of 0.01 %, for the middle one"
    if not year.finished:
        includes = f"the solve alone for the middle one, stopped unfinished at {TIME_LIMIT_S:g} s"
        error = max(_slice_error(problem, start) for start in SLICE_STARTS)
        check += f", no less than its best, and within {error:.0e} of its bound on two-day slices"

    (ours,) = best_of(lambda: cpu_seconds(lambda: simulate(site, tariff, many, Optimal())))
    work = f"solve, replay, meter and bill for {len(many)} batteries"
    return Result(
        Side("wattsweep", work, ours / len(many)),
        Side("HiGHS", includes, year.cpu_s),
        TARGET,
        check,
    )


def _slice_error(year: Problem, start: int) -> float:
    hours = slice(start, start + SLICE_HOURS)
    problem = Problem(1.0, year.net_kw[hours], year.import_price[hours], year.export_price[hours])
    power_kw = solve(problem, batteries()).power_kw[0]
    saving, milp = schedule_cost(problem, 0.0) - schedule_cost(problem, power_kw), _milp(problem)
    if not milp.finished:
        raise AssertionError(f"HiGHS did not finish the slice that starts at hour {start}")
    _require_between(saving, milp)
    return abs(1 - saving / milp.bound)


def _require_between(saving: float, milp: Milp) -> None:
    if not milp.saving * (1 - ROUNDING) <= saving <= milp.bound * (1 + ROUNDING):
        raise AssertionError(f"the saving is {saving}, not from {milp.saving} to {milp.bound}")


def _milp(problem: Problem) -> Milp:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", TOLERANCE)
    highs.setOptionValue("time_limit", TIME_LIMIT_S)
    highs.passModel(_model(problem))
    cpu_s = cpu_seconds(highs.run)
    info, finished = highs.getInfo(), highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Milp(0.0, -info.mip_dual_bound, False, cpu_s)
    has_binaries = info.mip_node_count >= 0
    bound = info.mip_dual_bound if has_binaries else info.objective_function_value
    return Milp(-info.objective_function_value, -bound, finished, cpu_s)


def _model(problem: Problem) -> highspy.HighsLp:
    """The bill less that with no battery, for hourly steps and a battery that starts empty."""
    (ratings,) = ratings_of(batteries())
    net, buy, sell = problem.net_kw, problem.import_price, problem.export_price
    most_in, most_out = ratings.charge_kw, ratings.discharge_kw
    most_bought, most_sold = (net + most_in).clip(0), (most_out - net).clip(0)
    one: Any = sparse.eye_array(len(net), format="csr")
    waste = one[np.minimum(buy, sell) < 0]
    turns = (sell > buy) & (most_bought > 0) & (most_sold > 0)
    wastes, turn = sparse.eye_array(waste.shape[0]), one[turns]
    kept, drawn = ratings.charge_efficiency * one, one / ratings.discharge_efficiency
    # Columns: charge, discharge, import, export, level; then charging and importing, as binaries.
    rows = [
        ([-one, one, one, -one, None, None, None], net, net),
        ([-kept, drawn, None, None, one - sparse.eye_array(len(net), k=-1), None, None], 0, 0),
        ([waste, None, None, None, None, -most_in * wastes, None], -np.inf, 0),
        ([None, waste, None, None, None, most_out * wastes, None], -np.inf, most_out),
        ([None, None, turn, None, None, None, sparse.diags_array(-most_bought[turns])], -np.inf, 0),
        (
            [None, None, None, turn, None, None, sparse.diags_array(most_sold[turns])],
            -np.inf,
            most_sold[turns],
        ),
    ]
    matrix: Any = sparse.block_array([row[0] for row in rows]).tocsc()
    heights = np.repeat([len(net), waste.shape[0], turn.shape[0]], 2)
    free, binaries = np.zeros(len(net)), waste.shape[0] + turn.shape[0]
    uppers = most_in, most_out, most_bought, most_sold, ratings.usable_kwh

    lp, kind = highspy.HighsLp(), highspy.HighsVarType
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.offset_ = -schedule_cost(problem, 0.0)
    lp.col_cost_ = np.concatenate([free, free, buy, -sell, free, np.zeros(binaries)])
    lp.col_lower_ = np.zeros(lp.num_col_)
    lp.col_upper_ = np.concatenate([*(free + upper for upper in uppers), np.ones(binaries)])
    lp.row_lower_, lp.row_upper_ = (
        np.concatenate([np.full(n, row[side], float) for n, row in zip(heights, rows, strict=True)])
        for side in (1, 2)
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [kind.kContinuous] * (5 * len(net)) + [kind.kInteger] * binaries
    return lp


CASES = {
    "nonconvex_2019": on_germany_2019,
    "nonconvex_2024": on_germany_2024,
    "nonconvex_agile": on_agile,
    "nonconvex_nights": on_cheap_nights,
}
