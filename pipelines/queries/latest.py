"""Which runs an export or a named query is about."""

from collections.abc import Sequence

from ...catalog.results.runs import Run, latest_by_study
from ...catalog.store import Catalog
from ..errors import UsageError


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
