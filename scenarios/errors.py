"""A user's mistakes in a study."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import NamedTuple

Place = tuple[str | int, ...]

_MOST_SHOWN = 50


class Mistake(NamedTuple):
    place: Place
    message: str


def dotted(place: Place) -> str:
    return "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in place).removeprefix(".")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or all of them."""
    known = list(known)
    close = get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(known)}."


class StudyError(ValueError):
    """A study cannot be run. The message lists every problem found."""

    @classmethod
    def listing(
        cls, source: str, mistakes: list[Mistake], line_of: Callable[[Place], int | None]
    ) -> "StudyError":
        found = sorted(
            ((line_of(m.place), m) for m in dict.fromkeys(mistakes)), key=lambda pair: pair[0] or 0
        )
        lines = [f"{source} has {len(found)} problem{'s' if len(found) > 1 else ''}:"]
        for line, (place, message) in found[:_MOST_SHOWN]:
            where = ", ".join(filter(None, [f"line {line}" if line else "", dotted(place)]))
            lines.append(f"  {where}: {message}" if where else f"  {message}")
        if len(found) > _MOST_SHOWN:
            lines.append(f"  and {len(found) - _MOST_SHOWN} more.")
        return cls("\n".join(lines))
