"""Which runs an export or a named query is about."""

from collections.abc import Sequence

from ...catalog.results.runs import Run, latest_by_study
from ...catalog.store import Catalog
from ..errors import UsageError
from ..models import other_model


def latest_sweeps(catalog: Catalog, runs: list[Run], studies: Sequence[str]) -> list[Run]:
    """The latest run of each study named, or of every study."""
    latest = latest_by_study(runs)
    if not latest:
        raise UsageError(
            f"{catalog.url}: its studies have only been sized. Use `wattsweep run STUDY` first, "
            "or query the view `sizes`."
        )
    if unknown := [name for name in studies if name not in latest]:
        raise UsageError(
            f"{catalog.url}: no study called {unknown[0]!r} has been run. "
            f"There are {', '.join(map(repr, sorted(latest)))}."
        )
    return [latest[name] for name in sorted(set(studies) or latest)]


def caveats(runs: Sequence[Run]) -> list[str]:
    """What a reader of these runs' rows must know."""
    notes = [
        f"the latest run of {run.study} is partial ({run.selection}), and not the whole study"
        for run in runs
        if run.selection
    ]
    notes += [f"{other}: run it again" for other in map(other_model, runs) if other]
    if synthetic := dict.fromkeys(run.study for run in runs if run.synthetic):
        notes.append(f"these studies use synthetic data: {', '.join(synthetic)}")
    return notes
