"""A service's rows, of any lengths and in any order, and laying them on one step."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import CatalogError
from ..series import Floats, Integers, Location, Series, regular_index, timestamp

_MAX_STEPS = 20_000_000


@dataclass(frozen=True)
class Rows:
    """Means from each start up to each end, in epoch seconds and the catalog's units."""

    starts: Integers
    ends: Integers
    columns: dict[str, Floats]
    attribution: str = ""
    currency: str | None = None
    location: Location | None = None

    @classmethod
    def of(cls, starts: Any, ends: Any, columns: Mapping[str, Any], **facts: Any) -> "Rows":
        starts, ends = np.asarray(starts, np.int64), np.asarray(ends, np.int64)
        values = {name: np.asarray(column, np.float64) for name, column in columns.items()}
        if any(array.shape != starts.shape for array in (ends, *values.values())):
            raise ValueError("its lists differ in length")
        if (ends <= starts).any() or any(np.isinf(column).any() for column in values.values()):
            raise ValueError("a row has no length or an infinite value")
        return cls(starts, ends, values, **facts)

    @classmethod
    def of_series(cls, series: Series) -> "Rows":
        starts = np.arange(series.start_s, series.end_s, series.step_s)
        return cls(starts, starts + series.step_s, series.columns, currency=series.currency)

    def known(self, start_s: float = -np.inf, end_s: float = np.inf) -> "Rows":
        """The rows that overlap a range and have their main value."""
        main = self.columns["ghi" if "ghi" in self.columns else "value"]
        keep = (self.ends > start_s) & (self.starts < end_s) & ~np.isnan(main)
        columns = {name: column[keep] for name, column in self.columns.items()}
        return replace(self, starts=self.starts[keep], ends=self.ends[keep], columns=columns)


def on_one_step(
    held: Rows | None, fresh: Sequence[Rows], longest_step_s: int
) -> tuple[pd.DataFrame, int]:
    """A frame and its step, the finest of any row. Fresh values replace held ones; gaps do not."""
    parts = [held, *fresh] if held else list(fresh)
    edges = np.concatenate([edge for part in parts for edge in (part.starts, part.ends)])
    start_s = int(edges.min())
    step_s = int(np.gcd.reduce(edges - start_s, initial=longest_step_s))
    steps = (int(edges.max()) - start_s) // step_s
    if step_s < 300 or steps > _MAX_STEPS:
        raise CatalogError("the rows' times fit no common step. Pull under a new name.")
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        column = np.full(steps, np.nan)
        places, values = _spread(fresh, name, start_s, step_s)
        if held:
            held_places, held_values = _spread([held], name, start_s, step_s)
            column[held_places] = held_values
        column[places] = values
        if len(clashes := places[column[places] != values]):
            when = timestamp(start_s + step_s * clashes.min())
            raise CatalogError(
                f"the service gave two different values for {when:%Y-%m-%d %H:%M} UTC. "
                "Pull again, or leave that day out."
            )
        if not np.isnan(column).all():
            columns[name] = column
    return pd.DataFrame(columns, regular_index(start_s, step_s, steps)), step_s


def _spread(parts: Sequence[Rows], name: str, start_s: int, step_s: int) -> tuple[Integers, Floats]:
    """Each step that a row covers, with the row's value."""
    places, values = [np.empty(0, np.int64)], [np.empty(0)]
    for part in parts:
        if name in part.columns:
            counts = np.where(np.isnan(part.columns[name]), 0, (part.ends - part.starts) // step_s)
            firsts = (part.starts - start_s) // step_s - (np.cumsum(counts) - counts)
            places.append(np.repeat(firsts, counts) + np.arange(counts.sum()))
            values.append(np.repeat(part.columns[name], counts))
    return np.concatenate(places), np.concatenate(values)
