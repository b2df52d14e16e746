"""The ingest stage: one file into the catalog."""

import os
from typing import Any

from ..catalog.readers import read_file
from ..catalog.store import Catalog, SeriesInfo


def ingest_file(
    path: str | os.PathLike[str],
    name: str,
    kind: str,
    catalog_url: str | None,
    **read_options: Any,
) -> SeriesInfo:
    """Read a file with `read_file`'s options and store it under `name`."""
    return Catalog(catalog_url).put(name, read_file(path, kind, **read_options))
