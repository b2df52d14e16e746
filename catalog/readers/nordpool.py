"""Nord Pool's price downloads: a date, an hour range and one column for each area."""

from dataclasses import replace

from .options import Options
from .stamps import HOUR_RANGE
from .table import Table
from .timestamped import CENTRAL_EUROPE

_TITLES = ("elspot", "n2ex")
_OWN_COLUMNS = {"sys", "cet/cest time"}


def recognise(table: Table) -> bool:
    names = {column.name.lower() for column in table.columns}
    named = any(title in table.title.lower() for title in _TITLES) or bool(names & _OWN_COLUMNS)
    return named and any(
        column.name.lower() == "hours" and column.mostly(HOUR_RANGE) for column in table.columns
    )


def with_conventions(options: Options) -> Options:
    """Dates and hours are Central European, even for the UK auction."""
    return replace(options, stated_tz=CENTRAL_EUROPE)
