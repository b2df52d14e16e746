"""Tremblay and Dessaint's (2009) cell voltage, and the losses that follow from it.

With state of charge `s`, capacity `Q` in Ah, and current `i` in A, positive on discharge:

    open = E0 - K Q (1 - s) / s + A exp(-B Q (1 - s))
    V    = open - ohms * i,  ohms = R + K / s discharging, and R + K / (1.1 - s) charging

The form is that of Campana et al. (2021), equations 4 and 5. Steps are long beside the model's
current filter, which is left out. Stored energy changes by `open * i` and the rest is heat, so no
cycle can make energy. For a step that changes stored energy by `x` kWh, the terminals pass

    dc = x + factor * x^2,  factor = ohms / open^2 * nominal_v * Q / (energy_kwh * step_h)
"""

from ..arrays import Floats
from ..battery import Battery
from ..cells import E0, LOSS_SCALE, OHMIC, PER_KWH, POLARISATION, A, B, K
from ..jit import inline
from ..lanes import Lanes, if_above, larger, load, root, smaller, spread

LEAST_SOC = 0.02  # the equations have a pole at 0

_GAUSS = 0.5 - 0.5 / 3**0.5
_ROUNDS = 5


@inline
def exp(x: Lanes) -> Lanes:
    """By arithmetic alone, which stays in lanes. Within 1e-7 of the value from -15 to 15."""
    x = smaller(larger(x, -60.0), 60.0) * (1 / 256)
    y = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(8):
        y = y * y
    return y


@inline
def circuit(cell: Floats, soc: Lanes, direction: Lanes) -> tuple[Lanes, Lanes]:
    """A cell's open-circuit volts and its ohms. A `direction` above zero is charging."""
    soc = larger(soc, LEAST_SOC)
    volts = load(cell, E0) - load(cell, POLARISATION) * (1.0 - soc) / soc
    volts += load(cell, A) * exp(load(cell, B) * (soc - 1.0))
    return volts, load(cell, OHMIC) + load(cell, K) / if_above(direction, 0.0, 1.1 - soc, soc)


@inline
def _loss_factor(cell: Floats, battery: Battery, stored: Lanes, change: Lanes) -> Lanes:
    """`factor`, in 1/kWh, averaged along a step's change by two-point Gauss quadrature."""
    per_kwh, total = load(cell, PER_KWH), spread(0.0)
    for along in (_GAUSS, 1 - _GAUSS):
        volts, ohms = circuit(cell, battery.soc_min + (stored + change * along) * per_kwh, change)
        total += ohms / (volts * volts)
    return total * 0.5 * load(cell, LOSS_SCALE)


@inline
def at_terminals(cell: Floats, battery: Battery, stored: Lanes, change: Lanes) -> Lanes:
    """The DC energy, positive inwards, that changes stored energy by so much in a step."""
    factor = _loss_factor(cell, battery, stored, change)
    change = larger(change, -0.5 / larger(factor, 1e-300))
    return change + factor * change * change


@inline
def exchange(cell: Floats, battery: Battery, stored: Lanes, dc_kwh: Lanes) -> tuple[Lanes, Lanes]:
    """How much of a DC request, positive inwards, the cells meet, and the new stored energy.

    Solves `dc = x + factor * x^2` for `x`, a few times over since `factor` depends on `x`.
    """
    room = battery.usable_kwh - stored
    change = smaller(larger(dc_kwh, 0.0 - stored), room)
    free, factor, least = change, spread(0.0), spread(0.0)
    for _ in range(_ROUNDS):
        factor = _loss_factor(cell, battery, stored, change)
        # Past half the open-circuit voltage, more current gives less power.
        least = larger(0.0 - stored, -0.5 / larger(factor, 1e-300))
        free = 2.0 * dc_kwh / (1.0 + root(larger(1.0 + 4.0 * factor * dc_kwh, 0.0)))
        change = smaller(larger(free, least), room)
    cut = change + factor * change * change
    met = if_above(free, room, cut, if_above(least, free, cut, dc_kwh))
    return met, smaller(stored + change, battery.usable_kwh)


@inline
def worst_charging_share(cell: Floats, battery: Battery) -> Lanes:
    """A lower bound on the share of DC energy that is stored, at any power up to the rating."""
    full = battery.soc_min + battery.usable_kwh * load(cell, PER_KWH)
    volts, _ = circuit(cell, battery.soc_min, spread(1.0))
    _, ohms = circuit(cell, full, spread(1.0))
    most = smaller(battery.charge_kw * battery.gain, battery.usable_kwh)
    return 1.0 / (1.0 + ohms / (volts * volts) * load(cell, LOSS_SCALE) * most)
