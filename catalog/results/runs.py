"""A run's folder: Parquet files for each batch, and the manifest that makes them visible."""

import contextlib
import json
import posixpath
import secrets
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import CatalogError
from ..store import Catalog

RUNS = "runs"
MANIFEST = "manifest.json"


class BatchFiles(NamedTuple):
    """One batch's file for each table, by path relative to the catalog, and its scenarios."""

    files: dict[str, str]
    scenarios: int


@dataclass(frozen=True)
class Run:
    """A complete run, as its manifest describes it. Times are ISO 8601, in UTC."""

    run_id: str
    study: str
    started: str
    finished: str
    scenarios: int
    currency: str
    synthetic: bool
    notes: list[str]
    wattsweep_version: str
    files: dict[str, list[str]] = field(repr=False)  # by table
    plan: dict[str, Any] = field(repr=False)

    @property
    def kind(self) -> str:
        return "size" if "sizes" in self.files else "sweep"


def now() -> str:
    """The time as a manifest holds it, in a form that sorts as text."""
    return datetime.now(UTC).isoformat(timespec="microseconds")


def new_run_id() -> str:
    """An id that sorts by time. The study's name stays out of it, since it becomes a path."""
    return f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(4)}"


def write_batch(
    catalog: Catalog, study: str, run_id: str, number: int, tables: dict[str, pa.Table]
) -> dict[str, str]:
    """Write one batch. Writing it again replaces the same files, so a retry is safe."""
    files = {name: f"{RUNS}/{run_id}/{name}-{number:06d}.parquet" for name in tables}
    for name, table in tables.items():
        table = _prepend(table, "run_id", run_id)
        table = _prepend(table, "study", study) if name not in ("monthly", "cash_flows") else table
        catalog.write_atomic(files[name], partial(_write_parquet, table))
    return files


def publish(catalog: Catalog, run: Run) -> None:
    """Make a run visible, once all of its files are found where this process can read them."""
    folder = _folder(catalog, run.run_id)
    present = {posixpath.basename(path) for path in _list(catalog, folder)}
    listed = [path for paths in run.files.values() for path in paths]
    missing = [path for path in listed if posixpath.basename(path) not in present]
    if missing:
        raise CatalogError(
            f"{catalog.url}: the workers wrote {missing[0]}, but it is not here. "
            "Use a catalog that every worker shares: a common file system, or an object store."
        )
    catalog.write_atomic(f"{RUNS}/{run.run_id}/{MANIFEST}", json.dumps(vars(run)).encode())


def discard(catalog: Catalog, run_id: str) -> None:
    """Remove what an unfinished run wrote. Whatever cannot be removed stays invisible."""
    folder = _folder(catalog, run_id)
    with contextlib.suppress(OSError):
        # One by one, because a recursive removal would take the catalog's path for a pattern.
        for path in _list(catalog, folder):
            catalog.fs.rm_file(path)
        catalog.fs.rmdir(folder)


def list_runs(catalog: Catalog) -> list[Run]:
    """Every complete run, oldest first."""
    catalog.check_format()
    found = (_read_manifest(catalog, path) for path in _list(catalog, f"{catalog.root}/{RUNS}"))
    return sorted((run for run in found if run), key=lambda run: (run.finished, run.run_id))


def require_runs(catalog: Catalog) -> list[Run]:
    """Every complete run, oldest first, or an error if there are none."""
    runs = list_runs(catalog)
    if not runs:
        raise CatalogError(
            f"{catalog.url}: this catalog has no results yet. Make some with `wattsweep run STUDY` "
            "or `wattsweep demo`, or choose another catalog with --catalog."
        )
    return runs


def latest_by_study(runs: list[Run], kind: str = "sweep") -> dict[str, Run]:
    """Each study's last run of a kind, from runs that are listed oldest first."""
    return {run.study: run for run in runs if run.kind == kind}


def _folder(catalog: Catalog, run_id: str) -> str:
    return f"{catalog.root}/{RUNS}/{run_id}"


def _list(catalog: Catalog, folder: str) -> list[str]:
    catalog.fs.invalidate_cache()  # Other processes write here.
    try:
        return catalog.fs.ls(folder, detail=False)
    except (FileNotFoundError, NotADirectoryError):
        return []


def _read_manifest(catalog: Catalog, folder: str) -> Run | None:
    path = f"{folder.rstrip('/')}/{MANIFEST}"
    try:
        saved = json.loads(catalog.fs.cat_file(path))
        return Run(**{each.name: saved[each.name] for each in fields(Run)})
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        # Passing over it would show an older run as the latest.
        raise CatalogError(
            f"{path}: this run's manifest cannot be read ({error}). "
            "Restore it, or delete its folder and run the study again."
        ) from error


def _prepend(table: pa.Table, name: str, value: str) -> pa.Table:
    same = pa.DictionaryArray.from_arrays(np.zeros(table.num_rows, np.int8), [value])
    return table.add_column(0, name, same)


def _write_parquet(table: pa.Table, file: Any) -> None:
    # Computed figures hardly repeat: dictionaries and statistics on them cost time and save none.
    labels = [each.name for each in table.schema if not pa.types.is_floating(each.type)]
    repeated = [name for name in labels if name not in ("scenario_id", "position", "dispatch_id")]
    options: dict[str, Any] = {"use_dictionary": repeated, "write_statistics": False}
    pq.write_table(table, file, compression="snappy", **options)
