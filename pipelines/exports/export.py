"""Choose the runs to export, and hand them to the target's writer."""

from collections.abc import Sequence

from ...catalog.results.runs import Run, require_runs
from ...catalog.store import Catalog
from ..errors import UsageError
from ..queries.latest import latest_sweeps
from .duckdb_file import write_duckdb
from .folders import write_csv, write_parquet
from .star import Star
from .target import Format, Target
from .workbook import write_xlsx

_FILE_WRITERS = {
    Format.PARQUET: write_parquet,
    Format.CSV: write_csv,
    Format.DUCKDB: write_duckdb,
    Format.XLSX: write_xlsx,
}


def export(catalog: Catalog, target: Target, studies: Sequence[str] = ()) -> list[Run]:
    """Write the latest run of these studies, or of all, and return the runs written."""
    runs = latest_sweeps(catalog, require_runs(catalog), studies)
    if target.is_grid:
        _write_grid(catalog, runs, target)
    else:
        _write_star(Star(catalog, runs), target)
    return runs


def _write_grid(catalog: Catalog, runs: list[Run], target: Target) -> None:
    from .netcdf_zarr import write_netcdf, write_zarr

    if len(runs) > 1:
        raise UsageError(
            f"{target.label}: a grid holds one study. Choose it with --study, from "
            f"{', '.join(repr(run.study) for run in runs)}."
        )
    (write_zarr if target.format is Format.ZARR else write_netcdf)(catalog, runs[0], target.path)


def _write_star(star: Star, target: Target) -> None:
    if target.format is Format.POSTGRES:
        from .postgres import write_postgres  # which needs an extra

        write_postgres(star, target)
    else:
        _FILE_WRITERS[target.format](star, target.path)
