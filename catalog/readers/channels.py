"""Choosing among the meters and channels of a NEM12 or Green Button file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import HOUR_S, Floats, Integers, Series, duration, regular_index, timestamp
from .joining import MAX_STEPS, merge
from .options import Options

FLAGS = ("column", "export_column", "where")


class Channel(NamedTuple):
    """Readings of one length from one register. A register whose step changes has several."""

    meter: str
    name: str
    exports: bool
    step_s: int
    starts: Integers
    kwh: Floats
    notes: tuple[str, ...] = ()


def choose(
    channels: list[Channel], origin: str, tz: str, options: Options, by: str | None
) -> dict[str, Series]:
    if options.kind not in ("load", "pv"):
        raise CatalogError("this file holds meter readings. Use --kind load or --kind pv.")
    if not channels:
        raise CatalogError("it has no readings of electrical energy for steps of an hour or less.")
    meters: dict[str, list[Channel]] = {}
    for channel in channels:
        meters.setdefault(channel.meter, []).append(channel)
    if {key.lower() for key in options.where} - {"meter"} or (by or "meter").lower() != "meter":
        raise CatalogError("this format takes only --where meter=NAME and --split meter.")
    for wanted in options.where.values():
        if wanted not in meters:
            raise CatalogError(f"there is no meter {wanted!r}. Give one of {_listed(meters)}.")
        meters = {wanted: meters[wanted]}
    if by is None and len(meters) > 1:
        raise CatalogError(
            f"it holds the meters {_listed(meters)}. Choose with --where meter=NAME, or take all "
            "with --split meter."
        )
    return {name if by else "": _meter(held, origin, tz, options) for name, held in meters.items()}


def _meter(channels: list[Channel], origin: str, tz: str, options: Options) -> Series:
    names = list(dict.fromkeys(channel.name for channel in channels))
    column = options.column
    if column is None:
        usable = {c.name for c in channels if c.exports == (options.kind == "pv")}
        if len(usable) != 1 or len(names) > 1 + (options.export_column is not None):
            raise CatalogError(
                f"the meter {channels[0].meter!r} has the channels {_listed(names)}. Choose with "
                "--column (A+B adds two); for net load, add --export-column."
            )
        column = usable.pop()
    added = [name.strip() for name in column.split("+")]
    taken = [name.strip() for name in (options.export_column or "").split("+") if name]
    if len({name.lower() for name in added + taken}) < len(added + taken):
        raise CatalogError("a channel is named twice. Check --column and --export-column.")
    parts = [_register(channels, name, origin, tz, options.kind) for name in added + taken]
    # Each part is laid over the span and step of all, so that a gap in one is a gap in the sum.
    blank = [replace(part, frame=part.frame * np.nan) for part in parts]
    frames = [merge([*blank, part]).frame for part in parts]
    net = sum(frames[1 : len(added)], frames[0])
    for frame in frames[len(added) :]:
        net = net - frame
    if np.isnan(net.to_numpy()).all():
        raise CatalogError(f"the meter {channels[0].meter!r} has no values there. Check --column.")
    note = f"meter {channels[0].meter}, channel {' - '.join([' + '.join(added), *taken])}"
    whole = merge(blank)
    return replace(whole, frame=net, notes=(note, *whole.notes))


def _register(channels: list[Channel], name: str, origin: str, tz: str, kind: str) -> Series:
    found = [channel for channel in channels if channel.name.lower() == name.lower()]
    if not found:
        raise CatalogError(
            f"the meter {channels[0].meter!r} has no channel {name!r}. Give --column from "
            f"{_listed(dict.fromkeys(channel.name for channel in channels))}."
        )
    return merge([_series(channel, origin, tz, kind) for channel in found])


def _series(channel: Channel, origin: str, tz: str, kind: str) -> Series:
    start_s, step_s = int(channel.starts.min()), channel.step_s
    rows, off_step = np.divmod(channel.starts - start_s, step_s)
    if rows.max() >= MAX_STEPS:
        raise CatalogError(
            f"channel {channel.name} spans over {MAX_STEPS:,} steps. Check its dates."
        )
    known = ~np.isnan(channel.kwh)
    kwh = np.full(rows.max() + 1, np.nan)
    kwh[rows[known]] = channel.kwh[known]
    faults = {
        f"is off the step of {duration(step_s)}": off_step != 0,
        "is given twice, with different values": known & (kwh[rows] != channel.kwh),
    }
    for problem, faulty in faults.items():
        if faulty.any():
            when = timestamp(int(channel.starts[faulty.argmax()]), tz)
            raise CatalogError(
                f"channel {channel.name}'s reading for {when:%Y-%m-%d %H:%M} {tz} {problem}. "
                "Remove the wrong one."
            )
    frame = pd.DataFrame({"value": kwh * HOUR_S / step_s}, regular_index(start_s, step_s, len(kwh)))
    return Series(kind, frame, step_s, tz, origin, notes=channel.notes)


def _listed(names: Iterable[str]) -> str:
    quoted = list(map(repr, names))
    return ", ".join(quoted[:20]) + " and more" * (len(quoted) > 20)
