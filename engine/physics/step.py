"""What the time loop calls. Where `cells` is None, numba compiles only the plain branch."""

from ..battery import Battery, charge, discharge, power_for
from ..cells import DRAWN, LOST, PER_KWH, TEMPERATURE, Cells
from ..jit import inline
from ..lanes import Lanes, if_above, larger, load, smaller, spread, store
from .voltage import at_terminals, exchange, worst_charging_share
from .wear import age_by_calendar, age_by_cycling, warm


@inline
def charge_in(
    cells: Cells | None, block: int, battery: Battery, stored: Lanes, want_kw: Lanes
) -> tuple[Lanes, Lanes]:
    if cells is None:
        return charge(battery, stored, want_kw)
    power = smaller(want_kw, battery.charge_kw)
    asked = power * battery.gain
    met, stored = exchange(cells.blocks[block], battery, stored, asked)
    return if_above(asked, met, smaller(met * battery.per_gain, power), power), stored


@inline
def discharge_from(
    cells: Cells | None, block: int, battery: Battery, stored: Lanes, want_kw: Lanes
) -> tuple[Lanes, Lanes]:
    if cells is None:
        return discharge(battery, stored, want_kw)
    power = smaller(want_kw, battery.discharge_kw)
    asked = 0.0 - power * battery.drain
    met, stored = exchange(cells.blocks[block], battery, stored, asked)
    return if_above(met, asked, smaller(0.0 - met * battery.per_drain, power), power), stored


@inline
def power_to(
    cells: Cells | None, block: int, battery: Battery, stored: Lanes, level_kwh: Lanes
) -> Lanes:
    """The power that takes stored energy to a level in one step."""
    if cells is None:
        return power_for(battery, level_kwh - stored)
    dc_kwh = at_terminals(cells.blocks[block], battery, stored, level_kwh - stored)
    return power_for(battery, dc_kwh)


@inline
def sure_gain(cells: Cells | None, block: int, battery: Battery) -> Lanes:
    """The least that 1 kW of charging stores in a step."""
    if cells is None:
        return battery.gain
    return battery.gain * worst_charging_share(cells.blocks[block], battery)


@inline
def wear(
    cells: Cells | None, block: int, t: int, battery: Battery, step: tuple[Lanes, ...]
) -> Lanes:
    """Warm and age the cells, and return their temperature.

    `step` is the power taken and given, and the stored energy before and after.
    """
    if cells is None:
        return spread(0.0)
    taken, given, before, after = step
    cell = cells.blocks[block]
    heat_kwh = larger(taken * battery.gain - given * battery.drain - (after - before), 0.0)
    store(cell, LOST, load(cell, LOST) + heat_kwh)
    store(cell, DRAWN, load(cell, DRAWN) + larger(before - after, 0.0))
    per_kwh = load(cell, PER_KWH)
    celsius = warm(cell, cells.outside_c[t], heat_kwh)
    age_by_calendar(cell, celsius, battery.soc_min + (before + after) * 0.5 * per_kwh)
    age_by_cycling(cell, battery.soc_min + after * per_kwh)
    return load(cell, TEMPERATURE)
