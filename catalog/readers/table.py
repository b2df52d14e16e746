"""Rows into a table: title rows, the header, footers, and choosing rows and columns."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from ..errors import CatalogError
from ..series import Integers, Mask
from .cells import Column, compute
from .grid import Grid, Row
from .stamps import COMPACT, NOTATIONS, STAMP, YEARLESS
from .text import NUMBER, SUPPORTED

_SAMPLE_ROWS = 300
# Rows with no date past this many are not looked at as repeated headers, and so are refused.
_MAX_HEADERS = 20_000
# Elexon's first record and Excel's hint name no columns.
_PREAMBLE = re.compile("HDR$|sep=")
_NUMBER = re.compile(NUMBER)
# Generous, so that a mistyped date is reported rather than taken for a title or footer.
_ROUGHLY = {
    STAMP: rf"\d.{{5,}}|{STAMP}",
    COMPACT: r"(\d{8}|\d{12}|\d{14})(\D.*)?",
    YEARLESS: r"\d.{5,}",
    NUMBER: rf"{NUMBER}|nan|null|n/a|#n/a",
}


@dataclass(frozen=True)
class Table:
    """The data rows of a file. `title` is whatever stood above the header.

    `notation` is the pattern of its dates, or `NUMBER` if it has none.
    """

    title: str
    separator: str
    columns: list[Column]
    notes: tuple[str, ...]
    notation: str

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
        keep = compute.is_in(column.cells, pa.array(spellings))
        return self.take(np.flatnonzero(keep.to_numpy(zero_copy_only=False)))

    def take(self, rows: Integers) -> "Table":
        return replace(self, columns=[column.take(rows) for column in self.columns])


def listing(columns: list[Column]) -> str:
    names = [f"{c.number} {c.name!r}" if c.name else str(c.number) for c in columns[:25]]
    return ", ".join(names) + (f" and {len(columns) - 25} more" if len(columns) > 25 else "")


def find_table(grid: Grid, separator: str) -> Table:
    rows = grid.head(_SAMPLE_ROWS)
    notation, place = _key_column(rows)
    first = _first_data_row(rows, _dated(grid, place, notation, slice(len(rows))).tolist())
    dated = np.append(
        np.zeros(first, dtype=bool), _dated(grid, place, notation, slice(first, None))
    )
    last = len(dated) - dated[::-1].argmax()
    above = _header_row(rows[:first], len(rows[first].cells))
    header = rows[above].cells if above is not None else []

    keep = np.zeros(len(dated), dtype=bool)
    keep[first:last] = True
    for index in np.flatnonzero(keep & ~dated)[:_MAX_HEADERS].tolist():
        cells = grid.row(index).cells
        keep[index] = not (cells == header or cells[0].startswith("#"))
    skipped = np.append(grid.lines[0 if above is None else above + 1 : first], grid.lines[last:])
    lacking = "number" if notation == NUMBER else "date"
    notes = [
        f"left out {len(skipped)} row(s) with no {lacking}, from line {n}" for n in skipped[:1]
    ]
    title = " ".join(cell for row in rows[: above or 0] for cell in row.cells)
    return Table(title, separator, _columns(header, grid, keep), tuple(notes), notation)


def _dated(grid: Grid, place: int, notation: str, rows: slice) -> Mask:
    key = Column("", place + 1, grid.cells(place)[rows], grid.lines[rows])
    dated = key.shaped(_ROUGHLY[notation])
    return dated & (~key.shaped(NUMBER) | key.shaped(STAMP)) if notation == STAMP else dated


def _key_column(rows: list[Row]) -> tuple[str, int]:
    """The notation and place of the dates or, failing those, of the first numbers."""
    numeric = sum(any(map(_NUMBER.fullmatch, row.cells)) for row in rows)
    for notation in (*NOTATIONS, NUMBER):
        matches = re.compile(notation, re.IGNORECASE).fullmatch
        places = Counter(
            i for row in rows for i, cell in enumerate(row.cells[:60]) if matches(cell)
        )
        if places and 5 * max(places.values()) > numeric:
            enough = max(places.values()) * (0.9 if notation == NUMBER else 1)
            return notation, min(place for place, count in places.items() if count >= enough)
    raise CatalogError(
        f"the format is not supported: no column holds dates like 2024-03-31 14:30. {SUPPORTED}"
    )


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
    named = [row for row in rows if not _PREAMBLE.match(row.cells[0])]
    if len(named) < len(rows) and all(len(row.cells) < width for row in named):
        return None
    near = [i for i in range(len(rows))[-2:] if len(rows[i].cells) > 1 or width == 1]
    return max(reversed(near), key=lambda i: sum(map(bool, rows[i].cells)), default=None)


def _columns(header: list[str], grid: Grid, keep: Mask) -> list[Column]:
    rows = np.flatnonzero(keep)
    lines, width = grid.lines[rows], len(header) or grid.usual_width(rows)
    overfull = [line for line, cells in grid.odd.items() if any(cells[width:])]
    too_wide = np.isin(grid.lines, overfull)
    for cells in grid.columns[width:]:
        too_wide |= compute.binary_length(cells).to_numpy() > 0
    if (too_wide & keep).any():
        row = grid.row(int((too_wide & keep).argmax()))
        raise CatalogError(
            f"line {row.line} has {len(row.cells)} fields where {width} are expected. "
            "Name every column, and put quotes around a number that holds a comma."
        )
    return [
        Column(" ".join(name.split()), place + 1, _kept(grid.cells(place), rows), lines)
        for place, name in enumerate(header or [""] * width)
    ]


def _kept(cells: pa.Array, rows: Integers) -> pa.Array:
    unbroken = rows[-1] - rows[0] + 1 == len(rows)
    return cells.slice(rows[0], len(rows)) if unbroken else cells.take(rows)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
