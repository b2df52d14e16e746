"""Check a study and its data before any work starts."""

from collections import Counter
from pathlib import Path

import numpy as np

from ..catalog.store import Catalog
from ..engine.site import Site
from .calendar import Calendar
from .errors import Mistake, StudyError, dotted
from .grid import Grid, column_name
from .inputs import Inputs, calendar_of
from .later_years import ages
from .plan import Plan
from .resolving import Resolver
from .schema.base import dump, walk
from .schema.distributions import Distribution
from .schema.strategies import E7Spec, GridLimitSpec
from .schema.study import Study
from .schema.windows import Window
from .study_file import StudyFile, read_study_file
from .tariff_links import TariffLinker
from .tariffs import build_tariff
from .validation import validate


def plan_study(source: Path | str | Study, catalog: Catalog) -> Plan:
    """Raises one `StudyError` that lists every mistake. Never writes to the catalog."""
    if isinstance(source, Study):
        file, title, folder = StudyFile(dump(source)), f"The study {source.name!r}", Path()
    else:
        path = Path(source)
        file, title, folder = read_study_file(path), str(path), path.parent
        file.data.setdefault("name", path.stem)
    return plan_file(file, title, folder, catalog)


def plan_file(file: StudyFile, title: str, folder: Path, catalog: Catalog) -> Plan:
    """Plan a study's raw values. Its paths are relative to `folder`."""
    study, mistakes = validate(file.data)
    dated = study.period and study.timezone and study.step
    calendar = calendar_of(study) if dated else None
    resolver = Resolver(catalog, folder, calendar, study.currency)
    linker = TariffLinker(study, folder)
    study = resolver.resolve(linker.linked())
    mistakes += file.mistakes + linker.mistakes + resolver.mistakes
    mistakes += (
        _holiday_mistakes(study, file) + _investment_mistakes(study) + _connection_mistakes(study)
    )
    mistakes += _sampling_mistakes(study, file) + _fade_mistakes(study)
    if not mistakes:
        mistakes += _axis_mistakes(Grid(study))
    if mistakes or resolver.inputs is None:
        raise StudyError.listing(title, mistakes, file.line_of)

    notes = resolver.notes + study_notes(study, resolver.inputs.calendar)
    notes += [note for own in linker.notes.values() for note in own]
    step_ns = _survey_tariffs(Grid(study), resolver.inputs, notes)
    coverage = list(resolver.coverage.values())
    return Plan(
        study, list(dict.fromkeys(notes)), coverage, step_ns, linker.notes, resolver.new_series
    )


def study_notes(study: Study, calendar: Calendar) -> list[str]:
    """What a reader of any of the study's results should know."""
    notes = []
    if study.finance and not calendar.years.is_integer():
        days = calendar.days_simulated.sum()
        notes.append(f"finance scales {days:.0f} days to a year, which ignores the seasons")
    physics = study.battery.physics
    if study.finance and ages(study.finance, physics) and study.finance.ageing == "estimate":
        notes.append("savings after the first year are estimated, not simulated")
    if study.holidays is None and any(isinstance(s, E7Spec) for s in study.strategies):
        notes.append("no `holidays` are given, so every weekday is a working day")
    return notes


def _holiday_mistakes(study: Study, file: StudyFile) -> list[Mistake]:
    if file.data.get("holidays"):
        return []
    return [
        Mistake(("holidays",), f"is needed to tell which days {dotted(place)} means, such as GB.")
        for place, part in walk(study)
        if isinstance(part, Window) and part.needs_holidays
    ][:1]


def _investment_mistakes(study: Study) -> list[Mistake]:
    if study.finance is None or study.finance.investment == "battery":
        return []
    return [
        Mistake(("buildings", name, "pv", "measured_kwp"), "is needed to work out the PV's cost.")
        for name, building in (study.buildings or {}).items()
        if any(array.size_kwp is None for array in building.arrays)
    ]


def _fade_mistakes(study: Study) -> list[Mistake]:
    if not (study.finance and study.battery and study.battery.physics):
        return []
    return [
        Mistake(("finance", key), "cannot be given with `battery.physics`, which models fade.")
        for key in ("fade_per_year", "fade_per_cycle")
        if getattr(study.finance, key)
    ]


def _connection_mistakes(study: Study) -> list[Mistake]:
    strategies = (part for _, part in walk(study.strategies) if isinstance(part, GridLimitSpec))
    if all(strategy.limit_kw is not None for strategy in strategies):
        return []
    return [
        Mistake(("buildings", name, "connection_kw"), "is needed by the strategy grid_limit.")
        for name, building in (study.buildings or {}).items()
        if building.connection_kw is None and building.import_limit_kw is None
    ]


def _sampling_mistakes(study: Study, file: StudyFile) -> list[Mistake]:
    uncertain = [place for place, part in walk(study) if isinstance(part, Distribution)]
    if uncertain and not file.data.get("monte_carlo"):
        return [Mistake(uncertain[0], "is a distribution, so add `monte_carlo: {samples: 1000}`.")]
    if study.monte_carlo and not uncertain:
        return [
            Mistake(("monte_carlo",), "has nothing to sample. Write a number as {uniform: [a, b]}.")
        ]
    return []


def _axis_mistakes(grid: Grid) -> list[Mistake]:
    if grid.size >= 2**62:
        return [Mistake((), f"the grid has {grid.size:.3g} scenarios. Shorten some lists.")]
    names = Counter(column_name(place) for factor in grid.factors for place in factor.places)
    return [
        Mistake((), f"two axes or distributions would both be the result column {name!r}.")
        for name, count in names.items()
        if count > 1
    ]


def _survey_tariffs(grid: Grid, inputs: Inputs, notes: list[str]) -> list[list[float]]:
    """The cost of each named strategy on each named tariff. Adds the tariffs' notes."""
    calendar = inputs.calendar
    site = Site(calendar.clock, np.ones(calendar.clock.steps), np.zeros(calendar.clock.steps))
    strategies = [
        [option.build(calendar) for option in grid.strategies[i].spec.options()]
        for i in grid.strategies.starts[:-1]
    ]
    step_ns = []
    for first, end in zip(grid.tariffs.starts, grid.tariffs.starts[1:], strict=False):
        costs = []
        for index in {first, end - 1}:  # the ends of its axes, where a charge may be zero
            tariff, more = build_tariff(grid.tariffs[index].spec, inputs, connection_kw=1.0)
            notes += more
            costs.append([sum(s.step_ns(site, tariff) for s in options) for options in strategies])
        step_ns.append(np.max(costs, axis=0).tolist())
    return step_ns
