"""What `check` shows of a valid study: its grid, and the data behind it."""

from typing import Any

from ...scenarios.planning.plan import Plan
from ..terminal import print_table, printable

MAX_VALUES = 6


def print_overview(plan: Plan) -> None:
    """Print the grid's size, its axes, and the span of each series."""
    print(f"{printable(plan.name)} is valid: {plan.size:,} scenario{'s' * (plan.size != 1)}.\n")
    axes = [(name, len(values), _some(values)) for name, values in plan.axes.items()]
    print_table(["axis", "size", "values"], axes, [False, True, False])
    print()
    series = [
        (each.name, each.kind, each.version[:12], each.start, each.end, _label(each.synthetic))
        for each in plan.coverage
    ]
    print_table(["series", "kind", "version", "start", "end", "note"], series)
    for each in plan.coverage:
        if each.name in plan.new_series and each.reading:
            print(printable(f"{each.name}: {'; '.join(each.reading)}"))


def _label(synthetic: bool) -> str:
    return "synthetic" if synthetic else ""


def _some(values: list[Any]) -> str:
    if len(values) > MAX_VALUES:
        values = [*values[: MAX_VALUES - 2], "...", values[-1]]
    return ", ".join(map(_text, values))


def _text(value: Any) -> str:
    if value is None:
        return "(none)"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
