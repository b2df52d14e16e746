"""Which axes are the owner's choices, and which are assumptions."""

from typing import Any, NamedTuple

from ..errors import Place
from ..schema.base import Spec, value_at
from ..schema.buildings import Building
from .grid import Factor, Grid, column_name


class Assumption(NamedTuple):
    column: str
    label: str | None  # the column of the members' names
    members: list[str] | None  # those that it holds for, if the others choose it or sample it


def is_choice(member: Spec, place: Place, buys_pv: bool) -> bool:
    """As its part of the study declares. What the study does not pay for is never a choice."""
    if place[0] == "pv" and not buys_pv:
        return False
    if isinstance(member, Building) and place == ("connection_kw",):
        return member.existing_connection_kw is not None
    return place[-1] in getattr(value_at(member, place[:-1]), "choices", ())


class Choices:
    def __init__(self, grid: Grid, buys_pv: bool) -> None:
        self._buys_pv = buys_pv
        self.assumptions: list[Assumption] = []
        # The columns of each factor's choices. A site's change its bill with no battery too.
        self.of_site, self.of_battery, self.of_strategy, _, _ = map(self._sort, grid.factors)

    def _sort(self, factor: Factor[Any]) -> list[str]:
        chosen: dict[str, None] = {}
        held: dict[str, list[str]] = {}
        for name, spec, places in factor.members_with_axes():
            for place in places:
                if is_choice(spec, place, self._buys_pv):
                    chosen[column_name(place)] = None
                else:
                    held.setdefault(column_name(place), []).append(name)
        mixed = {*chosen, *map(column_name, factor.sampled)}
        self.assumptions += [
            Assumption(column, factor.label, members if column in mixed else None)
            for column, members in held.items()
        ]
        return list(chosen)
