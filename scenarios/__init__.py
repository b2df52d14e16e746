"""From a study to arrays. Exports load on first use, to keep the command line quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import StudyError
    from .labels import study_grid
    from .schema.study import Study

__all__ = ["Study", "StudyError", "study_grid"]

_MODULES = {"Study": ".schema.study", "StudyError": ".errors", "study_grid": ".labels"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
