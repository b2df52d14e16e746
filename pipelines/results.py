"""A finished run, opened from Python."""

import math
import os
from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..catalog.errors import CatalogError
from ..catalog.results.runs import Run, find_run
from ..catalog.results.views import PUBLIC, Backfill, connect
from ..catalog.store import Catalog
from ..scenarios.errors import suggestion
from ..scenarios.simulation.result_columns import result_types
from .errors import UsageError
from .grid_reader import GridReader, LazyColumn

if TYPE_CHECKING:
    import xarray as xr


Chunks = str | int | Mapping[str, Any] | None


class Results:
    """One run of a study. Get it from `run_study` or `open_results`."""

    def __init__(self, catalog: Catalog, run: Run) -> None:
        self._catalog = catalog
        self._run = run
        self.study = run.study
        self.run_id = run.run_id
        self.skipped: list[str] = run.plan["skipped"]
        self.selection = run.selection

    def __repr__(self) -> str:
        label = f", a partial run ({self.selection})" if self.selection else ""
        label += ", synthetic data" * self._run.synthetic
        return f"<Results of {self.study!r}: {self._run.scenarios:,} scenarios{label}>"

    def to_dataframe(self) -> pd.DataFrame:
        """One row a scenario, in grid order, with the columns of the `results` table."""
        with connect(self._catalog, [self._run], backfill=Backfill(result_types())) as database:
            frame = database.sql(f"SELECT {PUBLIC} FROM internal.results ORDER BY position").df()
        frame.attrs = attributes_of(self._run)
        return frame

    def to_xarray(self, chunks: Chunks = None) -> "xr.Dataset":
        """One dimension an axis and one variable a result; NaN where the grid has no scenario.

        With `chunks` nothing is read yet: each variable is a Dask array, and a slice reads only
        the chunks that it touches. Give "auto", one length for every axis, or lengths by axis,
        where -1 is the whole axis and any axis that is left out is cut as for "auto".
        """
        import xarray as xr

        reader = GridReader(self._catalog, self._run)
        if chunks is None and reader.is_mostly_empty:
            raise UsageError(
                f"The axes of {self.study!r} span {math.prod(reader.shape):,} cells for only "
                f'{self._run.scenarios:,} scenarios. Use to_dataframe(), or chunks="auto".'
            )
        if reader.shares_labels:
            raise UsageError(f"Scenarios of {self.study!r} share their labels. Use to_dataframe().")
        names, axes = list(reader.dtypes), reader.axes
        arrays = reader.read(names) if chunks is None else self._lazy(reader, chunks)
        variables = {name: (list(axes), own) for name, own in zip(names, arrays, strict=True)}
        labels = {name: pd.Index(values) for name, values in axes.items()}
        return xr.Dataset(variables, labels, attributes_of(self._run))

    def _lazy(self, reader: GridReader, chunks: Chunks) -> list[Any]:
        from dask.array.core import from_array, normalize_chunks
        from dask.base import tokenize

        given = chunks if isinstance(chunks, Mapping) else dict.fromkeys(reader.axes, chunks)
        lengths = dict(zip(reader.axes, reader.natural_chunks, strict=True))
        for axis, length in given.items():
            if axis not in lengths:
                raise UsageError(f"chunks: {axis!r} is not an axis. {suggestion(axis, lengths)}")
            if length not in ("auto", -1, None) and not _are_lengths(length):
                raise UsageError(f'chunks: give "auto", -1 or a length above 0; got {length!r}.')
        lengths |= {axis: length for axis, length in given.items() if length != "auto"}
        cuts: Any = normalize_chunks(tuple(lengths.values()), reader.shape)
        token = tokenize(self._catalog.url, self.run_id, cuts)
        return [
            from_array(
                LazyColumn(reader, name),
                cuts,
                f"{name}-{token}",
                fancy=False,
                meta=np.empty([0] * len(cuts), dtype),
            )
            for name, dtype in reader.dtypes.items()
        ]


def _are_lengths(given: Any) -> bool:
    lengths = given if isinstance(given, tuple) else (given,)
    return all(isinstance(length, Integral) and int(length) > 0 for length in lengths)


def attributes_of(run: Run) -> dict:
    return {
        "study": run.study,
        "run_id": run.run_id,
        "currency": run.currency,
        "synthetic": int(run.synthetic),  # NetCDF has no booleans.
        "notes": "\n".join(run.notes),
    } | ({"selection": run.selection} if run.selection else {})


def open_results(study_name: str, catalog: str | os.PathLike[str] | None = None) -> Results:
    """The latest complete run of a study, or the run with that id."""
    store = Catalog(catalog)
    run = find_run(store, study_name)
    if "results" not in run.files:
        raise CatalogError(f"{study_name!r} has only been sized. Query the view `sizes`.")
    return Results(store, run)
