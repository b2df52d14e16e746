"""The array types that the engine passes around, and arithmetic that all of it needs."""

from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def add_up(rows: Floats) -> Floats:
    """Sum over the first axis in order. NumPy's own order depends on the array's shape."""
    return np.add.accumulate(rows)[-1] if rows[0].size < 64 else reduce(np.add, rows)


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """NaN, for "undefined", where the divisor is not positive."""
    return np.divide(top, np.where(np.greater(bottom, 0), bottom, np.nan))
