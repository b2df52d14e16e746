"""The grid as a labelled xarray Dataset, and what is left of one as a `Selection`."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...engine.arrays import Flags, Ints
from ..errors import StudyError
from .grid import Factor, Grid
from .selection import DIMENSION_OF, DIMENSIONS, SITE, TARIFF, Selection, reduced

_MOST_CELLS = 1_000_000  # in one mask
_MOST_SHOWN = 6


def dataset_of(grid: Grid, **attributes: Any) -> xr.Dataset:
    masks: dict[str, xr.Variable] = {}
    for factor in grid.factors:
        if factor.label:
            masks |= _masks_of(factor, factor.label)
    masks["tariff_allowed"] = xr.Variable(("building", "tariff"), grid.allowed)
    coords = {
        name: np.array(values, object if name in grid.text_axes else None)
        if None not in values or name in grid.text_axes
        else np.array(values, float)
        for name, values in grid.axes.items()
    }
    return xr.Dataset(masks, coords, attrs=attributes | {"scenarios": grid.size})


def _masks_of(factor: Factor[Any], label: str) -> dict[str, xr.Variable]:
    """Which values belong to which member. A large portfolio has a mask for each axis."""
    groups = {f"{label}_used": list(factor.axes)}
    if label == "building" and math.prod(map(len, factor.axes.values())) > _MOST_CELLS:
        groups = {f"{name}_used": list(dict.fromkeys([label, name])) for name in factor.axes}
    masks = {}
    for name, axes in groups.items():
        used = np.zeros([len(factor.axes[axis]) for axis in axes], bool)
        used[tuple(factor.codes[axis] for axis in axes)] = True
        masks[name] = xr.Variable(axes, used)
    return masks


def labels_along(part: xr.Dataset | xr.DataArray, axis: str) -> list[Any]:
    """As plain values. None stands for the members that lack the axis."""
    return [None if pd.isna(v) else v for v in np.atleast_1d(part[axis].to_numpy()).tolist()]


def some_of(labels: Iterable[Any]) -> str:
    texts = [
        "(none)" if v is None else f"{v:.10g}" if isinstance(v, float) else str(v) for v in labels
    ]
    if len(texts) > _MOST_SHOWN:
        texts = [*texts[: _MOST_SHOWN - 2], "...", texts[-1]]
    return ", ".join(texts)


def selection_of(grid: Grid, part: Any) -> Selection | None:
    """The scenarios that are left in `part`, or None if that is all of them.

    `part` is the grid's Dataset after `sel`, `isel`, `where` or the like, perhaps with more masks
    assigned to it; or one mask alone. A cell of a mask that is false or NaN is left out.
    """
    _check_form(grid, part)
    places = {name: _places(grid, part, name) for name in grid.axes if name in part.coords}
    masks, words = [], []
    for name, own in places.items():
        if (own < 0).any():
            masks.append(_over_factors(grid, [name], own >= 0, {name: np.arange(len(own))}))
            words.append(f"{name}={some_of(labels_along(part, name))}")
    ruling = [*masks, _over_factors(grid, ["building", "tariff"], grid.allowed, None)]
    for axes, kept in _conditions(part):
        mask = _over_factors(grid, axes, kept, places)
        if _drops_more(mask, ruling):
            masks.append(mask)
            words.append(f"a mask on {', '.join(axes)}" if axes else "a mask")
    selection = Selection(grid, masks, "; ".join(dict.fromkeys(words)), grid.size)
    if not selection.size:
        raise StudyError(
            f"The selection ({selection.words}) holds no scenario. An axis may belong to only "
            "some buildings, batteries, strategies or tariffs: `wattsweep check` shows which."
        )
    return selection if selection.size < grid.size else None


def _drops_more(mask: Flags, ruling: list[Flags]) -> bool:
    """False for the grid's own masks, which drop only what does not exist or is dropped already."""
    spanned = np.array(mask.shape) > 1
    spanned[[SITE, TARIFF]] = spanned[[SITE, TARIFF]].any()
    dropped = ~mask
    for other in ruling:
        if not (np.array(other.shape) > 1)[~spanned].any():
            dropped = dropped & other
    return bool(dropped.any())


def _check_form(grid: Grid, part: Any) -> None:
    if not isinstance(part, xr.Dataset | xr.DataArray):
        raise StudyError(
            "`grid` must be a part of `study_grid(study)` or a mask on it; "
            f"got {type(part).__name__}."
        )
    scalars = (name for name, values in part.coords.items() if not values.ndim)
    for name in (*part.dims, *scalars):
        if name not in grid.axes:
            raise StudyError(
                f"`grid` has {name!r}, which is not an axis of this study. Its axes are "
                f"{', '.join(grid.axes)}. To choose pairs of values, use a mask."
            )
        if name not in part.coords or not part[name].size:
            raise StudyError(f"`grid` has no value of {name!r} left, and so holds no scenario.")
    for name, values in grid.axes.items():
        if isinstance(part, xr.Dataset) and len(values) > 1 and name not in part.coords:
            raise StudyError(
                f"`grid` has lost the axis {name!r}, so it does not say which of its values to "
                "run. Select from this study's `study_grid`, and without `drop=True`."
            )


def _places(grid: Grid, part: Any, name: str) -> Ints:
    """For each value of an axis, where it is in `part`, or -1."""
    codes = {label: code for code, label in enumerate(grid.axes[name])}
    places = np.full(len(codes), -1)
    for place, label in enumerate(labels_along(part, name)):
        if label not in codes:
            raise StudyError(
                f"`grid` has {name} = {label!r}, but the study has only {some_of(codes)}. "
                "A grid chooses among the study's scenarios: add new values to the study."
            )
        places[codes[label]] = place
    return places


def _conditions(part: Any) -> Iterator[tuple[list[str], Flags]]:
    """Each mask as two, since `where` spreads its condition over a mask's other axes as NaN."""
    variables = part.data_vars.values() if isinstance(part, xr.Dataset) else [part]
    for variable in variables:
        values = variable.to_numpy()
        missing = pd.isna(values)
        if not (missing | (values == 0) | (values == 1)).all():
            name = "" if variable.name is None else f" {variable.name!r}"
            raise StudyError(f"The mask{name} in `grid` must hold only true and false.")
        for kept in map(reduced, (np.asarray(~missing), np.asarray(missing | (values == 1)))):
            if not kept.all():
                sizes = zip(variable.dims, kept.shape, strict=True)
                yield [str(name) for name, size in sizes if size > 1], kept.squeeze()


def _over_factors(
    grid: Grid, axes: list[str], kept: Flags, places: dict[str, Ints] | None
) -> Flags:
    """From a mask over some axes to one over `DIMENSIONS`. True for a value that is not in it."""
    index, absent = [], np.zeros([1] * len(DIMENSIONS), bool)
    for name in axes:
        field, codes = grid.codes[name]
        if field not in DIMENSION_OF:
            raise StudyError(
                "`sample` cannot be selected, since a spread needs all of its samples. "
                "Lower `monte_carlo.samples` instead."
            )
        shape = [-1 if dimension == DIMENSION_OF[field] else 1 for dimension in DIMENSIONS]
        index.append((codes if places is None else places[name][codes]).reshape(shape))
        absent = absent | (index[-1] < 0)
    return kept[tuple(index)] | absent
