"""An uncertain number: a distribution in place of a value."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...engine.arrays import Floats

PARAMETERS = {
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
}
_TAIL = 1e-9  # an unbounded distribution is cut this far from each end: six standard deviations


@dataclass(frozen=True)
class Distribution:
    """Truncated to the range that its key allows."""

    kind: str
    parameters: tuple[float, ...]
    least: float
    most: float
    whole: bool

    def as_written(self) -> dict[str, list[float]]:
        return {self.kind: list(self.parameters)}

    def __bool__(self) -> bool:
        return True

    @property
    def support(self) -> tuple[float, ...]:
        return tuple(self.quantiles(np.array([0.0, 1.0])).tolist())

    def quantiles(self, shares: Floats) -> Floats:
        from scipy.special import ndtr, ndtri

        low, high = self.parameters[0], self.parameters[-1]
        if self.kind == "uniform" and self.whole:
            return np.minimum(np.floor(low + shares * (high - low + 1)), high)
        if self.kind == "uniform":
            return low + shares * (high - low)
        if self.kind == "triangular":
            mode, width = self.parameters[1], high - low
            rising = low + np.sqrt(shares * width * (mode - low))
            falling = high - np.sqrt((1 - shares) * width * (high - mode))
            values = np.where(shares * width < mode - low, rising, falling)
        else:
            centre, spread, ends = low, high, np.array([self.least, self.most])
            if self.kind == "lognormal":
                centre, ends = math.log(centre), np.log(np.maximum(ends, 1e-300))
            first, last = ndtr((ends - centre) / spread)
            values = centre + spread * ndtri(first + shares.clip(_TAIL, 1 - _TAIL) * (last - first))
            values = np.exp(values) if self.kind == "lognormal" else values
        return np.clip(values.round() if self.whole else values, self.least, self.most)


def parameters_of(
    value: dict[str, Any], number: Callable[[Any], float], allowed: Callable[[Any], float]
) -> tuple[str, tuple[float, ...]]:
    """`allowed` checks a value that the key itself could take."""
    kind = next(key for key in value if key in PARAMETERS)
    names, given = PARAMETERS[kind], value[kind]
    if len(value) > 1 or not isinstance(given, list | tuple) or len(given) != len(names):
        raise ValueError(f"must be written {{{kind}: [{', '.join(names)}]}}.")
    if names[0] == "low":
        parameters = tuple(map(allowed, given))
        if list(parameters) != sorted(parameters) or parameters[0] == parameters[-1]:
            raise ValueError(f"must have {', '.join(names)} in rising order.")
        return kind, parameters
    parameters = allowed(given[0]), number(given[1])
    if parameters[1] <= 0 or (kind == "lognormal" and parameters[0] <= 0):
        raise ValueError(f"must have a positive {names[1] if parameters[1] <= 0 else names[0]}.")
    return kind, parameters
