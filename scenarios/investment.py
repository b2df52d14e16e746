"""Value a batch's simulations under the study's finance variants."""

from typing import Any

import numpy as np

from ..engine.arrays import Floats
from ..engine.finance.returns import irr, npv, payback_years
from .columns import Columns
from .grid import Variant
from .schema.finance import Finance

FIGURES = ("capital_cost", "npv", "irr", "payback_years")


def appraise(simulated: Columns, finance: Variant[Any], period_years: float) -> dict[str, Floats]:
    """Figures for each simulation and finance variant, the variants running fastest."""
    saving = simulated.numbers("saving")[:, None] / period_years
    shape = len(saving), finance.size
    spec = finance.spec
    if not isinstance(spec, Finance):
        return dict.fromkeys(FIGURES, np.full(len(saving), np.nan))
    kwh, kw, price = (
        simulated.numbers(n)[:, None] for n in ("battery_kwh", "battery_kw", "_price")
    )
    by_rates = np.where(kwh > 0, kwh * spec.cost_per_kwh + kw * spec.cost_per_kw, 0.0)
    capital = np.broadcast_to(np.where(np.isnan(price), by_rates, price), shape)
    year = np.arange(int(np.max(spec.years)) + 1)
    flows = np.empty((*shape, len(year)))
    flows[:] = saving[..., None] * (year <= np.reshape(spec.years, (-1, 1)))
    flows[..., 0] = 0.0 - capital
    flows = flows.reshape(-1, len(year))
    rate = np.broadcast_to(spec.discount_rate, shape).flatten()
    figures = capital.flatten(), npv(flows, rate), irr(flows), payback_years(flows, 0 * rate)
    return dict(zip(FIGURES, figures, strict=True))
