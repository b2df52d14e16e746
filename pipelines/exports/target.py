"""Where an export goes, and in what format. A target may hold a password, so show its `label`."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from importlib.util import find_spec
from pathlib import Path

from ..errors import UsageError


class Format(StrEnum):
    PARQUET = "parquet"
    CSV = "csv"
    DUCKDB = "duckdb"
    XLSX = "xlsx"
    POSTGRES = "postgres"
    NETCDF = "netcdf"
    ZARR = "zarr"


_BY_SUFFIX = {
    "": Format.PARQUET,
    ".parquet": Format.PARQUET,
    ".csv": Format.CSV,
    ".duckdb": Format.DUCKDB,
    ".xlsx": Format.XLSX,
    ".nc": Format.NETCDF,
    ".zarr": Format.ZARR,
}
# The module that each extra brings.
_EXTRAS = {Format.POSTGRES: "psycopg", Format.ZARR: "zarr"}
_NOT_A_PATH = re.compile(r"\s*[a-z][a-z0-9+]+:/|.*password\s*=", re.I | re.S)
# With any other `@`, libpq would take a piece of the password for a host or a database's name.
_POSTGRES = re.compile(r"postgres(?:ql)?://(?:[^@/?]*@)?(?P<place>[^@?]*)(?:\?[^@]*)?")


@dataclass(frozen=True)
class Target:
    format: Format
    label: str
    address: str = field(repr=False)  # an absolute path, or a URL

    @property
    def path(self) -> Path:
        return Path(self.address)

    @property
    def is_grid(self) -> bool:
        return self.format in (Format.NETCDF, Format.ZARR)


def parse_target(text: str, chosen: Format | None = None) -> Target:
    if not text.strip():
        raise UsageError("The export's target is empty. Name a folder, a file or a database.")
    is_url = chosen is Format.POSTGRES or _NOT_A_PATH.match(text)
    target = _database(text, chosen) if is_url else _file(text, chosen)
    if (module := _EXTRAS.get(target.format)) and not find_spec(module):
        raise UsageError(
            f"{target.label}: this format needs {module}. "
            f"Install it with `pip install 'wattsweep[{target.format}]'`."
        )
    return target


def _database(text: str, chosen: Format | None) -> Target:
    found = _POSTGRES.fullmatch(text)
    if not found or chosen not in (None, Format.POSTGRES):
        raise UsageError(
            "The export's target (not shown, in case it holds a password) must be a local path, "
            "or for the format postgres a URL such as postgresql://USER@HOST/DATABASE. Put the "
            "password in PGPASSWORD, or percent-encode its @, /, ? and %."
        )
    return Target(Format.POSTGRES, f"postgresql://{found['place']}", text)


def _file(text: str, chosen: Format | None) -> Target:
    path = Path(text).expanduser()
    chosen = chosen or _BY_SUFFIX.get(path.suffix.lower())
    if not chosen:
        raise UsageError(
            f"{text}: the name does not tell the format. End it in "
            f"{', '.join(filter(None, _BY_SUFFIX))}, or give `wattsweep export` a --format."
        )
    return Target(chosen, text, str(path.absolute()))
