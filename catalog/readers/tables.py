"""The one way in for every table, whichever file or workbook it came from."""

from collections.abc import Iterable, Sequence

from ..series import Series
from . import nordpool, timestamped
from .options import Options
from .table import Table, find_table
from .text import Row, split_rows

Rows = Iterable[Sequence[str]]


def read_text_table(text: str, origin: str, options: Options) -> Series:
    return _read(_table(text), origin, options)


def read_rows(rows: Rows, origin: str, options: Options) -> Series:
    """Rows of a workbook, blank ones included, with numbers and dates as Python writes them."""
    return _read(_table(rows), origin, options)


def read_meters(source: str | Rows, origin: str, options: Options, by: str) -> dict[str, Series]:
    """A series for each value in the column `by`, or for each value column if that is 'columns'."""
    table = _table(source)
    names = table.column(by, "--by").cells.unique().to_pylist()
    return {name: _read(table.where(by, name), origin, options) for name in names}


def _table(source: str | Rows) -> Table:
    if isinstance(source, str):
        return find_table(*split_rows(source))
    rows = [Row(line, [cell.strip() for cell in row]) for line, row in enumerate(source, 1)]
    return find_table([row for row in rows if any(row.cells)], ",")


def _read(table: Table, origin: str, options: Options) -> Series:
    return (nordpool if nordpool.recognise(table) else timestamped).read(table, origin, options)
