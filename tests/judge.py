"""The least cost of a dispatch problem by HiGHS, sharing no code with the product's solvers.

The product balances import against export and carries an objective scaled for tie-breaks. Here
the battery's variables are kWh on the DC side, there is no export variable, and the bill is
`export price x grid energy + (import price - export price) x imported energy`. The MILP has both
binaries at every step, so it does not rely on the product's reasoning about where they matter.
"""

import time
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse


class Verdict(NamedTuple):
    cost: float
    cpu_s: float  # the solve alone


def judge_lp(problem, batteries, index=0):
    """Right for convex prices, and a lower bound for any others."""
    return _solve(_model(problem, batteries[[index]], directions=False))


def judge_milp(problem, batteries, index=0):
    """Right for any prices, with one direction a step for the battery and for the meter."""
    return _solve(_model(problem, batteries[[index]], directions=True))


def time_lp(problem, batteries, index=0):
    """CPU seconds for the LP at HiGHS's own tolerance, which is looser than the judge's."""
    highs = _model(problem, batteries[[index]], directions=False)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-7)
    return _solve(highs).cpu_s


def least_charging(problem, batteries, cost, index=0):
    """The fewest kWh put into store by a schedule that costs no more than `cost` (convex)."""
    highs = _model(problem, batteries[[index]], directions=False)
    lp = highs.getLp()
    columns = np.arange(lp.num_col_, dtype=np.int32)
    highs.addRow(-np.inf, cost - lp.offset_, len(columns), columns, np.array(lp.col_cost_))
    highs.changeColsCost(len(columns), columns, 1.0 * (columns < len(problem.net_kw)))
    highs.changeObjectiveOffset(0.0)
    return _solve(highs).cost


def schedule_cost(problem, power_kw):
    """The bill for one battery's schedule, in plain NumPy."""
    grid_kw = problem.net_kw + power_kw
    price = np.where(grid_kw > 0, problem.import_price, problem.export_price)
    demand = sum(peak.per_kw * grid_kw[peak.steps].max(initial=0.0) for peak in problem.peaks)
    return float((grid_kw * price).sum() * problem.step_h + demand)


def _model(problem, battery, directions):
    n, hours = len(problem.net_kw), problem.step_h
    site = problem.net_kw * hours
    buy, sell = problem.import_price, problem.export_price
    size = battery.energy_kwh[0]
    floor, top, start = (
        size * soc[0] for soc in (battery.soc_min, battery.soc_max, battery.soc_initial)
    )
    ac_in, ac_out = 1 / battery.charge_efficiency[0], battery.discharge_efficiency[0]
    most_in = battery.charge_kw[0] * hours / ac_in
    most_out = battery.discharge_kw[0] * hours / ac_out
    reach = np.abs(site) + most_in * ac_in + most_out * ac_out
    one = sparse.eye_array(n)
    last, first = np.arange(n) == n - 1, np.arange(n) == 0

    # name: (cost, lower, upper)
    columns = {
        "in": (sell * ac_in, 0, most_in),
        "out": (-sell * ac_out, 0, most_out),
        "level": (np.zeros(n), np.where(last, start, floor), top),
        "import": (buy - sell, 0, reach),
    }
    above_grid = {"import": one, "in": -ac_in * one, "out": ac_out * one}
    change = one - sparse.eye_array(n, k=-1)
    rows = [
        ({"level": change, "in": -one, "out": one}, start * first, start * first),
        (above_grid, site, np.inf),
    ]
    for number, peak in enumerate(problem.peaks):
        columns[f"peak {number}"] = (np.array([peak.per_kw]), 0, np.inf)
        limit = sparse.csr_array(np.full((len(peak.steps), 1), hours))
        rows.append(({f"peak {number}": limit, "import": -one.tocsr()[peak.steps]}, 0, np.inf))
    if directions:
        columns["charging"] = columns["importing"] = (np.zeros(n), 0, 1)
        big = sparse.diags_array(reach)
        rows += [
            ({"in": one, "charging": -most_in * one}, -np.inf, 0),
            ({"out": one, "charging": most_out * one}, -np.inf, most_out),
            ({"import": one, "importing": -big}, -np.inf, 0),
            ({**above_grid, "importing": big}, -np.inf, site + reach),
        ]
    return _load(columns, rows, offset=float(sell @ site), binaries=2 * n * directions)


def _load(columns, rows, offset, binaries):
    matrix = sparse.block_array([[row[0].get(name) for name in columns] for row in rows]).tocsc()
    heights = [next(iter(row[0].values())).shape[0] for row in rows]
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.offset_ = offset
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = np.hstack(
        [np.broadcast_arrays(*column) for column in columns.values()]
    )
    lp.row_lower_, lp.row_upper_ = (
        np.concatenate([np.full(h, row[side], float) for h, row in zip(heights, rows, strict=True)])
        for side in (1, 2)
    )
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if binaries:
        kind = highspy.HighsVarType
        lp.integrality_ = [kind.kContinuous] * (lp.num_col_ - binaries) + [kind.kInteger] * binaries
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 1e-9)
    highs.passModel(lp)
    return highs


def _solve(highs):
    began = time.process_time()
    highs.run()
    cpu_s = time.process_time() - began
    status = highs.getModelStatus()
    assert status == highspy.HighsModelStatus.kOptimal, highs.modelStatusToString(status)
    return Verdict(highs.getInfo().objective_function_value, cpu_s)
