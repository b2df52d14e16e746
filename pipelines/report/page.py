"""Put the report together, and write it."""

import os
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...catalog.results.runs import Run
from ...catalog.results.views import connect
from ...catalog.store import Catalog
from ...scenarios.simulation.trace import trace
from ..errors import UsageError
from ..models import other_model
from ..ranking.decisions import comparison_of, decisions_of
from . import charts, details, inputs
from .decisions import in_order


def write_report(catalog: Catalog, run: Run, path: Path, sites: Sequence[str] = ()) -> None:
    """Replace `path` with the whole page, or leave it as it was."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise UsageError(f"{path}: a report is an HTML file. Give a name that ends in .html.")
    if not path.parent.is_dir():
        raise UsageError(f"{path}: there is no folder {path.parent}. Create it first.")
    page = render(catalog, run, sites)
    draft = path.with_name(f".wattsweep-{os.getpid()}.tmp")
    try:
        draft.write_text(page, "utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def render(catalog: Catalog, run: Run, sites: Sequence[str] = ()) -> str:
    if "results" not in run.files:
        raise UsageError(
            f"{run.run_id} is a search for sizes, and a report needs a sweep. "
            "Put the sizes that it found in the study, and `wattsweep run` that."
        )
    terms = comparison_of(run)
    plan, decisions = terms.plan, in_order(decisions_of(catalog, run), terms)
    shown = details.choose(decisions, list(sites))
    with connect(catalog, [run]) as database:
        evidence = details.Evidence(database, terms, shown)
        detailed = [evidence.of(advice) for advice in shown]
    used = inputs.gather(plan, catalog, [advice.choice.building for advice in shown])
    other = other_model(run)

    def drawn(detail: details.Detail) -> charts.Charts:
        if other:  # Today's dispatch is not what its figures came from.
            return charts.draw(detail.cash_flow, None, run.currency, used.southern)
        steps = trace(plan, detail.option["position"], catalog)
        steps["time"] = steps["time"].dt.tz_convert(plan.study.timezone)
        return charts.draw(detail.cash_flow, steps, run.currency, used.southern)

    period = plan.study.period
    return (
        _templates()
        .get_template("page.html")
        .render(
            run=run,
            plan=plan,
            terms=terms,
            other_model=other,
            days=(period.end - period.start).days,
            last_day=period.end - timedelta(days=1),
            decisions=decisions,
            ranked=[
                details.Bar(d.site, d.choice.gain, "needs foresight" * d.choice.foresight, True)
                for d in decisions
                if d.choice.buys
            ],
            details=[(detail, drawn(detail)) for detail in detailed],
            anchors={decision.site: f"site-{number}" for number, decision in enumerate(shown, 1)},
            inputs=used,
            most=inputs.MAX_ITEMS,
            most_bars=details.MAX_BARS,
        )
    )


def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["number"] = _number
    return templates


def _number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")
