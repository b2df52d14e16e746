"""Find all of a study's mistakes in one pass, and keep what is sound for the checks on data."""

from copy import deepcopy
from functools import reduce
from operator import getitem
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ..errors import Mistake, Place
from ..schema.base import flaws_of
from ..schema.study import Study


def validate(data: dict[str, Any]) -> tuple[Study, list[Mistake]]:
    """The study and its mistakes. If it has any, sections that cannot be saved are None."""
    try:
        return Study.model_validate(data), []
    except ValidationError as error:
        mistakes = [Mistake(flaw.place, flaw.message) for flaw in flaws_of(error)]
    sections: dict[str, Any] = {}
    for key, field in Study.model_fields.items():
        sections[key] = (
            None if field.is_required() else field.get_default(call_default_factory=True)
        )
        if data.get(key) is not None:
            adapter = TypeAdapter(field.rebuild_annotation())
            sections[key], more = _salvage(adapter, deepcopy(data[key]))
            mistakes += [Mistake((key, *place), message) for place, message in more]
    return Study.model_construct(**sections), list(dict.fromkeys(mistakes))


def _salvage(adapter: TypeAdapter[Any], data: Any) -> tuple[Any, list[Mistake]]:
    """Cut out what is wrong and try again, until the rest is valid or nothing is left.

    Checks across keys run only once each key is valid, so later rounds find more mistakes.
    """
    mistakes: list[Mistake] = []
    cut: list[Place] = []
    while True:
        try:
            return adapter.validate_python(data), mistakes
        except ValidationError as error:
            flaws = flaws_of(error)
        for place, message, missing in flaws:
            # What is lacking may be what an earlier round cut out.
            parent = place[:-1] if missing else place
            lacking = missing or _at(data, place) == {}
            if not (lacking and any(gone[: len(parent)] == parent for gone in cut)):
                mistakes.append(Mistake(place, message))
        holders = [_holder(data, flaw.place) for flaw in flaws]
        # Cutting a key can cure the part that holds it, so go only as deep as the deepest.
        holders = [
            (place, holder)
            for place, holder in holders
            if not any(
                len(other) > len(place) and other[: len(place)] == place for other, _ in holders
            )
        ]
        for place, holder in holders:
            if not place:
                return None, mistakes
            holder.pop(place[-1], None)
            cut.append(place)


def _at(data: Any, place: Place) -> Any:
    try:
        return reduce(getitem, place, data)
    except (LookupError, TypeError):
        return None


def _holder(data: Any, place: Place) -> tuple[Place, dict[Any, Any]]:
    """The deepest key on the way to a place, and its mapping. Lists keep their numbering."""
    found: tuple[Place, dict[Any, Any]] = ((), {})
    for depth, key in enumerate(place, 1):
        if isinstance(data, dict) and key in data:
            found = (place[:depth], data)
        elif not (isinstance(data, list) and isinstance(key, int) and key < len(data)):
            break
        data = data[key]  # pyright: ignore[reportArgumentType, reportCallIssue]
    return found
