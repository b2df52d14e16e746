"""The DuckDB views over a catalog's runs: results, all_results, runs and monthly."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

import duckdb
import pyarrow as pa
from fsspec.implementations.dirfs import DirFileSystem
from fsspec.implementations.local import LocalFileSystem

from ..errors import CatalogError
from ..store import Catalog
from .runs import Run, latest_by_study

INTERNAL_COLUMNS = "position, dispatch_id"
_MONTHLY_LABELS = "study, run_id, scenario_id, building, battery_kwh, battery_kw, strategy, tariff"


class _CatalogFiles(DirFileSystem):
    """The catalog as a file system of its own, so that DuckDB never parses the catalog's path."""

    protocol = "wattsweep"
    cachable = False

    def _join(self, path: Any) -> Any:
        return super()._join(self._strip_protocol(path))

    def glob(self, path: str, *args: Any, **kwargs: Any) -> Any:
        # Manifests name files exactly, and the folder above them is not a pattern.
        return [path]


def quote_name(name: str) -> str:
    """A column's name as SQL."""
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def connect(catalog: Catalog, runs: list[Run]) -> Iterator[duckdb.DuckDBPyConnection]:
    """A database with the four views over `runs`, which are listed oldest first.

    `internal.results` is `all_results` with the columns that the public views hide.
    """
    settings = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    with duckdb.connect(config={**settings}) as database:
        # DuckDB draws its progress bar on standard output, in among the rows.
        database.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        try:
            _create_views(database, _mount(database, catalog), runs)
            yield database
        except (duckdb.Error, FileNotFoundError) as error:
            raise CatalogError(f"{catalog.url}: the results cannot be read. {error}") from error


def _mount(database: duckdb.DuckDBPyConnection, catalog: Catalog) -> str:
    """What to put before a file's relative path for DuckDB to find it."""
    looks_like_pattern = re.search(r"[*?\[\]{}\\]", catalog.root)
    if isinstance(catalog.fs, LocalFileSystem) and not looks_like_pattern:
        return os.path.abspath(catalog.root) + "/"
    database.register_filesystem(_CatalogFiles(catalog.root, catalog.fs))
    return "wattsweep://"


def _create_views(database: duckdb.DuckDBPyConnection, prefix: str, runs: list[Run]) -> None:
    latest = list(latest_by_study(runs).values())
    every_result = _scan(prefix, [path for run in runs for path in run.results_files])
    results = _scan(prefix, [path for run in latest for path in run.results_files])
    monthly = _scan(prefix, [path for run in latest for path in run.monthly_files])
    database.from_arrow(_runs_table(runs, latest)).create("runs")
    database.execute(f"""
        CREATE SCHEMA internal;
        CREATE VIEW internal.results AS FROM {every_result};
        CREATE VIEW all_results AS SELECT * EXCLUDE ({INTERNAL_COLUMNS}) FROM {every_result};
        CREATE VIEW results AS SELECT * EXCLUDE ({INTERNAL_COLUMNS}) FROM {results};
        CREATE VIEW monthly AS
            SELECT {_MONTHLY_LABELS}, months.* EXCLUDE (run_id, dispatch_id)
            FROM {results} JOIN {monthly} AS months USING (run_id, dispatch_id);
    """)


def _scan(prefix: str, paths: list[str]) -> str:
    listed = ", ".join("'" + (prefix + path).replace("'", "''") + "'" for path in paths)
    # Studies have different axes, and a folder called `a=b` is not a partition.
    return f"read_parquet([{listed}], union_by_name = true, hive_partitioning = false)"


def _runs_table(runs: list[Run], latest: list[Run]) -> pa.Table:
    latest_ids = {run.run_id for run in latest}
    return pa.table(
        {
            "study": [run.study for run in runs],
            "run_id": [run.run_id for run in runs],
            "latest": [run.run_id in latest_ids for run in runs],
            "started": [datetime.fromisoformat(run.started) for run in runs],
            "finished": [datetime.fromisoformat(run.finished) for run in runs],
            "scenarios": [run.scenarios for run in runs],
            "currency": [run.currency for run in runs],
            "synthetic": [run.synthetic for run in runs],
            "notes": pa.array(["\n".join(run.notes) or None for run in runs], pa.string()),
            "wattsweep_version": [run.wattsweep_version for run in runs],
        }
    )
