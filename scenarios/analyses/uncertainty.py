"""What the samples of one option say: the spread of a figure, and which inputs drive it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...engine.arrays import Floats
from ..grid.sampling import Sampling

_RESAMPLES = 50  # for the confidence interval of a Sobol index


def spread(values: Floats) -> dict[str, Any]:
    p10, p50, p90 = np.percentile(values, [10, 50, 90]).tolist()
    return {
        "samples": len(values),
        "mean": float(values.mean()),
        "sd": float(values.std(ddof=1)),
        "p10": p10,
        "p50": p50,
        "p90": p90,
        "share_positive": float((values > 0).mean()),
    }


def _varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * max(np.abs(values).max(), 1e-3))


def sensitivities(
    sampling: Sampling, inputs: dict[str, Floats], values: Floats
) -> Iterator[dict[str, Any]]:
    """For each input that varies here. A measure is NaN where the figure does not."""
    from scipy.stats import rankdata

    varies, ranks = _varies(values), rankdata(values)
    indices: Any = dict.fromkeys(("S1", "ST", "ST_conf"), np.full(len(sampling.inputs), np.nan))
    if varies and sampling.spec.sobol_indices:
        from SALib.analyze import sobol

        options = {"calc_second_order": False, "num_resamples": _RESAMPLES, "seed": 1}
        indices = sobol.analyze(sampling.problem, values, **options)
    for number, name in enumerate(sampling.inputs):
        own = inputs[name]
        if not np.isnan(own).any() and np.ptp(own) > 0:
            yield {
                "input": name,
                "pearson": np.corrcoef(own, values)[0, 1] if varies else np.nan,
                "spearman": np.corrcoef(rankdata(own), ranks)[0, 1] if varies else np.nan,
                "sobol_first": indices["S1"][number],
                "sobol_total": indices["ST"][number],
                "sobol_total_margin": indices["ST_conf"][number],
            }
