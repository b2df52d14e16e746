"""The ingest stage: a file into the catalog."""

import os
from typing import Any

import numpy as np

from ...catalog.errors import CatalogError
from ...catalog.readers import read_split
from ...catalog.series import Series
from ...catalog.store import Catalog, SeriesInfo


def ingest_file(
    path: str | os.PathLike[str],
    name: str,
    kind: str,
    catalog_url: str | None,
    **read_options: Any,
) -> SeriesInfo | list[SeriesInfo]:
    """Store a file, read with `read_file`'s options, under `name`. With `split`, gives a list."""
    stored = store_all(Catalog(catalog_url), read_named(path, name, kind, **read_options))
    return stored[0] if read_options.get("split") is None else stored


def read_named(
    path: str | os.PathLike[str], name: str, kind: str, split: str | None = None, **options: Any
) -> dict[str, Series]:
    """The file's series by their names in the catalog, once all are known to be fit to store."""
    if split is not None and "{}" not in name:
        raise CatalogError("--split needs {} in --as for each meter's name, as in --as 'site-{}'.")
    meters = read_split(path, kind, split, **options)
    named = {name.replace("{}", meter) if split else name: s for meter, s in meters.items()}
    for each, series in named.items():
        if not each.strip():
            raise CatalogError("A series needs a name that is not blank.")
        if any(np.isinf(v).any() or np.isnan(v).all() for v in series.columns.values()):
            raise CatalogError(f"{path}: {each!r} is empty or holds an infinity. Correct the file.")
    return named


def store_all(catalog: Catalog, named: dict[str, Series]) -> list[SeriesInfo]:
    return [catalog.put(name, series) for name, series in named.items()]
