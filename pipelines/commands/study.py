"""Commands that take a study from a template to its results: demo, init, check and run."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import UsageError
from .options import CatalogOption, WorkersOption

if TYPE_CHECKING:
    from ...catalog.results.runs import Run

SITES_SKIPPED = 3

StudyArgument = Annotated[Path, typer.Argument(metavar="STUDY", help="The study's YAML file.")]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")
]
PrefectOption = Annotated[bool, typer.Option("--prefect", help="Run as a Prefect flow.")]


class Objective(StrEnum):
    NPV = "npv"
    COST = "cost"
    LIMIT = "limit"


def demo(workers: WorkersOption = None, catalog: CatalogOption = None) -> None:
    """Run a small portfolio on synthetic data, with no network."""
    from ...catalog.store import Catalog
    from ..demo import run_demo

    _close_with_summary(run_demo(Catalog(catalog), workers), catalog)


def init(
    template: Annotated[
        str,
        typer.Argument(
            metavar="TEMPLATE",
            help="starter, demo, office, commercial, household, community or depot.",
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path("."),
) -> None:
    """Write a study and sample data to edit. No file is overwritten."""
    from ...scenarios.bundled.templates import TemplateError, write_template
    from ..terminal import printable, tell

    try:
        written = write_template(template, folder)
    except TemplateError as error:
        raise UsageError(str(error)) from error
    for path in written:
        print(printable(str(path)))
    tell(f"The sample data is synthetic. Next: wattsweep run {shlex.quote(str(written[0]))}")


def check(study: StudyArgument, catalog: CatalogOption = None) -> None:
    """Validate a study, and show its grid's size and its data's coverage."""
    from ...catalog.store import Catalog
    from ...scenarios.planning import plan_study
    from ..overview import print_overview
    from ..terminal import tell

    plan = plan_study(study, Catalog(catalog))
    for note in plan.notes:
        tell(f"Warning: {note}")
    print_overview(plan)
    _exit_if_skipped(plan.skipped)


def run(
    study: StudyArgument,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    prefect: PrefectOption = False,
    catalog: CatalogOption = None,
) -> None:
    """Simulate every scenario, and show each building's best option."""
    from ..running import execute
    from ..stages import plan_job

    _close_with_summary(execute(plan_job(study, catalog, workers, scheduler), prefect), catalog)


def size(
    study: StudyArgument,
    by: Annotated[
        Objective,
        typer.Option(
            help="The highest NPV, the least yearly cost, or the least that holds a limit."
        ),
    ] = Objective.NPV,
    listed: Annotated[
        bool, typer.Option("--listed", help="Choose among the listed sizes, not between them.")
    ] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    prefect: PrefectOption = False,
    catalog: CatalogOption = None,
) -> None:
    """Find each building's best battery, and PV if it is bought too."""
    from dataclasses import replace

    from ...scenarios.sizing.searches import Goal, check_sizing
    from ..running import execute
    from ..size_summary import print_sizes
    from ..stages import plan_job

    job = replace(plan_job(study, catalog, workers, scheduler), goal=Goal(by.value, listed))
    check_sizing(job.plan, Goal(by.value, listed), str(study))
    print_sizes(job.catalog, execute(job, prefect), by.value)
    _exit_if_skipped(job.plan.skipped)


def _close_with_summary(finished: "Run", catalog: str | None) -> None:
    from ...catalog.store import Catalog
    from ..monte_carlo import print_spread
    from ..summary import print_summary
    from ..terminal import tell

    (print_spread if "uncertainty" in finished.files else print_summary)(Catalog(catalog), finished)
    option = f" --catalog {shlex.quote(catalog)}" if catalog else ""
    tell(f'\nEvery scenario: wattsweep query "SELECT * FROM results"{option}')
    _exit_if_skipped(finished.plan["skipped"])


def _exit_if_skipped(skipped: list[str]) -> None:
    from ..terminal import tell

    if skipped:
        tell("\n  ".join([f"Error: {len(skipped):,} site(s) skipped:", *skipped]))
        raise typer.Exit(SITES_SKIPPED)
