"""The least cost of a dispatch problem by HiGHS, sharing no code with the product's solvers.

The product balances import against export and carries an objective scaled for tie-breaks. Here
the battery's variables are kWh on the DC side, there is no export variable, and the bill is
`export price x grid energy + (import price - export price) x imported energy`. The MILP has both
binaries at every step, so it does not rely on the product's reasoning about where they matter.

Limits are met in order: the reserves and the closing level as far as they can be reached, then the
least energy above the import limit (a solve of its own), then the least bill plus wear.
"""

import time
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from wattsweep.engine.limits import Limits


class Verdict(NamedTuple):
    cost: float
    cpu_s: float  # the solve alone
    excess_kwh: float = 0.0  # imported above the limit


def judge_lp(problem, batteries, index=0):
    """Right for convex prices, and a lower bound for any others."""
    return _judge(problem, batteries[[index]], directions=False)


def judge_milp(problem, batteries, index=0):
    """Right for any prices, with one direction a step for the battery and for the meter."""
    return _judge(problem, batteries[[index]], directions=True)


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


def schedule_cost(problem, power_kw, wear_cost=0.0):
    """The bill for one battery's schedule, plus its wear, in plain NumPy."""
    grid_kw = np.maximum(problem.net_kw + power_kw, -_limits(problem).export_kw)
    price = np.where(grid_kw > 0, problem.import_price, problem.export_price)
    demand = sum(peak.per_kw * grid_kw[peak.steps].max(initial=0.0) for peak in problem.peaks)
    wear = wear_cost * np.maximum(-power_kw, 0).sum()
    return float(((grid_kw * price).sum() + wear) * problem.step_h + demand)


def schedule_excess(problem, power_kw):
    """The kWh that a schedule imports above the limit."""
    over_kw = problem.net_kw + power_kw - _limits(problem).import_kw
    return float(over_kw.clip(0).sum() * problem.step_h)


def _limits(problem):
    return Limits.of(len(problem.net_kw)) if problem.limits is None else problem.limits


def _judge(problem, battery, directions):
    highs = _model(problem, battery, directions)
    n, over_kw = len(problem.net_kw), problem.net_kw - _limits(problem).import_kw
    if not (over_kw > 0).any():
        return _solve(highs)
    lp = highs.getLp()
    cost, offset = np.array(lp.col_cost_), lp.offset_
    columns = np.arange(len(cost), dtype=np.int32)
    highs.changeColsCost(len(cost), columns, 1.0 * (columns // n == 4))
    highs.changeObjectiveOffset(0.0)
    excess = _solve(highs).cost
    highs.addRow(-np.inf, excess + 1e-10, n, columns[4 * n : 5 * n], np.ones(n))
    highs.changeColsCost(len(cost), columns, cost)
    highs.changeObjectiveOffset(offset)
    return _solve(highs)._replace(excess_kwh=excess)


def _room(problem, battery):
    """The most kWh into and out of store at each step, and the lowest and highest level."""
    limits, net, size = _limits(problem), problem.net_kw, battery.energy_kwh[0]
    per_in = problem.step_h * battery.charge_efficiency[0]
    per_out = problem.step_h / battery.discharge_efficiency[0]
    rated_in = (battery.charge_kw[0] * limits.free_share - limits.reserved_kw).clip(0) * per_in
    rated_out = (battery.discharge_kw[0] * limits.free_share - limits.reserved_kw).clip(0) * per_out
    site_in = limits.charge_up_to_kw.clip(max=limits.import_kw if limits.grid_charging else 0) - net
    lowest = -limits.export_kw if limits.battery_export else 0
    site_out = net - limits.discharge_down_to_kw.clip(lowest)
    most_in = np.minimum(rated_in, site_in.clip(0) * per_in)
    most_out = np.minimum(rated_out, site_out.clip(0) * per_out)
    own = battery.soc_min[0], battery.soc_max[0]
    asked = np.array([limits.soc_floor, limits.soc_ceiling]).clip(*own).T * size
    ahead = -np.inf, np.inf
    for t in range(len(net) - 1, -1, -1):
        # A floor above its ceiling allows any level between the two.
        crossed = asked[t, 0] > asked[t, 1]
        asked[t] = asked[t, ::-1] if crossed else np.clip(ahead, *asked[t])
        ahead = asked[t, 0] - rated_in[t], asked[t, 1] + rated_out[t]
    start = battery.soc_initial[0] * size
    span, levels = (start, start), np.empty_like(asked)
    for t in range(len(net)):
        span = levels[t] = asked[t].clip(span[0] - most_out[t], span[1] + most_in[t])
    levels[-1, 0] = np.clip(start, *span)
    return most_in, most_out, levels[:, 0], levels[:, 1]


def _model(problem, battery, directions):
    n, hours, limits = len(problem.net_kw), problem.step_h, _limits(problem)
    # Surplus beyond the export limit is spilled, unless the battery takes it.
    spare = (-problem.net_kw - limits.export_kw).clip(0) * hours
    site = problem.net_kw * hours
    buy, sell = problem.import_price, problem.export_price
    start = battery.energy_kwh[0] * battery.soc_initial[0]
    ac_in, ac_out = 1 / battery.charge_efficiency[0], battery.discharge_efficiency[0]
    most_in, most_out, lowest, highest = _room(problem, battery)
    reach = np.abs(site) + most_in * ac_in + most_out * ac_out
    one, diagonal = sparse.eye_array(n), sparse.diags_array
    first = np.arange(n) == 0

    # name: (cost, lower, upper)
    columns = {
        "in": (sell * ac_in, 0, most_in),
        "out": ((battery.wear_cost[0] - sell) * ac_out, 0, most_out),
        "level": (np.zeros(n), lowest, highest),
        "import": (buy - sell, 0, reach),
    }
    flow = {"in": ac_in * one, "out": -ac_out * one}  # plus `site`, this is the meter's
    change = one - sparse.eye_array(n, k=-1)
    rows = [({"level": change, "in": -one, "out": one}, start * first, start * first)]
    if limits.import_kw < np.inf:
        columns["excess"] = (np.zeros(n), 0, np.inf)
        rows.append(({"import": one, "excess": -one}, -np.inf, limits.import_kw * hours))
    if spare.any():
        columns["spilled"], flow["spilled"] = (sell, 0, spare), one
        rows.append((flow, -limits.export_kw * hours - site, np.inf))
    above_grid = {"import": one} | {name: -term for name, term in flow.items()}
    rows.append((above_grid, site, np.inf))
    for number, peak in enumerate(problem.peaks):
        columns[f"peak {number}"] = (np.array([peak.per_kw]), 0, np.inf)
        limit = sparse.csr_array(np.full((len(peak.steps), 1), hours))
        rows.append(({f"peak {number}": limit, "import": -one.tocsr()[peak.steps]}, 0, np.inf))
    continuous = len(columns)
    if directions:
        columns["charging"] = columns["importing"] = (np.zeros(n), 0, 1)
        big = diagonal(reach)
        rows += [
            ({"in": one, "charging": -diagonal(most_in)}, -np.inf, 0),
            ({"out": one, "charging": diagonal(most_out)}, -np.inf, most_out),
            ({"import": one, "importing": -big}, -np.inf, 0),
            ({**above_grid, "importing": big}, -np.inf, site + reach),
        ]
    if directions and spare.any():
        # Nothing is spilled unless the export is at its limit, even at a negative price.
        columns["spilling"] = (np.zeros(n), 0, 1)
        rows += [
            ({"spilled": one, "spilling": -diagonal(spare)}, -np.inf, 0),
            ({**flow, "spilling": big}, -np.inf, spare + reach),
        ]
    binaries = n * (len(columns) - continuous)
    return _load(columns, rows, offset=float(sell @ site), binaries=binaries)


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
