"""Data in and out: readers, the series store and the results store."""

from typing import TYPE_CHECKING

from .lazy import on_first_use

if TYPE_CHECKING:
    from .errors import CatalogError
    from .readers import read_file
    from .series import Series
    from .store import Catalog

__all__ = ["Catalog", "CatalogError", "Series", "read_file"]

__getattr__ = on_first_use(
    __name__, Catalog=".store", CatalogError=".errors", Series=".series", read_file=".readers"
)
