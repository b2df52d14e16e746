"""Changing a series' step without changing its energy."""

import numpy as np

from .series import Floats


def resample(values: Floats, source_s: int, lead_s: int, step_s: int, steps: int) -> Floats:
    """Time-weighted means over `steps` intervals of `step_s`.

    `values` hold for `source_s` each, start `lead_s` before the first interval and cover the last.
    """
    if lead_s == 0 and step_s % source_s == 0:
        return values.reshape(steps, -1).mean(axis=1)
    edges = lead_s + step_s * np.arange(steps + 1)
    if source_s % step_s == 0 and lead_s % step_s == 0:
        return values[edges[:-1] // source_s]
    # Summing piece by piece avoids the rounding that differences of a running total would bring.
    cuts = np.union1d(edges, np.arange(source_s, edges[-1], source_s))
    pieces = values[cuts[:-1] // source_s] * np.diff(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, edges[:-1])) / step_s
