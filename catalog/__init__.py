"""Data in and out: readers, the series store and the results store."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import CatalogError
    from .readers import read_file
    from .series import Series
    from .store import Catalog

__all__ = ["Catalog", "CatalogError", "Series", "read_file"]

# Loaded on first use, so that the command line can import the error without pandas.
_MODULES = {
    "Catalog": "store",
    "CatalogError": "errors",
    "Series": "series",
    "read_file": "readers",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
