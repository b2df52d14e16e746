"""From a study to arrays. Exports load on first use, to keep the command line quick."""

from typing import TYPE_CHECKING

from ..catalog.lazy import on_first_use

if TYPE_CHECKING:
    from .errors import StudyError
    from .planning.outline import study_grid
    from .schema.study import Study

__all__ = ["Study", "StudyError", "study_grid"]

__getattr__ = on_first_use(
    __name__, Study=".schema.study", StudyError=".errors", study_grid=".planning.outline"
)
