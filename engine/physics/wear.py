"""One step of the cells' temperature, calendar ageing and cycle ageing."""

from ..arrays import Floats
from ..cells import (
    BANDS,
    CALENDAR_A2,
    CALENDAR_B,
    CALENDAR_C,
    CALENDAR_SQUARED,
    CYCLE_FADE,
    DECAY,
    DEPTHS,
    HIGHS,
    HOTTEST,
    KELVIN,
    LOWS,
    MEAN_DECAY,
    RISE,
    ROOM,
    TEMPERATURE,
    WEIGHTS,
)
from ..jit import inline
from ..lanes import Lanes, larger, load, smaller, store
from .voltage import exp

_REFERENCE_K = 296.0


@inline
def warm(cell: Floats, outside_c: float, heat_kwh: Lanes) -> Lanes:
    """One thermal mass, solved exactly for steady heat. Returns the step's mean temperature in C.

    `C dT/dt = heat - H (T - surroundings)`, with `C` in J/K, `H` in W/K and heat in W. So `T`
    closes on `surroundings + heat / H` as `exp(-t H / C)`. Campana et al. (2021, section 2.5) also
    use one lump, but print no equation for it.
    """
    settled = load(cell, ROOM) + outside_c + heat_kwh * load(cell, RISE)
    gap = load(cell, TEMPERATURE) - settled
    end = settled + gap * load(cell, DECAY)
    store(cell, TEMPERATURE, end)
    store(cell, HOTTEST, larger(load(cell, HOTTEST), end))
    return settled + gap * load(cell, MEAN_DECAY)


@inline
def age_by_calendar(cell: Floats, celsius: Lanes, soc: Lanes) -> None:
    """Calendar fade, as a share of nameplate energy (Campana et al. 2021, equation 6).

        fade = k sqrt(days),  k = a exp(b (1/T - 1/296)) exp(c (soc/T - 1/296)),  T in kelvin

    It grows at `k^2 / (2 fade)`, so under a changing `k` its square gains `k^2` a day.
    """
    per_k = 1.0 / (celsius + KELVIN)
    by_heat = load(cell, CALENDAR_B) * (per_k - 1 / _REFERENCE_K)
    by_charge = load(cell, CALENDAR_C) * (soc * per_k - 1 / _REFERENCE_K)
    added = load(cell, CALENDAR_A2) * exp(2.0 * (by_heat + by_charge))
    store(cell, CALENDAR_SQUARED, load(cell, CALENDAR_SQUARED) + added)


@inline
def age_by_cycling(cell: Floats, soc: Lanes) -> None:
    """Cycle fade, as a share of nameplate energy, by a rainflow count with no stack.

        fade of one cycle = RATED_FADE / cycle_life * (depth / cycle_depth) ^ depth_exponent

    The power law is our assumption. The state of charge drags a window of each depth along. The
    window travels as far as the rainflow half cycles exceed that depth, in sum, and the weights
    turn those sums into fade.
    """
    fade = load(cell, CYCLE_FADE)
    for band in range(BANDS):
        depth = DEPTHS[band]
        low, high = smaller(load(cell, LOWS + band), soc), larger(load(cell, HIGHS + band), soc)
        fade += load(cell, WEIGHTS + band) * larger(high - low - depth, 0.0)
        store(cell, LOWS + band, larger(low, soc - depth))
        store(cell, HIGHS + band, smaller(high, soc + depth))
    store(cell, CYCLE_FADE, fade)
