"""A study that has been checked, with every series pinned to a version."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import pandas as pd

from ...catalog.series import Series
from ..grid.grid import Grid
from ..grid.selection import Selection
from ..schema.base import dump
from ..schema.loads.model import LoadModel
from ..schema.study import Study


class Coverage(NamedTuple):
    """A series that the study uses."""

    name: str
    kind: str
    version: str
    start: pd.Timestamp
    end: pd.Timestamp
    synthetic: bool
    reading: Sequence[str]  # how its file was understood


@dataclass(eq=False)
class Plan:
    study: Study
    notes: list[str]
    coverage: list[Coverage]
    step_ns: list[list[float]]  # rough cost of one battery's step, by named tariff and strategy
    tariff_notes: dict[str, list[str]]  # from reading their files
    skipped: list[str]  # the sites of a portfolio that are left out, and why
    selected: dict[str, Any] | None = None  # the record of a `Selection`; None is the whole grid
    new_series: dict[str, Series] = field(default_factory=dict)  # read from files; not yet stored

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.study)

    @cached_property
    def selection(self) -> Selection | None:
        return Selection.from_record(self.grid, self.selected) if self.selected else None

    @property
    def name(self) -> str:
        return self.study.name

    @property
    def currency(self) -> str:
        return self.study.currency

    @property
    def size(self) -> int:
        """How many scenarios are run."""
        return (self.selection or self.grid).size

    @property
    def axes(self) -> dict[str, list[Any]]:
        """With the values that are run."""
        return (self.selection or self.grid).axes

    @property
    def synthetic(self) -> bool:
        loads = (load for building in self.study.buildings.values() for load in building.loads)
        return any(c.synthetic for c in self.coverage) or any(
            isinstance(each, LoadModel) for each in loads
        )

    def record(self) -> dict[str, Any]:
        """The plan as JSON values. Its `study` is itself a valid study."""
        return {
            "study": dump(self.study),
            "notes": self.notes,
            "series": [
                c._asdict() | {"start": c.start.isoformat(), "end": c.end.isoformat()}
                for c in self.coverage
            ],
            "step_ns": self.step_ns,
            "skipped": self.skipped,
            "tariff_notes": self.tariff_notes,
        } | ({"selection": self.selected} if self.selected else {})

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        coverage = [
            Coverage(**c | {"start": pd.Timestamp(c["start"]), "end": pd.Timestamp(c["end"])})
            for c in record["series"]
        ]
        study = Study.model_validate(record["study"])
        return cls(
            study,
            record["notes"],
            coverage,
            record["step_ns"],
            record["tariff_notes"],
            record["skipped"],
            record.get("selection"),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.record(), self.new_series)


def _restore(record: dict[str, Any], new_series: dict[str, Series]) -> Plan:
    plan = Plan.from_record(record)
    plan.new_series = new_series
    return plan
