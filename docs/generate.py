"""Write the key reference and the JSON Schema of a study: `python -m docs.generate`."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from docs.json_schema import json_schema, tag_of
from wattsweep.scenarios import Study
from wattsweep.scenarios.schema.base import Spec, dump
from wattsweep.scenarios.schema.buildings import LOAD_MODELS
from wattsweep.scenarios.schema.charges import CHARGES, ChargeSpec
from wattsweep.scenarios.schema.loads.model import LoadModel
from wattsweep.scenarios.schema.numbers import Range
from wattsweep.scenarios.schema.services import SERVICES, Service
from wattsweep.scenarios.schema.sources import Source
from wattsweep.scenarios.schema.strategies import STRATEGIES, BestEachYear, StrategySpec
from wattsweep.scenarios.schema.study import Period, RollingPeriod
from wattsweep.scenarios.schema.tariffs import Rates
from wattsweep.scenarios.schema.windows import Window

PAGE = Path(__file__).with_name("study-keys.md")
SCHEMA = Path(__file__).with_name("study.schema.json")

INTRODUCTION = """\
# Study keys

Generated from the schema by `python -m docs.generate`. [Studies](studies.md) explains how the
parts fit together. A number may be a list or a [range](#range), which makes it an axis, or a
[distribution](monte-carlo.md).
"""

# Each heading takes the parts that these modules or packages of `scenarios` define.
CHAPTERS = {
    "Top level": {"study"},
    "Buildings and PV": {"buildings"},
    "Load models": {"loads"},
    "Batteries and physics": {"battery", "physics"},
    "Strategies": {"strategies"},
    "Reserves and services": {"services"},
    "Tariffs and prices": {"tariffs", "prices"},
    "Charges": {"charges"},
    "Investment": {"finance"},
    "Series, times and ranges": {"sources", "windows", "numbers"},
}

# Their keys are listed once, and not again for each part that has them.
SHARED = (Source, Window, StrategySpec, Rates, Service)


def _parts(annotation: Any) -> Iterator[type[Spec]]:
    if annotation is StrategySpec:
        yield from (*STRATEGIES.values(), BestEachYear)
    elif annotation is Period:
        yield from (Period, RollingPeriod)
    elif annotation is Service:
        yield from SERVICES.values()
    elif annotation is LoadModel:
        yield from LOAD_MODELS.values()
    elif annotation is ChargeSpec:
        yield from CHARGES.values()
    elif inspect.isclass(annotation) and issubclass(annotation, Spec):
        yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def _title(part: type[Spec]) -> str:
    if part is StrategySpec:
        return "Strategy"
    if tag := tag_of(part):
        return ": ".join(tag)
    return getattr(part, "key", None) or part.__name__.removesuffix("Spec")


def _link(part: type[Spec]) -> str:
    return _link_to(_title(part))


def _link_to(heading: str) -> str:
    anchor = re.sub("[:,]", "", heading.lower()).replace(" ", "-")
    return f"[{heading}](#{anchor})"


def _row(key: str, field: FieldInfo) -> str:
    default = "" if field.default is None else "required"
    if field.default_factory:
        default = ""
    elif field.default is not None and not field.is_required():
        value = dump(field.default)
        value = ", ".join(map(str, value)) if isinstance(value, list) else value
        default = f"`{value:g}`" if isinstance(value, float) else f"`{str(value).lower()}`"
    links = ", ".join(map(_link, dict.fromkeys(_parts(field.annotation))))
    meaning = " ".join((field.description or "").split()) + (f" See {links}." if links else "")
    return f"| `{key}` | {default.replace('``', '')} | {meaning} |"


def _section(part: type[Spec]) -> str:
    bases = [base for base in SHARED if issubclass(part, base) and part is not base]
    lines = [f"### {_title(part)}", "", inspect.cleandoc(part.__doc__ or "")]
    lines += [f"It also takes the keys of {_link(base)}." for base in bases]
    own = {
        key: field
        for key, field in part.model_fields.items()
        if not any(key in base.model_fields for base in bases)
    }
    if own:
        lines += ["", "| Key | Default | Meaning |", "|---|---|---|"]
        lines += [_row(key, field) for key, field in own.items()]
    return "\n".join(lines) + "\n"


def every_part() -> list[type[Spec]]:
    found: dict[type[Spec], None] = {}

    def visit(part: type[Spec]) -> None:
        if part not in found:
            found[part] = None
            for field in part.model_fields.values():
                for inner in _parts(field.annotation):
                    visit(inner)

    for part in (Study, *SHARED, Range):
        visit(part)
    return list(found)


def _chapter(part: type[Spec]) -> str:
    path = set(part.__module__.split("."))
    (chapter,) = (heading for heading, modules in CHAPTERS.items() if modules & path)
    return chapter


def study_keys() -> str:
    blocks = [INTRODUCTION, "".join(f"- {_link_to(heading)}\n" for heading in CHAPTERS)]
    for heading in CHAPTERS:
        parts = [part for part in every_part() if _chapter(part) == heading]
        parts.sort(key=lambda part: part not in (StrategySpec, Rates, Source))
        blocks += [f"## {heading}\n", *map(_section, parts)]
    return "\n".join(blocks)


def generated() -> dict[Path, str]:
    return {PAGE: study_keys(), SCHEMA: json_schema(every_part())}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
