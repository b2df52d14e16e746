"""The rows of the star schema, read from the catalog a batch at a time."""

import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial

import duckdb
import pyarrow as pa

from ...catalog.results.runs import Run
from ...catalog.results.views import Backfill, connect, quote_name, quote_text
from ...catalog.store import Catalog
from ..ranking.decisions import decision_table
from .schema import FACT_SCENARIO, SCENARIO_AXIS, SQL_TYPES, Table

BATCH_ROWS = 32_768
MEMORY_LIMIT = "512MB"  # Past this, DuckDB's joins spill to a temporary folder.

# A key is a hash of what it stands for, so it is the same in every export.
_KEYS = {
    "scenario_key": ("study", "scenario_id"),
    "site_key": ("building",),
    "battery_key": ("battery", "battery_kwh", "battery_kw"),
    "strategy_key": ("strategy",),
    "tariff_key": ("tariff",),
}
_MAIN_AXES = {"building", "battery", "battery_kwh", "battery_kw", "strategy", "tariff"}


class Star:
    """Runs are read one by one, since two studies may give one axis different types."""

    def __init__(self, catalog: Catalog, runs: list[Run]) -> None:
        self._catalog, self._runs = catalog, runs

    def count(self, table: Table) -> int:
        if table.is_dimension:
            return sum(map(len, self.batches(table)))
        counts = self._read(table, "SELECT count(*) FROM ({})")
        return sum(batch[0][0].as_py() for batch in counts)

    def batches(self, table: Table) -> Iterator[pa.RecordBatch]:
        seen: set[str] = set()
        with closing(self._read(table, "{}")) as batches:
            for batch in batches:
                if table.is_dimension:  # whose members studies share
                    keys = batch[table.key].to_pylist()
                    batch = batch.filter(pa.array([key not in seen for key in keys], pa.bool_()))
                    seen.update(keys)
                yield batch.cast(table.schema)

    def _read(self, table: Table, wrapper: str) -> Generator[pa.RecordBatch, None, None]:
        for run in self._runs:
            with _bounded(self._catalog, run, table.view == "decisions") as database:
                for sql in _selects(database, table, run):
                    yield from database.sql(wrapper.format(sql)).to_arrow_reader(BATCH_ROWS)


@contextmanager
def _bounded(catalog: Catalog, run: Run, decided: bool) -> Iterator[duckdb.DuckDBPyConnection]:
    backfill = Backfill(decide=partial(decision_table, catalog) if decided else None)
    with (
        tempfile.TemporaryDirectory() as spill,
        connect(catalog, [run], True, backfill) as database,
    ):
        # Each thread needs memory of its own, and the writers keep only one busy.
        database.execute(
            f"SET threads = 2; SET memory_limit = '{MEMORY_LIMIT}'; "
            f"SET temp_directory = {quote_text(spill)}"
        )
        yield database


def _selects(database: duckdb.DuckDBPyConnection, table: Table, run: Run) -> list[str]:
    results = database.sql("FROM results")
    if table is SCENARIO_AXIS:
        return [
            _axis_select(name, str(kind) != "VARCHAR")
            for name, kind in zip(results.columns, results.types, strict=True)
            if name not in _MAIN_AXES and name not in FACT_SCENARIO.columns
        ]
    labels = "results"
    if "battery" not in results.columns:
        labels = "(SELECT *, NULL::text AS battery FROM results)"
    keys = ", ".join(f"{_key(name)} AS {name}" for name in _KEYS if name in table.columns)
    if table.view == "runs":
        source = "runs"
    elif table.view == "decisions":
        source = f"""(SELECT * REPLACE (if(scenario_id IS NULL, NULL, scenario_key) AS scenario_key)
            FROM (SELECT *, {keys} FROM decisions))"""
    elif table.is_dimension:
        members = ", ".join(name for name in table.columns if name != table.key)
        source = f"(SELECT DISTINCT {members} FROM {labels})"
        source = f"(SELECT *, {keys} FROM {source} ORDER BY {members})"
    elif table.view == "results":
        source = f"(SELECT *, {keys} FROM {labels})"
    else:  # Hashing is slow, so it is done once for each scenario and not for each of its rows.
        source = f"{table.view} JOIN (SELECT scenario_id, {keys} FROM {labels}) USING (scenario_id)"
    values = {name: quote_name(name) for name in database.sql(f"FROM {source}").columns}
    values |= _constants(run)
    columns = ", ".join(
        f"({values.get(name, 'NULL')})::{SQL_TYPES[kind]} AS {quote_name(name)}"
        for name, kind in table.columns.items()
    )
    return [f"SELECT {columns} FROM {source}"]


def _axis_select(name: str, numeric: bool) -> str:
    column = quote_name(name)
    number, text = (column, "NULL") if numeric else ("NULL", column)
    return f"""SELECT {_key("scenario_key")} AS scenario_key, {quote_text(name)} AS axis,
        {number}::double AS value_number, {text}::text AS value_text
        FROM results WHERE {column} IS NOT NULL"""


def _key(name: str) -> str:
    """The letter in front stops a spreadsheet from reading `12e4…` as a number."""
    # With its length before each part, no two lists of parts make the same text.
    parts = ", ".join(f"length({part}::text), ':', {part}" for part in _KEYS[name])
    return f"'k' || left(md5(concat({parts})), 20)"


def _constants(run: Run) -> dict[str, str]:
    study = run.plan["study"]
    return {
        "currency": quote_text(run.currency),
        "synthetic": str(run.synthetic),
        "partial": str(run.selection is not None),
        "period_start": quote_text(study["period"]["start"]),
        "period_end": quote_text(study["period"]["end"]),
        "timezone": quote_text(study["timezone"]),
    }
