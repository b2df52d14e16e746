"""Files into series. A format is recognised by its content, never by the file's name."""

import os
from pathlib import Path

from ..errors import CatalogError
from ..series import Series, check_kind
from . import nordpool, timestamped, weather
from .options import Options
from .table import find_table
from .text import read_text, split_rows


def read_file(
    path: str | os.PathLike[str],
    kind: str,
    *,
    unit: str | None = None,
    tz: str | None = None,
    column: str | None = None,
    where: dict[str, str] | None = None,
    stamp: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    time_column: str | None = None,
) -> Series:
    """Read one series from a timestamped CSV, a Nord Pool download, or an EPW or TMY3 file.

    The keywords are the flags of `wattsweep ingest`. Each is needed only where the file does not
    settle the matter, and a `CatalogError` then names it.
    """
    check_kind(kind)
    try:
        options = Options(
            kind, unit, tz, column, where or {}, stamp, date_order, decimal, time_column
        )
        return _read(Path(path), options)
    except CatalogError as error:
        raise CatalogError(f"{path}: {error}") from None


def _read(path: Path, options: Options) -> Series:
    text = read_text(path)
    if weather_format := weather.recognise(text):
        return weather.read(text, weather_format, path.name, options)
    if options.kind == "weather":
        raise CatalogError("weather is read from EPW and TMY3 files only, and this is neither.")
    table = find_table(*split_rows(text))
    reader = nordpool if nordpool.recognise(table) else timestamped
    return reader.read(table, path.name, options)
