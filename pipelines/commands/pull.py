"""The command `pull`."""

from typing import Annotated, Any

import typer

from .options import CatalogOption
from .series_text import description, parse_conditions, print_rows, warn_if_implausible

_SOURCES = (
    "pvgis, open-meteo (weather); entsoe, energy-charts, elexon, octopus-agile (prices); "
    "neso (carbon); octopus-meter, url, folder (load)."
)
_AS_INGEST = "url, folder: as for ingest."
Reading = Annotated[str | None, typer.Option(help=_AS_INGEST)]


def _option(text: str) -> Any:
    return typer.Option(help=text)


def pull(
    source: Annotated[str, typer.Argument(help=_SOURCES)],
    name: Annotated[str, typer.Option("--as", help="The name that studies will use.")],
    start: Annotated[str | None, _option("The first day, such as 2024-01-01.")] = None,
    end: Annotated[str | None, _option("The day after the last. Default: all published.")] = None,
    revision_days: Annotated[
        int | None, typer.Option(min=0, max=40_000, help="Fetch the last N days held again.")
    ] = None,
    latitude: Annotated[str | None, _option("pvgis, open-meteo: degrees north.")] = None,
    longitude: Annotated[str | None, _option("pvgis, open-meteo: degrees east.")] = None,
    zone: Annotated[str | None, _option("entsoe, energy-charts: such as DE-LU.")] = None,
    auction: Annotated[str | None, _option("entsoe: 1 (the default) or 2.")] = None,
    product: Annotated[str | None, _option("octopus-agile: such as AGILE-24-10-01.")] = None,
    region: Annotated[str | None, _option("octopus-agile: a letter from A to P.")] = None,
    vat: Annotated[str | None, _option("octopus-agile: included or excluded.")] = None,
    mpan: Annotated[str | None, _option("octopus-meter: the meter point's 13 digits.")] = None,
    serial: Annotated[str | None, _option("octopus-meter: the meter's serial number.")] = None,
    url: Annotated[str | None, _option("url: the file's address.")] = None,
    path: Annotated[str | None, _option("folder: a folder or an fsspec URL.")] = None,
    pattern: Annotated[str | None, _option("folder: the files to read, such as *.csv.")] = None,
    kind: Annotated[str | None, _option("url, folder: a kind other than load.")] = None,
    unit: Reading = None,
    tz: Reading = None,
    column: Reading = None,
    time_column: Reading = None,
    export_column: Reading = None,
    stamp: Reading = None,
    date_order: Reading = None,
    decimal: Reading = None,
    epoch: Reading = None,
    sheet: Reading = None,
    member: Reading = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COL=VALUE", help=_AS_INGEST)] = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help=_AS_INGEST)] = False,
    prefect: Annotated[bool, typer.Option("--prefect", help="Run as a Prefect flow.")] = False,
    catalog: CatalogOption = None,
) -> None:
    """Fetch what the catalog lacks from a service, a URL or a folder."""
    from ...catalog.sources import request_of

    options = {
        "latitude": latitude,
        "longitude": longitude,
        "zone": zone,
        "auction": auction,
        "product": product,
        "region": region,
        "vat": vat,
        "mpan": mpan,
        "serial": serial,
        "url": url,
        "path": path,
        "pattern": pattern,
        "unit": unit,
        "tz": tz,
        "column": column,
        "time_column": time_column,
        "export_column": export_column,
        "stamp": stamp,
        "date_order": date_order,
        "decimal": decimal,
        "epoch": epoch,
        "sheet": sheet,
        "member": member,
        "where": parse_conditions(where or []) or None,
        "cumulative": cumulative or None,
    }
    request = request_of(source, options, kind)

    from ...catalog.store import Catalog
    from ..data.pull import Pull, pull_series, range_of
    from ..orchestration.settings import api_is_configured

    store = Catalog(catalog)
    job = Pull(store, name, request, *range_of(request, start, end), revision_days)
    if prefect or api_is_configured():
        from ..orchestration.flows import pull_flow

        info = pull_flow(job)
    else:
        info = pull_series(job)
    print_rows(description(info))
    warn_if_implausible(name, store.read(name, info.version))
