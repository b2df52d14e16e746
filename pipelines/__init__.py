"""Running studies, and opening their results."""

from typing import TYPE_CHECKING

from ..catalog.lazy import on_first_use

if TYPE_CHECKING:
    from .api import run_study
    from .results import Results, open_results

__all__ = ["Results", "open_results", "run_study"]

__getattr__ = on_first_use(__name__, Results=".results", open_results=".results", run_study=".api")
