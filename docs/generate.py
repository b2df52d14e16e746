"""Write docs/study-keys.md from the study's schema: `python -m docs.generate`."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic.fields import FieldInfo

from wattsweep.scenarios import Study
from wattsweep.scenarios.loads.model import LoadModel
from wattsweep.scenarios.schema.base import Spec, dump
from wattsweep.scenarios.schema.buildings import LOAD_MODELS
from wattsweep.scenarios.schema.charges import CHARGES, ChargeSpec
from wattsweep.scenarios.schema.numbers import Range
from wattsweep.scenarios.schema.services import SERVICES, Service
from wattsweep.scenarios.schema.sources import Source
from wattsweep.scenarios.schema.strategies import STRATEGIES, BestEachYear, StrategySpec
from wattsweep.scenarios.schema.study import Period, RollingPeriod
from wattsweep.scenarios.schema.tariffs import Rates
from wattsweep.scenarios.schema.windows import Window

PAGE = Path(__file__).with_name("study-keys.md")

INTRODUCTION = """\
# Study keys

Generated from the schema by `python -m docs.generate`. [Studies](studies.md) explains how the
parts fit together. A number may be a list or a [range](#range), which makes it an axis.
"""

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
    return getattr(part, "key", None) or part.__name__.removesuffix("Spec")


def _link(part: type[Spec]) -> str:
    return f"[{_title(part)}](#{_title(part).lower()})"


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
    lines = [f"## {_title(part)}", "", inspect.cleandoc(part.__doc__ or "")]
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


def study_keys() -> str:
    found: dict[type[Spec], None] = {}

    def visit(part: type[Spec]) -> None:
        if part not in found:
            found[part] = None
            for field in part.model_fields.values():
                for inner in _parts(field.annotation):
                    visit(inner)

    for part in (Study, *SHARED, Range):
        visit(part)
    return "\n".join([INTRODUCTION, *map(_section, found)])


if __name__ == "__main__":
    PAGE.write_text(study_keys(), encoding="utf-8")
