"""The command that runs a study on a schedule."""

import re
from datetime import timedelta
from typing import Annotated

import typer

from ..errors import UsageError
from ..exports.target import parse_target
from ..run import MAX_SCENARIOS
from .options import CatalogOption, ClusterOption, SchedulerOption, WorkersOption
from .study import LimitOption, StudyArgument

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}


def serve(
    study: StudyArgument,
    cron: Annotated[
        str | None,
        typer.Option(metavar="EXPRESSION", help="When, on the study's clock: '0 6 2 * *'."),
    ] = None,
    every: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Or how often: 30min, 6h or 7d.")
    ] = None,
    retry_delay: Annotated[
        str,
        typer.Option(metavar="DURATION", help="The first wait for a source that is down."),
    ] = "5min",
    export: Annotated[
        list[str] | None,
        typer.Option(metavar="TARGET", help="Refresh this export after each run. May be repeated."),
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    cluster: ClusterOption = None,
    max_scenarios: LimitOption = MAX_SCENARIOS,
    catalog: CatalogOption = None,
) -> None:
    """Pull fresh data and run a study on a schedule, until stopped."""
    if (cron is None) == (every is None):
        raise UsageError("Give either --cron, such as '0 6 2 * *', or --every, such as 6h.")
    when = cron if cron is not None else _duration("--every", str(every))
    delay = _duration("--retry-delay", retry_delay)
    targets = [parse_target(text) for text in export or []]

    from ...catalog.store import Catalog
    from ..clusters.choice import ClusterChoice
    from ..orchestration.serve import serve_study

    cluster_choice = ClusterChoice(workers, scheduler, cluster)
    serve_study(study, when, Catalog(catalog), cluster_choice, max_scenarios, delay, targets)


def _duration(flag: str, text: str) -> timedelta:
    found = re.fullmatch(r"([0-9]{1,5}) ?(s|min|h|d)", text.strip())
    if not found or not int(found[1]):
        raise UsageError(
            f"{flag} {text!r} is not a duration. "
            "Give a whole number above 0 and s, min, h or d, such as 30min."
        )
    return timedelta(seconds=int(found[1]) * _SECONDS[found[2]])
