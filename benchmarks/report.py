"""The table of results."""

from rich import box
from rich.console import Console
from rich.table import Table

from .measure import Result


def print_results(results: dict[str, Result]) -> None:
    title = "CPU time for one scenario-year, one thread"
    table = Table("Case", "Peer", title=title, box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("Ours", "Peer's", "Ratio", "Target", ""):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, result in results.items():
        table.add_row(
            name,
            result.peer.name,
            _duration(result.ours.seconds),
            _duration(result.peer.seconds),
            _ratio(result.ratio),
            _ratio(result.target),
            "met" if result.met else "missed",
        )
    console = Console(markup=False, highlight=False)
    console.print(table)
    for name, result in results.items():
        console.print(name, style="bold")
        for side in (result.ours, result.peer):
            console.print(f"  {side.name}: {side.includes}")
        console.print(f"  Check: {result.check}")


def _ratio(ratio: float) -> str:
    return f"{int(ratio):,}" if ratio >= 10 else f"{ratio:.2f}"


def _duration(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{seconds * 1e6:.1f} µs"
    return f"{seconds * 1e3:.1f} ms" if seconds < 1 else f"{seconds:.2f} s"
