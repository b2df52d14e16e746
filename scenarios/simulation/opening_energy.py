"""Energy that a battery starts with is never income: what it does not put back, it pays for."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...engine.arrays import Floats, Ints
from ...engine.battery import Batteries
from ...engine.billing.charge import Line
from ...engine.billing.opening_energy import NAME, OpeningEnergy
from ...engine.billing.span import Span
from ...engine.billing.tariff import Bill
from ...engine.simulate import Outcome
from ...engine.site import Site
from ..inputs.limits import with_initial_soc

_NOTE = f"the battery ends with less than it began with, and is billed for that as `{NAME}`"

_ROUNDING_KWH = 1e-6  # that a solver may leave
_SLIGHT = 1e-5  # of nameplate energy: not worth another simulation


@dataclass(frozen=True, eq=False, kw_only=True)
class Repaid(Outcome):
    """An outcome whose bill has a line for the opening energy."""

    opening: OpeningEnergy

    @cached_property
    def bill(self) -> Bill:
        metered = self.tariff.bill(self.readings)
        line = Line(self.opening, self.opening.cost(self.readings, metered.lines))
        return replace(metered, lines=[*metered.lines, line])


def with_opening_note(notes: Any, outcome: Outcome) -> Any:
    """`notes` are each battery's own, or one text for them all."""
    if not isinstance(outcome, Repaid):
        return notes
    pairs = np.broadcast(np.array(notes, object), np.where(outcome.opening.owed > 0, _NOTE, ""))
    return np.array(["; ".join(filter(None, pair)) for pair in pairs], object)


def repaid(
    run: Callable[[Batteries, Ints], Outcome], site: Site, batteries: Batteries, span: Span
) -> Outcome:
    """The batteries' outcome, at a bill that could be had period after period.

    One that ends lower than it began is run again from its closing level and, if it is still
    running down, from the lowest that it may start at. What the last run draws down is priced at
    the dearest kWh. The battery owes whatever that adds to its bill, and is never paid.

    `run` takes some of the batteries, and their places among them all.
    """
    outcome = run(batteries, np.arange(len(batteries)))
    if outcome.stored_change_kwh.min() >= -_ROUNDING_KWH:
        return outcome
    first = _bills(outcome, span)
    last, deficit_kwh = first.copy(), -outcome.stored_change_kwh
    soc, energy_kwh = batteries.soc_initial.copy(), batteries.energy_kwh
    lowest = with_initial_soc(replace(batteries, soc_initial=batteries.soc_min), site).soc_initial
    for ceiling in (batteries.soc_max, lowest):
        at = np.flatnonzero(deficit_kwh > _ROUNDING_KWH + _SLIGHT * energy_kwh)
        if not len(at):
            break
        closing = soc[at] - deficit_kwh[at] / energy_kwh[at]
        soc[at] = np.clip(closing, batteries.soc_min[at], ceiling[at])
        again = run(replace(batteries, soc_initial=soc)[at], at)
        last[:, at], deficit_kwh[at] = _bills(again, span), -again.stored_change_kwh
    bought_kwh = np.where(deficit_kwh > _ROUNDING_KWH, deficit_kwh, 0) / batteries.charge_efficiency
    residual = bought_kwh * _dearest_price(outcome, site)
    owed = np.maximum(last - first + [residual, span.by_time(residual)], 0)
    own = {field.name: getattr(outcome, field.name) for field in fields(outcome)}
    return Repaid(**own, opening=OpeningEnergy(NAME, *owed))


def _bills(outcome: Outcome, span: Span) -> Floats:
    """The period's, and a year's."""
    return np.array([outcome.bill.total, outcome.bill.yearly_total(span, outcome.readings)])


def _dearest_price(outcome: Outcome, site: Site) -> float:
    signals = outcome.tariff.signals(site)
    return max(signals.import_price.max(), signals.export_price.max(), 0.0)
