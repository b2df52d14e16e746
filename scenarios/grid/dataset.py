"""The grid as a labelled xarray Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import StudyError
from ..schema.study import Study
from .grid import Factor, Grid


def _in_use(factor: Factor[Any]) -> xr.Variable:
    axes = factor.axes
    used = np.zeros([len(values) for values in axes.values()], bool)
    positions = {name: {value: i for i, value in enumerate(axes[name])} for name in axes}
    for piece in factor.pieces(range(factor.size)):
        labels = factor.labels(piece)
        at = (np.vectorize(positions[name].get, [int])(labels[name]) for name in axes)
        used[tuple(at)] = True
    return xr.Variable(tuple(axes), used)


def study_grid(study: Study) -> xr.Dataset:
    """A study's scenarios, with one dimension for each axis. No data is read.

    An axis may belong to some buildings, products, strategies or tariffs only, so a mask for each
    of these marks the combinations that are run. A scenario exists where all the masks are true.
    """
    if study.portfolio:
        raise StudyError(
            "A portfolio's sites are known only once it is run. Use `Results.to_xarray`."
        )
    grid = Grid(study)
    masks = {f"{f.label}_used": _in_use(f) for f in grid.factors if f.label}
    allowed = [
        [name in (b.tariffs or study.tariffs) for name in study.tariffs]
        for b in study.buildings.values()
    ]
    masks["tariff_allowed"] = xr.Variable(("building", "tariff"), allowed)
    coords = {
        name: [np.nan if value is None else value for value in values]
        if not any(isinstance(value, str) for value in values)
        else np.array(values, object)
        for name, values in grid.axes.items()
    }
    return xr.Dataset(masks, coords, attrs={"study": study.name, "scenarios": grid.size})
