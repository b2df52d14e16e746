"""The command line's `--only AXIS=VALUES`, as a selection of the grid's Dataset."""

import csv
import math
from collections.abc import Sequence
from typing import Any

import xarray as xr

from ..errors import StudyError, suggestion
from .dataset import labels_along, some_of

_NULLS = ("(none)", "none", "null")


def only(grid: xr.Dataset, flags: Sequence[str]) -> xr.Dataset:
    """Values of one axis add up, and different axes must all match."""
    places: dict[str, set[int]] = {}
    for flag in flags:
        axis, equals, text = (part.strip() for part in flag.partition("="))
        if not (equals and text):
            raise StudyError(f"--only {flag!r}: write AXIS=VALUES, such as battery_kwh=50,100.")
        if axis not in grid.dims:
            raise StudyError(
                f"--only: {axis!r} is not an axis. {suggestion(axis, map(str, grid.dims))}"
            )
        labels = labels_along(grid, axis)
        # A name may hold a comma itself. In a list, such a name needs double quotes.
        words = [text] if text in labels else next(csv.reader([text], skipinitialspace=True))
        found = (_place(grid, axis, labels, word.strip()) for word in words)
        places.setdefault(axis, set()).update(found)
    return grid.isel({axis: sorted(own) for axis, own in places.items()})


def _place(grid: xr.Dataset, axis: str, labels: list[Any], word: str) -> int:
    if word in labels:
        return labels.index(word)
    if word.lower() in _NULLS and None in labels:
        return labels.index(None)
    try:
        number = float(word)
    except ValueError:
        number = math.nan
    gaps = {abs(v - number): i for i, v in enumerate(labels) if isinstance(v, int | float)}
    if gaps and math.isfinite(number) and min(gaps) <= 1e-9 * abs(number):  # as `check` prints it
        return gaps[min(gaps)]
    for reason in grid.attrs.get("skipped", "").splitlines():
        if axis == "building" and f", {word!r}: " in reason:
            raise StudyError(f"--only: this site cannot be run. {reason}")
    raise StudyError(f"--only: the axis {axis} has no value {word!r}. It has {some_of(labels)}.")
