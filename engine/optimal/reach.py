"""How far any schedule can move a site's energy totals."""

import numpy as np

from ..arrays import Floats, Ints
from .ratings import Ratings


def least_net_kwh(net_kw: Floats, step_h: float, ratings: Ratings, steps: Ints) -> float:
    """No schedule imports less than this, net of exports, over these ascending steps.

    In each unbroken run of them, the battery gives at most one filling more than it takes.
    """
    starts = np.flatnonzero(np.diff(steps, prepend=-2) > 1)
    hours = np.diff(starts, append=len(steps)) * step_h
    given = np.minimum(
        hours * ratings.discharge_kw, ratings.usable_kwh * ratings.discharge_efficiency
    )
    return float(net_kw[steps].sum() * step_h - given.sum())
