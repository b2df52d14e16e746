"""The engine's inputs for any cell of a plan, built on demand and kept while they are in use."""

from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..catalog.store import Catalog
from ..engine.battery import Batteries
from ..engine.billing.tariff import Tariff
from ..engine.dispatch.idle import Idle
from ..engine.dispatch.strategy import Strategy
from ..engine.simulate import Outcome, simulate
from ..engine.site import Site
from .batteries import build_batteries, gather
from .grid import Factor, Variant
from .identity import Hashes, fingerprint
from .inputs import Inputs, calendar_of
from .plan import Plan
from .sites import build_site
from .tariffs import build_tariff

T = TypeVar("T")


class Part(NamedTuple, Generic[T]):
    """What the engine takes, with what the results say of it."""

    built: T
    labels: dict[str, Any]
    fingerprint: Hashes
    notes: list[str]


def labels_of(factor: Factor[Any], pieces: list[Variant[Any]]) -> dict[str, np.ndarray]:
    """Each axis's value for every variant of the pieces."""
    labels = [factor.labels(piece) for piece in pieces]
    return {
        column: np.concatenate(
            [
                np.full(piece.size, own[column], object if column == factor.label else np.float64)
                for piece, own in zip(pieces, labels, strict=True)
            ]
        )
        for column in labels[0]
    }


def fingerprints_of(pieces: list[Variant[Any]]) -> Hashes:
    return np.concatenate([np.full(p.size, fingerprint(p), np.uint64) for p in pieces])


class Workbench:
    def __init__(self, plan: Plan, catalog: Catalog) -> None:
        self.grid = plan.grid
        self.calendar = calendar_of(plan.study)
        self.inputs = Inputs(self.calendar, catalog.read)
        # Sites come in order. The rest come round again for each site, as memory allows.
        kept = max(2, min(256, 2_000_000 // self.calendar.clock.steps))
        self.site = lru_cache(2)(self._site)
        self.tariff = lru_cache(kept)(self._tariff)
        self.strategy = lru_cache(kept)(self._strategy)
        self.batteries = lru_cache(4)(self._batteries)
        self.baseline = lru_cache(2)(self._baseline)

    def _site(self, index: int) -> Part[Site]:
        variant = self.grid.sites[index]
        site, notes = build_site(variant.spec, self.inputs)
        return Part(site, self.grid.sites.labels(variant), fingerprint(variant), notes)

    def _tariff(self, index: int) -> Part[Tariff]:
        variant = self.grid.tariffs[index]
        tariff, notes = build_tariff(variant.spec, self.inputs)
        return Part(tariff, self.grid.tariffs.labels(variant), fingerprint(variant), notes)

    def _strategy(self, index: int) -> Part[Strategy]:
        variant = self.grid.strategies[index]
        strategy = variant.spec.build(self.calendar)
        return Part(strategy, self.grid.strategies.labels(variant), fingerprint(variant), [])

    def _batteries(self, indices: range) -> Part[Batteries]:
        pieces = list(self.grid.batteries.pieces(indices))
        batteries = build_batteries(pieces)
        labels = labels_of(self.grid.batteries, pieces) | {
            "battery_kwh": batteries.energy_kwh,
            "battery_kw": batteries.discharge_kw,
            "_price": gather(pieces, lambda battery: battery.price),
        }
        return Part(batteries, labels, fingerprints_of(pieces), [])

    def _baseline(self, site: int, tariff: int) -> Outcome:
        return simulate(self.site(site).built, self.tariff(tariff).built, Batteries.of(0), Idle())


@lru_cache(maxsize=2)
def _workbench(plan: Plan, url: str) -> Workbench:
    return Workbench(plan, Catalog(url))


def workbench(plan: Plan, catalog: Catalog) -> Workbench:
    """The same one for all of a plan's batches in a process."""
    return _workbench(plan, catalog.url)
