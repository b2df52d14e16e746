"""Series from services, URLs and folders. Checking a request loads nothing heavy."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .request import Request, request_of

if TYPE_CHECKING:
    from .update import updated

__all__ = ["Request", "request_of", "updated"]


def __getattr__(name: str) -> Any:
    if name != "updated":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(".update", __name__).updated
