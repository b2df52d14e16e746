"""A finished run, opened from Python."""

import math
import os
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..catalog.errors import CatalogError
from ..catalog.results.runs import Run, find_run
from ..catalog.results.views import INTERNAL_COLUMNS, connect
from ..catalog.store import Catalog
from ..scenarios.planning.plan import Plan
from .errors import UsageError

if TYPE_CHECKING:
    import xarray as xr

# A ragged grid is padded to the product of its axes, which can be far larger than the study.
MAX_PADDED_CELLS = 20_000_000


class Results:
    """One run of a study. Get it from `run_study` or `open_results`."""

    def __init__(self, catalog: Catalog, run: Run) -> None:
        self._catalog = catalog
        self._run = run
        self.study = run.study
        self.run_id = run.run_id
        self.skipped: list[str] = run.plan["skipped"]

    def __repr__(self) -> str:
        label = ", synthetic data" if self._run.synthetic else ""
        return f"<Results of {self.study!r}: {self._run.scenarios:,} scenarios{label}>"

    def to_dataframe(self) -> pd.DataFrame:
        """One row a scenario, in grid order, with the columns of the `results` table."""
        with connect(self._catalog, [self._run]) as database:
            frame = database.sql(
                f"SELECT * EXCLUDE ({INTERNAL_COLUMNS}) FROM internal.results ORDER BY position"
            ).df()
        frame.attrs = attributes_of(self._run)
        return frame

    def to_xarray(self) -> "xr.Dataset":
        """One dimension an axis and one variable a result; NaN where the grid has no scenario."""
        import xarray as xr

        axes = Plan.from_record(self._run.plan).axes
        shape = tuple(len(values) for values in axes.values())
        if math.prod(shape) > max(MAX_PADDED_CELLS, self._run.scenarios):
            raise UsageError(
                f"The axes of {self.study!r} span {math.prod(shape):,} cells for only "
                f"{self._run.scenarios:,} scenarios. Use to_dataframe()."
            )
        frame = self.to_dataframe().drop(columns=["study", "run_id"])
        labels = {name: pd.Index(values) for name, values in axes.items()}
        places = [places_on_axis(axes[name], pd.Series(frame.pop(name))) for name in axes]
        cells = np.ravel_multi_index(places, shape)
        if len(np.unique(cells)) < len(cells):
            raise UsageError(f"Scenarios of {self.study!r} share their labels. Use to_dataframe().")
        variables = {
            name: (list(axes), spread_over(column, cells, shape)) for name, column in frame.items()
        }
        return xr.Dataset(variables, labels, attributes_of(self._run))


def attributes_of(run: Run) -> dict:
    return {
        "study": run.study,
        "run_id": run.run_id,
        "currency": run.currency,
        "synthetic": int(run.synthetic),  # NetCDF has no booleans.
        "notes": "\n".join(run.notes),
    }


def open_results(study_name: str, catalog: str | os.PathLike[str] | None = None) -> Results:
    """The latest complete run of a study, or the run with that id."""
    store = Catalog(catalog)
    run = find_run(store, study_name)
    if run.kind != "sweep":
        raise CatalogError(f"{study_name!r} has only been sized. Query the view `sizes`.")
    return Results(store, run)


def places_on_axis(labels: list, column: pd.Series) -> np.ndarray:
    """Where each row lies along an axis. A null belongs to the label None."""
    codes, values = pd.factorize(column, use_na_sentinel=False)
    place = {label: index for index, label in enumerate(labels)}
    return np.array([place[None if pd.isna(value) else value] for value in values])[codes]


def spread_over(column: pd.Series, cells: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        grid = np.full(math.prod(shape), np.nan)
        grid[cells] = column.to_numpy(float, na_value=np.nan)
    else:
        grid = np.full(math.prod(shape), None, object)
        grid[cells] = column.astype(object).where(column.notna(), None).to_numpy()
    return grid.reshape(shape)
