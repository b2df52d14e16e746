"""What the user says about a file."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from zoneinfo import available_timezones

from ..errors import CatalogError

_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)
# The zone database keeps these as fixed offsets, though people write them for a changing clock.
_MISLEADING = {"est": "America/New_York", "mst": "America/Denver", "gmt": "Europe/London"}
_CHOICES = {"stamp": ("start", "end"), "date_order": ("dmy", "mdy", "ymd"), "decimal": (".", ",")}


@dataclass(frozen=True)
class Options:
    """The flags of `ingest`. `stated_tz` is the zone that the file's format fixes."""

    kind: str
    unit: str | None
    tz: str | None
    column: str | None
    where: dict[str, str]
    stamp: str | None
    date_order: str | None
    decimal: str | None
    time_column: str | None
    stated_tz: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                allowed = " or ".join(map(repr, choices))
                raise CatalogError(f"{flag(name)} must be {allowed}, not {value!r}.")


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def zone_name(text: str) -> str:
    """An IANA zone or a fixed offset, spelt as pandas takes it."""
    text = text.strip()
    if match := _FIXED_OFFSET.fullmatch(text):
        return fixed_zone(float(match[1] + "1") * (int(match[2]) + int(match[3] or 0) / 60))
    if changing := _MISLEADING.get(text.lower()):
        raise CatalogError(
            f"--tz {text} leaves summer time open. Use --tz {changing} for local clock time, or "
            "a fixed offset such as --tz UTC or --tz UTC-05:00."
        )
    zones = {zone.lower(): zone for zone in available_timezones() - {"localtime", "Factory"}}
    if text.lower() in zones:
        return zones[text.lower()]
    close = get_close_matches(text.lower(), zones, n=1)
    hint = f" Did you mean {zones[close[0]]}?" if close else ""
    raise CatalogError(
        f"--tz {text!r} is not a time zone.{hint} Give a name such as Europe/London, or a fixed "
        "offset such as UTC+01:00."
    )


def fixed_zone(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    sign = "-" if hours < 0 else "+"
    return f"UTC{sign}{minutes // 60:02}:{minutes % 60:02}" if minutes else "UTC"
