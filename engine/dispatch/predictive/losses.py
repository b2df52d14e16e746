"""Efficiencies as each battery has shown them, where a curve or the cells make them vary."""

from ...arrays import Floats
from ...jit import inline
from ...lanes import Lanes, if_above, larger, load, store
from ...optimal.ratings import RatingsTable

_TAKEN, _GAINED, _GIVEN, _DRAWN, LOSS_ROWS = range(5)
_KEPT = 0.9  # of the tallies, from one day to the next
_ENOUGH = 0.1  # of the usable energy, before a tally is believed
_POOREST = 0.5


@inline
def tally(losses: Floats, net_kw: float, grid_kw: Lanes, hours: float, change_kwh: Lanes) -> None:
    """Only steps that import count: in the rest, curtailment can hide the battery's power."""
    counts, ac_kwh = if_above(grid_kw, -1e-9, 1.0 * (net_kw > 0), 0.0), (grid_kw - net_kw) * hours
    for row, kwh in (
        (_TAKEN, ac_kwh),
        (_GAINED, change_kwh),
        (_GIVEN, 0.0 - ac_kwh),
        (_DRAWN, 0.0 - change_kwh),
    ):
        store(losses, row, load(losses, row) + larger(kwh, 0.0) * counts)


@inline
def revise_efficiencies(losses: Floats, ratings: RatingsTable) -> None:
    for lane in range(len(ratings)):
        enough = max(ratings[lane]["usable_kwh"] * _ENOUGH, 1e-9)
        if losses[_TAKEN, lane] > enough:
            share = losses[_GAINED, lane] / losses[_TAKEN, lane]
            ratings[lane]["charge_efficiency"] = min(max(share, _POOREST), 1.0)
        if losses[_DRAWN, lane] > enough:
            share = losses[_GIVEN, lane] / losses[_DRAWN, lane]
            ratings[lane]["discharge_efficiency"] = min(max(share, _POOREST), 1.0)
    for row in range(LOSS_ROWS):
        store(losses, row, load(losses, row) * _KEPT)
