"""Yearly cash flows of an investment. Arrays broadcast against a last axis of years 0, 1, ..."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats

Values = Any  # a number, or an array whose last axis has length 1

_ROUNDING = 1e-9  # a life of 10.000000001 years is not replaced in year 11


class Asset(NamedTuple):
    cost: Values
    life_years: Values = np.inf  # never replaced, and with no residual value


@dataclass(frozen=True)
class Terms:
    years: Values
    discount_rate: Values
    inflation: Values = 0.0
    price_escalation: Values = 0.0
    fee_escalation: Values = 0.0
    prices_of_year: int = 1
    maintenance_share: Values = 0.0
    replacement_share: Values = 1.0
    residual_value: bool = False
    salvage_share: Values = 0.0
    grant_share: Values = 0.0
    tax_rate: Values = 0.0
    depreciation_years: Values = np.inf

    @cached_property
    def year(self) -> Floats:
        return np.arange(int(np.max(self.years)) + 1, dtype=np.float64)

    @cached_property
    def running(self) -> Floats:
        return (self.year >= 1) * (self.year <= self.years) * 1.0

    def index(self, rate: Values) -> Floats:
        """A yearly amount of 1 at the study's prices, rising at `rate`."""
        return self.running * (1 + rate) ** (self.year - self.prices_of_year)


class Income(NamedTuple):
    """Yearly amounts at the study's prices, and an aggregator's shares. Each may differ by year."""

    saving: Values = 0.0
    fees: Values = 0.0
    share_of_fees: Values = 0.0
    share_of_net: Values = 0.0  # of the battery's saving and fees, less its maintenance
    site_saving: Values = 0.0  # the part of `saving` that needs no battery


class CashFlow(NamedTuple):
    """Money in is positive and money out negative."""

    saving: Floats
    services: Floats
    aggregator: Floats
    capital: Floats
    grants: Floats
    maintenance: Floats
    replacement: Floats
    residual: Floats
    tax: Floats


def _replacements(life: Values, terms: Terms) -> tuple[Floats, Values]:
    """How many fall in each year, and the share of its life that the last one has left."""
    used = terms.years / life
    count = np.maximum(np.ceil(used - _ROUNDING) - 1, 0)
    so_far = np.minimum(np.floor(terms.year / life + _ROUNDING), count)
    left = np.where(np.isfinite(life), np.maximum(count + 1 - used, 0), 0.0)
    return np.diff(so_far, prepend=0), left


def _spread(amount: Values, by_year: Any) -> Floats:
    """Most studies leave most parts at zero, which then need no array of their own."""
    return amount * by_year if np.any(amount) else np.zeros(np.shape(by_year)[-1])


def cash_flow(
    terms: Terms,
    assets: list[Asset],
    income: Income,
    maintenance: Values = 0,
    grant: Values = 0,
    site_upkeep: Values = 0,
) -> CashFlow:
    """Each part of each year's cash flow, in that year's money.

    Capital and grants fall in year 0. In year `y` from 1 on, with `n = y - prices_of_year`:

        saving      = income.saving * (1 + price_escalation)^n
        services    = income.fees * (1 + fee_escalation)^n
        maintenance = (maintenance + maintenance_share * capital) * (1 + inflation)^n
        aggregator  = share_of_fees * max(services, 0)
                      + share_of_net * max(saving + services - maintenance, 0), of the battery alone
        replacement = cost * replacement_share * (1 + inflation)^y, for each life that ends in y
        residual    = salvage_share * capital, in the last year; with `residual_value`, also each
                      asset's unused share of life at a replacement's price
        tax         = tax_rate * (all of these, net, less depreciation of capital - grants)

    `site_upkeep` is the part of the maintenance that is not the battery's, at the study's prices.
    Costs are returned negative, and a year of loss has a tax credit. Maintenance, replacement and
    residual value follow Georgakarakos et al. (2021), equations 6 and 7; the aggregator's share of
    the net follows Elkazaz et al., sections 5 and 6.
    """
    year, last = terms.year, terms.year == terms.years
    capital = sum(asset.cost for asset in assets)
    grant = np.minimum(grant + terms.grant_share * capital, capital)
    upkeep = _spread(maintenance + terms.maintenance_share * capital, terms.index(terms.inflation))
    replacement, residual = 0 * year, _spread(terms.salvage_share * capital, last)
    for cost, life in assets:
        if np.isfinite(life).any():
            bought, left = _replacements(life, terms)
            price = cost * terms.replacement_share * (1 + terms.inflation) ** year
            replacement = replacement + price * bought
            if terms.residual_value:
                residual = residual + price * left * last
    saving = income.saving * terms.index(terms.price_escalation)
    fees = _spread(income.fees, terms.index(terms.fee_escalation))
    cut = 0 * year
    if np.any(income.share_of_fees) or np.any(income.share_of_net):
        cut = income.share_of_fees * np.maximum(fees, 0)
        own_saving = saving - income.site_saving * terms.index(terms.price_escalation)
        own_upkeep = upkeep - site_upkeep * terms.index(terms.inflation)
        cut = cut + income.share_of_net * np.maximum(own_saving + fees - own_upkeep, 0)
    tax = 0 * year
    if np.any(terms.tax_rate):
        # Straight-line; whatever is left when the project ends is written off then.
        span = np.where(
            np.isfinite(terms.depreciation_years), terms.depreciation_years, terms.years
        )
        written_off = np.where(year >= terms.years, 1.0, np.minimum(year / span, 1))
        depreciation = (capital - grant) * np.diff(written_off, prepend=0)
        profit = saving + fees - cut - upkeep - replacement + residual - depreciation
        tax = terms.tax_rate * profit
    first = year == 0
    return CashFlow(
        saving=saving,
        services=fees,
        aggregator=0 - cut,
        capital=0 - capital * first,
        grants=_spread(grant, first),
        maintenance=0 - upkeep,
        replacement=0 - replacement,
        residual=residual,
        tax=0 - tax,
    )


def age_years(life: Values, year: Floats) -> Floats:
    """The age of the unit in service at the start of each year."""
    elapsed = np.maximum(year - 1, 0)
    replaced = np.floor(elapsed / life + _ROUNDING)
    return np.maximum(elapsed - replaced * np.where(np.isfinite(life), life, 0), 0)
