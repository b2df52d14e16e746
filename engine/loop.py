"""The time loop that every strategy runs in: ask, apply the battery's limits, meter."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .arrays import Floats
from .battery import Battery, unpack
from .cells import Cells
from .efficiency import charge_on, discharge_on
from .jit import inline, lean_kernel, template
from .lanes import WIDTH, Lanes, any_above, larger, load, smaller, spread, store
from .limits import Limits, site_charge_kw, site_discharge_kw
from .meter import Wiring, record
from .physics.step import charge_in, discharge_from, power_to, sure_gain, wear

CHARGE, DISCHARGE, STORED, GRID, CURTAILED, CELSIUS, TRACED = range(7)
SHIFTED, SPILLED, OVER_LIMIT, OFF_RESERVE, TOTALS = range(STORED + 1, STORED + 6)

# Steps simulated before the meter reads them. Apart, each loop keeps its values in CPU registers.
CHUNK = 120


class LoopArrays(NamedTuple):
    """The inputs and outputs of one kernel call."""

    net_kw: Floats
    batteries: Floats  # from `Batteries.packed`
    limits: Limits
    curve: Floats
    wiring: Wiring
    corridor: Floats  # scratch: two rows a step where there are limits, else empty
    flows: Floats  # scratch: CHUNK rows
    registers: Floats  # scratch for one block: the meter's rows, then TOTALS more
    readings: Floats  # out: [row of `registers`, scenario]
    trace: Floats  # out: [step * TRACED + quantity, lane] of the last block; empty if not wanted
    # See `loop_kernel`: 1 long with limits or a trace, 2 with a curve, 3 with `cells`.
    general: tuple[bool, ...]
    cells: Cells | None = None


def loop_kernel(function: Callable[[Any, LoopArrays], None]) -> Callable[[Any, LoopArrays], None]:
    """Compile a strategy's call of `step_through`, once for each level of detail that is used.

    A tuple's length is part of its type, so the compiler drops what `LoopArrays.general` rules out.
    Merely branching around that code costs a sweep half as much again.
    """
    variants, name = [], function.__qualname__
    for detail in ("plain", "limited", "curved", "physical"):
        function.__qualname__ = f"{name}_{detail}"  # a cache file of its own
        variants.append(lean_kernel(function))
    return lambda plan, run: variants[len(run.general)](plan, run)


@inline
def _free_kw(limits: Limits, t: int, rating_kw: Lanes) -> Lanes:
    return larger(rating_kw * limits.free_share[t] - limits.reserved_kw[t], 0.0)


@inline
def _level_kwh(battery: Battery, soc: float) -> Lanes:
    return smaller(larger((soc - battery.soc_min) * battery.energy_kwh, 0.0), battery.usable_kwh)


@inline
def _plot_corridor(limits: Limits, battery: Battery, gain: Lanes, corridor: Floats) -> None:
    """The levels from which every later reserve can still be reached at the battery's ratings."""
    low, high = spread(0.0), battery.usable_kwh
    for t in range(len(limits.soc_floor) - 1, -1, -1):
        floor = _level_kwh(battery, limits.soc_floor[t])
        ceiling = _level_kwh(battery, limits.soc_ceiling[t])
        low, high = smaller(larger(low, floor), ceiling), larger(smaller(high, ceiling), floor)
        store(corridor, 2 * t, low)
        store(corridor, 2 * t + 1, high)
        low -= _free_kw(limits, t, battery.charge_kw) * gain
        high += _free_kw(limits, t, battery.discharge_kw) * battery.drain


@inline
def _permitted(
    run: LoopArrays, block: int, t: int, battery: Battery, stored: Lanes, request: Lanes
) -> Lanes:
    limits, net = run.limits, run.net_kw[t]
    low, high = load(run.corridor, 2 * t), load(run.corridor, 2 * t + 1)
    request = larger(request, power_to(run.cells, block, battery, stored, low))
    request = smaller(request, power_to(run.cells, block, battery, stored, high))
    most = smaller(_free_kw(limits, t, battery.charge_kw), site_charge_kw(limits, net))
    least = smaller(_free_kw(limits, t, battery.discharge_kw), site_discharge_kw(limits, t, net))
    return larger(smaller(request, most), 0.0 - least)


@inline
def _connect(run: LoopArrays, t: int, battery: Battery, stored: Lanes, grid: Lanes) -> Lanes:
    """The flow after curtailment. Records that, and how far the limits were missed."""
    limits, registers, totals = run.limits, run.registers, len(run.registers) - TOTALS
    allowed = larger(grid, -limits.export_kw[t])
    over = larger(grid - limits.import_kw, 0.0)
    below = _level_kwh(battery, limits.soc_floor[t]) - stored
    off = larger(below, stored - _level_kwh(battery, limits.soc_ceiling[t]))
    store(registers, totals + SPILLED, load(registers, totals + SPILLED) + (allowed - grid))
    store(registers, totals + OVER_LIMIT, load(registers, totals + OVER_LIMIT) + over)
    store(registers, totals + OFF_RESERVE, larger(load(registers, totals + OFF_RESERVE), off))
    if len(run.trace):
        store(run.trace, t * TRACED + CURTAILED, allowed - grid)
    return allowed


@template
def step_through(want: Callable[..., Any], plan: Any, run: LoopArrays) -> None:
    """Simulate every block. `want(plan, t, net_kw, battery, stored_kwh)` is the strategy."""
    registers, general = run.registers, len(run.general) > 0
    limited, traced = general and len(run.corridor) > 0, general and len(run.trace) > 0
    totals, curved = len(registers) - TOTALS, len(run.general) == 2
    for block in range(len(run.batteries)):
        battery = unpack(run.batteries[block])
        stored = battery.initial_kwh
        charged, discharged, shifted = spread(0.0), spread(0.0), spread(0.0)
        registers[:] = 0.0
        if limited:
            _plot_corridor(run.limits, battery, sure_gain(run.cells, block, battery), run.corridor)
        for start in range(0, len(run.net_kw), CHUNK):
            stop = min(start + CHUNK, len(run.net_kw))
            for t in range(start, stop):
                net, before = run.net_kw[t], stored
                request = want(plan, t, net, battery, stored)
                if limited:
                    request = _permitted(run, block, t, battery, stored, request)
                grid, taken, given = spread(net), spread(0.0), spread(0.0)
                # Lanes nearly always agree on the direction, so these tests halve the work.
                if any_above(request, 0.0):
                    wanted = larger(request, 0.0)
                    if curved:
                        taken, stored = charge_on(run.curve, battery, stored, wanted)
                    else:
                        taken, stored = charge_in(run.cells, block, battery, stored, wanted)
                    grid += taken
                    charged += taken
                if any_above(0.0, request):
                    wanted = larger(0.0 - request, 0.0)
                    if curved:
                        given, stored = discharge_on(run.curve, battery, stored, wanted)
                    else:
                        given, stored = discharge_from(run.cells, block, battery, stored, wanted)
                    grid -= given
                    discharged += given
                    shifted += smaller(given, max(net, 0.0))
                celsius = wear(run.cells, block, t, battery, (taken, given, before, stored))
                if limited:
                    grid = _connect(run, t, battery, stored, grid)
                store(run.flows, t - start, grid)
                if traced:
                    store(run.trace, t * TRACED + CHARGE, taken)
                    store(run.trace, t * TRACED + DISCHARGE, given)
                    store(run.trace, t * TRACED + STORED, stored)
                    store(run.trace, t * TRACED + GRID, grid)
                    store(run.trace, t * TRACED + CELSIUS, celsius)
            record(run.wiring, registers, run.flows, run.net_kw, start, stop)
        store(registers, totals + CHARGE, charged)
        store(registers, totals + DISCHARGE, discharged)
        store(registers, totals + STORED, stored)
        store(registers, totals + SHIFTED, shifted)
        for row in range(len(registers)):
            for lane in range(WIDTH):
                run.readings[row, block * WIDTH + lane] = registers[row, lane]
