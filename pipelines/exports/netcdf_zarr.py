"""One study's grid as NetCDF or Zarr, written a few variables at a time."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...catalog.results.runs import Run
from ...catalog.store import Catalog
from ..errors import UsageError
from ..grid_reader import GridReader
from ..results import attributes_of
from .replacing import not_ours, replacing
from .schema import MARK

VALUES_AT_ONCE = 4_000_000


def write_netcdf(catalog: Catalog, run: Run, path: Path) -> None:
    if path.exists() and not _is_our_netcdf(path):
        raise not_ours(path)
    with replacing(path) as new:
        for part in _parts(catalog, run):
            part.to_netcdf(new, mode="a" if new.exists() else "w", engine="h5netcdf")


def write_zarr(catalog: Catalog, run: Run, path: Path) -> None:
    if path.exists() and not _is_our_zarr(path):
        raise not_ours(path)
    with replacing(path) as new:
        for part in _parts(catalog, run):
            # Format 3 has no settled type for text, nor consolidated metadata.
            part.to_zarr(new, mode="a" if new.exists() else "w", zarr_format=2)


def _is_our_netcdf(path: Path) -> bool:
    try:
        with xr.open_dataset(path, engine="h5netcdf") as old:
            return old.attrs.get("source") == MARK and set(old.variables) <= _listed(old.attrs)
    except (OSError, ValueError):
        return False


def _is_our_zarr(path: Path) -> bool:
    try:
        attributes = json.loads((path / ".zattrs").read_bytes())
    except (OSError, ValueError):
        return path.is_dir() and not any(path.iterdir())
    own = _listed(attributes) | {".zattrs", ".zgroup", ".zmetadata"}
    return attributes.get("source") == MARK and {each.name for each in path.iterdir()} <= own


def _listed(attributes: dict[Any, Any]) -> set[str]:
    return set(str(attributes.get("columns", "")).split("\n"))


def _parts(catalog: Catalog, run: Run) -> Iterator[xr.Dataset]:
    """Datasets on the same coordinates, which together hold every column of `results`."""
    reader = GridReader(catalog, run)
    axes, cells, names = reader.axes, math.prod(reader.shape), list(reader.dtypes)
    if reader.is_mostly_empty:
        raise _no_grid(run, f"its axes span {cells:,} cells, nearly all empty")
    if reader.shares_labels:
        raise _no_grid(run, "some of its scenarios share their labels")
    attributes = attributes_of(run) | {"source": MARK, "columns": "\n".join([*axes, *names])}
    coordinates = {name: _coordinate(labels) for name, labels in axes.items()}
    step = max(1, VALUES_AT_ONCE // cells)
    for some in (names[first : first + step] for first in range(0, len(names), step)):
        arrays = zip(some, reader.read(some), strict=True)
        variables = {name: (list(axes), _storable(values)) for name, values in arrays}
        yield xr.Dataset(variables, coordinates, attributes)


def _coordinate(labels: list[Any]) -> np.ndarray:
    if any(isinstance(label, str) for label in labels):
        return np.array(["" if label is None else str(label) for label in labels], object)
    return np.array([np.nan if label is None else label for label in labels])


def _storable(values: np.ndarray) -> np.ndarray:
    """Neither format has a null for text."""
    return np.where(pd.isna(values), "", values) if values.dtype == object else values


def _no_grid(run: Run, reason: str) -> UsageError:
    return UsageError(f"{run.study!r} makes no grid: {reason}. Export it to Parquet instead.")
