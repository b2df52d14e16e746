"""The random numbers of a Monte Carlo study. They depend only on its seed and its inputs' names."""

import warnings
from functools import cached_property
from typing import Any

from ...engine.arrays import Floats
from ..schema.distributions import Distribution
from ..schema.study import MonteCarlo


class Sampling:
    """Inputs that share a result column share their draws, so options meet the same luck."""

    def __init__(self, spec: MonteCarlo, columns: set[str]) -> None:
        self.spec, self.inputs = spec, sorted(columns)
        self.size = spec.samples * (len(self.inputs) + 2 if spec.sobol_indices else 1)
        self._values: dict[tuple[str, Distribution], Floats] = {}

    @property
    def problem(self) -> dict[str, Any]:
        """As SALib describes one."""
        count = len(self.inputs)
        return {"num_vars": count, "names": self.inputs, "bounds": [[0, 1]] * count}

    @cached_property
    def _shares(self) -> Floats:
        spec = self.spec
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that a power of 2 would be better
            if spec.sobol_indices:
                from SALib.sample import sobol

                return sobol.sample(
                    self.problem, spec.samples, calc_second_order=False, seed=spec.seed
                )
            from scipy.stats import qmc

            method = qmc.Sobol if spec.method == "sobol" else qmc.LatinHypercube
            return method(len(self.inputs), rng=spec.seed).random(spec.samples)

    def values(self, column: str, distribution: Distribution) -> Floats:
        key = column, distribution
        if key not in self._values:
            if len(self._values) * self.size > 20_000_000:  # a portfolio may have thousands
                self._values.clear()
            self._values[key] = distribution.quantiles(self._shares[:, self.inputs.index(column)])
        return self._values[key]
