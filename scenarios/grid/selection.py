"""Some of a grid's scenarios, held as masks over its factors and never written out."""

import base64
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...engine.arrays import Flags, Ints
from .grid import Grid

# The dimensions of a mask. There is none for samples: an option is run with all of them.
SITE, TARIFF, STRATEGY, BATTERY, FINANCE = DIMENSIONS = range(5)
# By the field of `Position`.
DIMENSION_OF = {0: SITE, 1: TARIFF, 2: STRATEGY, 4: BATTERY, 5: FINANCE}


def sizes_of(grid: Grid) -> list[int]:
    return [grid.shape[field] for field in DIMENSION_OF]


def reduced(mask: Flags) -> Flags:
    """The same mask, with a length of 1 along each dimension that makes no difference to it."""
    for dimension in range(mask.ndim):
        first = mask.take([0], dimension)
        if mask.shape[dimension] > 1 and (mask == first).all():
            mask = first
    return mask


class _Tally(NamedTuple):
    size: int
    used: list[Flags]  # for each dimension, the variants that any chosen scenario has


class Selection:
    """A scenario is chosen where every mask is true. Masks broadcast over `DIMENSIONS`."""

    def __init__(self, grid: Grid, masks: list[Flags], words: str, whole_size: int) -> None:
        self.grid, self.masks = grid, masks
        self.words = words  # how it was asked for
        self.whole_size = whole_size  # of the study, with any sites that are skipped

    def block(
        self, site: int, tariff: int, strategies: Ints, batteries: Ints, finances: Ints
    ) -> Flags:
        """[strategy, battery, finance] at one site on one tariff."""
        chosen = np.ones((len(strategies), len(batteries), len(finances)), bool)
        for mask in self.masks:
            own = mask[site % mask.shape[SITE], tariff % mask.shape[TARIFF]]
            for dimension, index in enumerate((strategies, batteries, finances)):
                own = own.take(index, dimension) if own.shape[dimension] > 1 else own
            chosen &= own
        return chosen

    @cached_property
    def _possible(self) -> list[Flags]:
        """For each dimension, the variants that no one mask rules out."""
        possible = [np.ones(size, bool) for size in sizes_of(self.grid)]
        for mask in self.masks:
            for dimension, own in enumerate(possible):
                own &= mask.any(tuple(other for other in DIMENSIONS if other != dimension))
        return possible

    def pairs(self) -> Iterator[tuple[int, int]]:
        """The sites and tariffs that may hold a chosen scenario."""
        for site in np.flatnonzero(self._possible[SITE]).tolist():
            yield from ((site, t) for t in self.grid.tariffs_at(site) if self._possible[TARIFF][t])

    @cached_property
    def _tally(self) -> _Tally:
        strategies, batteries, finances = map(np.flatnonzero, self._possible[STRATEGY:])
        size, used = 0, [np.zeros(size, bool) for size in sizes_of(self.grid)]
        for site, tariff in self.pairs():
            chosen = self.block(site, tariff, strategies, batteries, finances)
            if chosen.any():
                size += int(np.count_nonzero(chosen))
                used[SITE][site] = used[TARIFF][tariff] = True
                used[STRATEGY][strategies] |= chosen.any((1, 2))
                used[BATTERY][batteries] |= chosen.any((0, 2))
                used[FINANCE][finances] |= chosen.any((0, 1))
        return _Tally(size * self.grid.samples, used)

    @property
    def size(self) -> int:
        return self._tally.size

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The grid's axes, with only the values that a chosen scenario has."""
        axes = dict(self.grid.axes)
        for name, (field, codes) in self.grid.codes.items():
            if field in DIMENSION_OF:
                present = np.unique(codes[self._tally.used[DIMENSION_OF[field]]])
                axes[name] = [axes[name][code] for code in present.tolist()]
        return axes

    def has_strategy(self, variant: int) -> bool:
        return bool(self._tally.used[STRATEGY][variant])

    @property
    def narrows_sites(self) -> bool:
        return not self._tally.used[SITE].all()

    @property
    def note(self) -> str:
        return (
            f"a partial run: {self.size:,} of the study's {self.whole_size:,} scenarios "
            f"({self.words})"
        )

    def on(self, grid: Grid) -> "Selection":
        """The same selection on the same grid less some buildings."""
        old = self.grid.sites
        kept = np.repeat(np.isin(old.names, grid.sites.names), np.diff(old.starts))
        masks = [mask[kept] if len(mask) > 1 else mask for mask in self.masks]
        return Selection(grid, masks, self.words, self.whole_size)

    def record(self) -> dict[str, Any]:
        masks = [{"shape": list(mask.shape), "bits": _packed(mask)} for mask in self.masks]
        return {"words": self.words, "whole_size": self.whole_size, "masks": masks}

    @classmethod
    def from_record(cls, grid: Grid, record: dict[str, Any]) -> Self:
        masks = [_unpacked(mask["bits"], mask["shape"]) for mask in record["masks"]]
        return cls(grid, masks, record["words"], record["whole_size"])


def _packed(mask: Flags) -> str:
    return base64.b64encode(zlib.compress(np.packbits(mask).tobytes())).decode()


def _unpacked(text: str, shape: list[int]) -> Flags:
    bits = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
    return np.unpackbits(bits, count=int(np.prod(shape))).astype(bool).reshape(shape)
