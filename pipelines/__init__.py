"""Running studies, and opening their results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .results import Results, open_results
    from .running import run_study

__all__ = ["Results", "open_results", "run_study"]

# Loaded on first use, so that the command line starts without pandas, numba or Dask.
_MODULES = {"Results": ".results", "open_results": ".results", "run_study": ".running"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
