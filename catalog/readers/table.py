"""Rows into a table: title rows, the header, footers, and choosing rows and columns."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from ..errors import CatalogError
from .cells import Column
from .stamps import is_date
from .text import SUPPORTED, Row

_SAMPLE_ROWS = 300
_NUMBER = re.compile(r"[-+]?[\d.,]*\d")


@dataclass(frozen=True)
class Table:
    """The dated rows of a file. `title` is whatever stood above the header."""

    title: str
    separator: str
    columns: list[Column]
    notes: tuple[str, ...]

    def column(self, wanted: str, flag: str) -> Column:
        """The column of that name or, failing that, of that number."""
        found = (
            [column for column in self.columns if column.name == wanted]
            or [column for column in self.columns if _folded(column.name) == _folded(wanted)]
            or [column for column in self.columns if str(column.number) == wanted]
        )
        if len(found) != 1:
            raise CatalogError(
                f"{flag} {wanted!r} matches {len(found) or 'no'} columns. "
                f"Give one name or number from: {listing(found or self.columns)}."
            )
        return found[0]

    def where(self, name: str, value: str) -> "Table":
        column = self.column(name, "--where")
        held = column.cells.unique().to_pylist()
        spellings = [value] if value in held else [h for h in held if _folded(h) == _folded(value)]
        if not spellings:
            raise CatalogError(
                f"--where finds no row with {value!r} in {column.label}, which holds "
                f"{', '.join(map(repr, held[:10]))}{' and more' if len(held) > 10 else ''}."
            )
        keep = np.isin(column.cells.to_numpy(zero_copy_only=False), spellings)
        columns = [
            replace(c, cells=c.cells.filter(keep), lines=c.lines[keep]) for c in self.columns
        ]
        return replace(self, columns=columns)


def listing(columns: list[Column]) -> str:
    names = [f"{c.number} {c.name!r}" if c.name else str(c.number) for c in columns[:25]]
    return ", ".join(names) + (f" and {len(columns) - 25} more" if len(columns) > 25 else "")


def find_table(rows: list[Row], separator: str) -> Table:
    places = Counter(
        place
        for row in rows[:_SAMPLE_ROWS]
        for place, cell in enumerate(row.cells)
        if is_date(cell)
    )
    if not places:
        raise CatalogError(
            f"the format is not supported: no column holds dates like 2024-03-31 14:30. {SUPPORTED}"
        )
    place = places.most_common(1)[0][0]
    dated = [place < len(row.cells) and _starts_like_date(row.cells[place]) for row in rows]
    first, last = _first_data_row(rows, dated), len(dated) - dated[::-1].index(True)
    above = _header_row(rows[:first], len(rows[first].cells))
    header = rows[above].cells if above is not None else []
    body = [
        row
        for row, has_date in zip(rows[first:last], dated[first:last], strict=True)
        if has_date or not (row.cells == header or row.cells[0].startswith("#"))
    ]
    skipped = rows[0 if above is None else above + 1 : first] + rows[last:]
    notes = [
        f"left out {len(skipped)} row(s) with no date, from line {row.line}" for row in skipped
    ]
    title = " ".join(cell for row in rows[: above or 0] for cell in row.cells)
    return Table(title, separator, _columns(header, body), tuple(notes[:1]))


def _starts_like_date(cell: str) -> bool:
    """Generous, so that a mistyped date is reported rather than taken for a title or footer."""
    return (cell[:1].isdigit() and len(cell) > 5 and not _NUMBER.fullmatch(cell)) or is_date(cell)


def _first_data_row(rows: list[Row], dated: list[bool]) -> int:
    """The first dated row, passing over a title such as 'Exported,2024-01-01' above the header."""
    for index in np.flatnonzero(dated[:_SAMPLE_ROWS]).tolist():
        following = rows[index + 1].cells if index + 1 < len(rows) else []
        has_number = any(map(_NUMBER.fullmatch, rows[index].cells))
        if has_number or not following or any(map(_NUMBER.fullmatch, following)):
            break
    else:
        return dated.index(True)
    while index and dated[index - 1]:
        index -= 1
    return index


def _header_row(rows: list[Row], width: int) -> int | None:
    """The fullest of the two rows above the data, since a row of units may come between."""
    near = [i for i in range(len(rows))[-2:] if len(rows[i].cells) > 1 or width == 1]
    return max(reversed(near), key=lambda i: sum(map(bool, rows[i].cells)), default=None)


def _columns(header: list[str], body: list[Row]) -> list[Column]:
    width = len(header) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    for row in body:
        if len(row.cells) > width and any(row.cells[width:]):
            raise CatalogError(
                f"line {row.line} has {len(row.cells)} fields where {width} are expected. "
                "Name every column, and put quotes around a number that holds a comma."
            )
    lines = np.array([row.line for row in body])
    cells = zip_longest(*(row.cells for row in body), fillvalue="")
    names = header or [""] * width
    return [
        Column(" ".join(name.split()), number, pa.array(values, pa.string()), lines)
        for number, (name, values) in enumerate(zip(names, cells, strict=False), start=1)
    ]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
