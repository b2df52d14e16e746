"""Series from services, URLs and folders. Checking a request loads nothing heavy."""

from typing import TYPE_CHECKING

from ..lazy import on_first_use
from .request import Request, request_of

if TYPE_CHECKING:
    from .update import updated

__all__ = ["Request", "request_of", "updated"]

__getattr__ = on_first_use(__name__, updated=".update")
