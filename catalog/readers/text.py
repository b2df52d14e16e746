"""Bytes into rows of cells: the encoding, the separator, and HTML tables."""

import codecs
import csv
import html
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..errors import CatalogError
from .stamps import is_date

MAX_BYTES = 500_000_000
SUPPORTED = (
    "wattsweep reads CSV with a date and time in each row, Nord Pool's download, EPW and TMY3."
)

_SAMPLE_ROWS = 300
_BINARY = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\x1f\x8b": "a gzip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"%PDF": "a PDF",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise CatalogError(f"the file is over {MAX_BYTES // 10**6} MB. Split or shorten it.")
        data = path.read_bytes()
    except OSError as error:
        raise CatalogError(f"cannot read it: {error.strerror}. Give the path of a file.") from None
    for magic, what in _BINARY.items():
        if data.startswith(magic):
            raise CatalogError(f"this is {what}, which is not supported. Unpack it or save as CSV.")
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise CatalogError(f"this is not a text file. {SUPPORTED}")
    if not text.strip():
        raise CatalogError("the file is empty.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for half, encoding in ((data[1:400:2], "utf-16-le"), (data[0:400:2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong one can only garble a name, and a
        # column can be chosen by number. Detection is unreliable on so few letters.
        return data.decode("cp1252", errors="replace")


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, with each cell trimmed, and the separator."""
    start = text.lstrip()[:2000].lower()
    if re.search(r"<(table|html)[\s>]", start):
        return list(_html_rows(text)), ""
    if start.startswith(("<", "{", "[{", "[\n", '"{')):
        what = "XML" if start[0] == "<" else "JSON"
        raise CatalogError(f"this is {what}, which is not supported. {SUPPORTED}")
    sample = text[:200_000]
    separator = max("\t;|,", key=lambda candidate: _dated_rows(sample, candidate))
    return list(delimited_rows(text, separator)), separator


def delimited_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line + 20:
                raise csv.Error("a quotation mark is never closed")
            trimmed = [cell.strip() for cell in cells]
            if any(trimmed):
                yield Row(line, trimmed)
            line = reader.line_num + 1
    except csv.Error as error:
        raise CatalogError(f"line {line} is not valid CSV ({error}). Correct it.") from None


def _dated_rows(sample: str, separator: str) -> int:
    rows = islice(delimited_rows(sample, separator), _SAMPLE_ROWS)
    count = 0
    try:
        for row in rows:
            count += len(row.cells) > 1 and any(map(is_date, row.cells[:20]))
    except CatalogError:
        pass
    return count


def _html_rows(text: str) -> Iterator[Row]:
    line = 1
    for row in re.split(r"(?i)<tr\b", text):
        cells = re.split(r"(?i)<t[dh]\b", row)[1:]
        plain = [html.unescape(re.sub(r"<[^<>]*>", "", "<" + cell)).strip() for cell in cells]
        if any(plain):
            yield Row(line, plain)
        line += row.count("\n")
