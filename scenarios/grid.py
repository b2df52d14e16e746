"""The grid of scenarios, as a product of five factors that is never written out.

A factor is a set of named members (the buildings, say), each with axes of its own. Scenarios are
numbered site, tariff, strategy, battery, finance, the last fastest. Those that differ only in
battery then run in one kernel call, and those that differ only in finance share one simulation.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import accumulate
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from .errors import Place
from .schema.base import Spec, replaced, walk
from .schema.battery import Product
from .schema.numbers import Sweep
from .schema.study import Study

S = TypeVar("S", bound=Spec)

_COLUMNS: dict[Place, str] = {("energy_kwh",): "battery_kwh", ("power_kw",): "battery_kw"}


def column_name(place: Place) -> str:
    if place[0] == "charges":  # singular, and kept as a prefix so that no name is a result's
        place = ("charge", *place[1:])
    return _COLUMNS.get(place) or re.sub(r"\W+", "_", "_".join(map(str, place))).lower()


class Variant(NamedTuple, Generic[S]):
    """A member with its axes pinned: to numbers, or to arrays that are `size` long."""

    name: str
    spec: S
    size: int = 1


class Factor(Generic[S]):
    def __init__(
        self,
        label: str | None,
        members: Mapping[str, S],
        always: tuple[Place, ...] = (),
        complete: Callable[[S], S] = lambda spec: spec,
    ) -> None:
        """`label` is the column of members' names; `always` are axes even with one value."""
        self.label = label
        self.names, self._specs = list(members), list(members.values())
        self._complete = complete
        self._sweeps = [
            {place: value for place, value in walk(spec) if isinstance(value, Sweep)}
            for spec in self._specs
        ]
        sizes = (math.prod(map(len, sweeps.values())) for sweeps in self._sweeps)
        self.starts = [0, *accumulate(sizes)]
        self.size = self.starts[-1]
        self.places = list(dict.fromkeys([*always, *(p for s in self._sweeps for p in s)]))

    def member_of(self, index: int) -> int:
        return bisect_right(self.starts, index) - 1

    def _pinned(self, member: int, index: Any, pick: Callable[[Sweep, Any], Any]) -> S:
        changes = {}
        index = index - self.starts[member]
        for place, sweep in reversed(self._sweeps[member].items()):
            index, at = divmod(index, len(sweep))
            changes[place] = pick(sweep, at)
        spec = self._specs[member]
        return self._complete(replaced(spec, changes) if changes else spec)

    def __getitem__(self, index: int) -> Variant[S]:
        member = self.member_of(index)
        return Variant(self.names[member], self._pinned(member, index, Sweep.__getitem__))

    def pieces(self, indices: range) -> Iterator[Variant[S]]:
        """A run of variants, as one array-valued piece for each member that it touches."""
        for member in range(self.member_of(indices.start), self.member_of(indices.stop - 1) + 1):
            first = max(indices.start, self.starts[member])
            index = np.arange(first, min(indices.stop, self.starts[member + 1]))
            spec = self._pinned(member, index, lambda sweep, at: sweep.array[at])
            yield Variant(self.names[member], spec, len(index))

    def labels(self, variant: Variant[S]) -> dict[str, Any]:
        """The variant's value on each axis, or None where its member has no such parameter."""
        found: dict[str, Any] = {self.label: variant.name} if self.label else {}
        values = dict(walk(variant.spec)) if self.places else {}
        for place in self.places:
            value = values.get(place)
            plain = isinstance(value, float | str | np.ndarray)
            found[column_name(place)] = value if plain else None
        return found

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        seen: dict[str, dict[Any, None]] = {}
        for piece in self.pieces(range(self.size)):
            for column, value in self.labels(piece).items():
                if isinstance(value, np.ndarray):
                    value = value[np.sort(np.unique(value, return_index=True)[1])]
                values = value.tolist() if isinstance(value, np.ndarray) else [value]
                seen.setdefault(column, {}).update(dict.fromkeys(values))
        return {column: list(values) for column, values in seen.items()}


class Position(NamedTuple):
    """A scenario's index in each factor."""

    site: int
    tariff: int
    strategy: int
    battery: int
    finance: int


class _NoFinance(Spec):
    pass


def with_power(battery: Product) -> Product:
    if battery.c_rate is None or battery.energy_kwh is None:
        return battery
    return battery.model_copy(update={"power_kw": battery.c_rate * battery.energy_kwh})


class Grid:
    def __init__(self, study: Study) -> None:
        battery = study.battery
        ratings = (("energy_kwh",), ("power_kw",) if battery.c_rate is None else ("c_rate",))
        self.sites = Factor("building", study.buildings)
        self.tariffs = Factor("tariff", study.tariffs)
        self.strategies = Factor("strategy", {s.name or s.key: s for s in study.strategies})
        self.batteries = Factor(
            "battery" if battery.products else None,
            battery.members(),
            always=() if battery.products else ratings,
            complete=with_power,
        )
        self.finances: Factor[Any] = Factor(None, {"": study.finance or _NoFinance()})
        order = self.sites, self.tariffs, self.strategies, self.batteries, self.finances
        self.shape = Position(*(factor.size for factor in order))
        self.size = math.prod(self.shape)

    @property
    def factors(self) -> tuple[Factor[Any], ...]:
        """In the order that axes are shown."""
        return self.sites, self.batteries, self.strategies, self.tariffs, self.finances

    @property
    def axes(self) -> dict[str, list[Any]]:
        return {name: values for factor in self.factors for name, values in factor.axes.items()}

    def locate(self, number: int) -> Position:
        return Position(*map(int, np.unravel_index(number, self.shape)))

    def number(self, position: Position) -> int:
        return int(np.ravel_multi_index(position, self.shape))
