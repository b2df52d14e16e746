"""The command that writes results for other tools."""

from typing import Annotated

import typer

from ..exports.target import Format, parse_target
from .options import CatalogOption


def export(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET",
            help="A folder, a name that ends in .csv, .duckdb, .xlsx, .nc or .zarr, "
            "or postgresql://USER@HOST/DATABASE.",
        ),
    ],
    output: Annotated[
        Format | None, typer.Option("--format", help="If the target's name does not tell it.")
    ] = None,
    studies: Annotated[
        list[str] | None,
        typer.Option("--study", metavar="NAME", help="Only this study. May be repeated."),
    ] = None,
    catalog: CatalogOption = None,
) -> None:
    """Write each study's latest results for a BI tool, a spreadsheet or xarray."""
    place = parse_target(target, output)

    from ...catalog.store import Catalog
    from ..exports.export import export as write
    from ..queries.latest import caveats
    from ..terminal import tell

    runs = write(Catalog(catalog), place, studies or [])
    scenarios, names = sum(run.scenarios for run in runs), ", ".join(run.study for run in runs)
    tell(f"Exported {scenarios:,} scenarios of {names} to {place.label} ({place.format}).")
    for note in caveats(runs):
        tell(f"Note: {note}")
