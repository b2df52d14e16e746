"""The power that a battery keeps up for a time, by its real losses."""

import numpy as np

from ..arrays import Floats
from ..battery import Batteries, unpack
from ..cells import Cells
from ..efficiency import power_on
from ..jit import lean_kernel
from ..lanes import if_above, larger, rows, smaller, spread, store
from ..physics.step import charge_in, discharge_from

_STEPS = 12  # into which the time is cut for the cells, whose losses change with their charge
_HALVINGS = 30


def sustained_kw(batteries: Batteries, hours: float, charging: bool) -> Floats:
    """The steady AC power that fills or empties each battery from `soc_initial` in so many hours.

    With `physics`, it is the most that the cells keep up to the end, and at most the rating.
    """
    if charging:
        kwh = (batteries.soc_max - batteries.soc_initial) * batteries.energy_kwh
        kw = kwh / batteries.charge_efficiency / hours
    else:
        kw = batteries.initial_kwh * batteries.discharge_efficiency / hours
    if batteries.constant_losses:
        return kw
    step_h = hours if batteries.physics is None else hours / _STEPS
    blocks = batteries.packed(step_h)
    found = rows(len(blocks))
    if batteries.physics is not None:
        cells = batteries.physics.packed(batteries.energy_kwh, batteries.soc_initial, step_h)
        _in_cells(cells, blocks, charging, found)
    elif batteries.curve is not None:
        _on_curve(batteries.curve, blocks, charging, found)
    return np.abs(found.ravel()[: len(batteries)])


@lean_kernel
def _on_curve(curve: Floats, blocks: Floats, charging: bool, found: Floats) -> None:
    for block in range(len(blocks)):
        battery = unpack(blocks[block], block)
        end = battery.usable_kwh if charging else spread(0.0)
        store(found, block, power_on(curve, battery, end - battery.initial_kwh))


@lean_kernel
def _in_cells(cells: Cells, blocks: Floats, charging: bool, found: Floats) -> None:
    for block in range(len(blocks)):
        battery = unpack(blocks[block], block)
        lasts = spread(0.0)
        trial = fails = battery.charge_kw if charging else battery.discharge_kw
        for _ in range(_HALVINGS):
            stored, least = battery.initial_kwh, trial
            for _ in range(_STEPS):
                if charging:
                    power, stored = charge_in(cells, block, battery, stored, trial)
                else:
                    power, stored = discharge_from(cells, block, battery, stored, trial)
                least = smaller(least, power)
            fails = if_above(trial, least, trial, fails)
            lasts = if_above(trial, least, lasts, larger(lasts, trial))
            trial = (lasts + fails) * 0.5
        store(found, block, lasts)
