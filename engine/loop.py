"""The time loop that every strategy runs in: ask, apply the battery's limits, meter."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .arrays import Floats
from .battery import charge, discharge, unpack
from .jit import template
from .lanes import WIDTH, any_above, larger, smaller, spread, store
from .meter import Wiring, record

CHARGE, DISCHARGE, STORED, GRID, TRACED = range(5)
SHIFTED, TOTALS = STORED + 1, STORED + 2

# Steps simulated before the meter reads them. Apart, each loop keeps its values in CPU registers.
CHUNK = 120


class Run(NamedTuple):
    """The inputs and outputs of one kernel call."""

    net_kw: Floats
    batteries: Floats  # from `Batteries.packed`
    wiring: Wiring
    flows: Floats  # scratch: CHUNK rows
    registers: Floats  # scratch for one block: the meter's rows, then TOTALS more
    readings: Floats  # out: [row of `registers`, scenario]
    trace: Floats  # out: [step * TRACED + quantity, lane] of the last block; empty if not wanted


@template
def step_through(want: Callable[..., Any], plan: Any, run: Run) -> None:
    """Simulate every block. `want(plan, t, net_kw, battery, stored_kwh)` is the strategy."""
    registers = run.registers
    totals = len(registers) - TOTALS
    for block in range(len(run.batteries)):
        battery = unpack(run.batteries[block])
        stored = battery.initial_kwh
        charged, discharged, shifted = spread(0.0), spread(0.0), spread(0.0)
        registers[:] = 0.0
        for start in range(0, len(run.net_kw), CHUNK):
            stop = min(start + CHUNK, len(run.net_kw))
            for t in range(start, stop):
                net = run.net_kw[t]
                request = want(plan, t, net, battery, stored)
                grid, taken, given = spread(net), spread(0.0), spread(0.0)
                # Lanes nearly always agree on the direction, so these tests halve the work.
                if any_above(request, 0.0):
                    taken, stored = charge(battery, stored, larger(request, 0.0))
                    grid += taken
                    charged += taken
                if any_above(0.0, request):
                    given, stored = discharge(battery, stored, larger(0.0 - request, 0.0))
                    grid -= given
                    discharged += given
                    shifted += smaller(given, max(net, 0.0))
                store(run.flows, t - start, grid)
                if len(run.trace):
                    store(run.trace, t * TRACED + CHARGE, taken)
                    store(run.trace, t * TRACED + DISCHARGE, given)
                    store(run.trace, t * TRACED + STORED, stored)
                    store(run.trace, t * TRACED + GRID, grid)
            record(run.wiring, registers, run.flows, run.net_kw, start, stop)
        store(registers, totals + CHARGE, charged)
        store(registers, totals + DISCHARGE, discharged)
        store(registers, totals + STORED, stored)
        store(registers, totals + SHIFTED, shifted)
        for row in range(len(registers)):
            for lane in range(WIDTH):
                run.readings[row, block * WIDTH + lane] = registers[row, lane]
