"""What a strategy's grid services earn over the period."""

from typing import Any, NamedTuple

import numpy as np

from ...engine.arrays import Floats
from ...engine.battery import Batteries
from ...engine.billing.tariff import Tariff
from ...engine.services.frequency import Droop, Response, respond
from ...engine.site import Site
from ..inputs.limits import contracts_of
from ..inputs.series import Inputs
from ..schema.services import CapacityMarket, FrequencyResponse, Service
from ..schema.strategies import StrategySpec
from ..schema.windows import Window
from .contract_notes import Capped


class ResponseUse(NamedTuple):
    """What following the frequency does to a battery. NaN where no series is followed."""

    given_kwh: Any = np.nan
    missed_kwh: Any = np.nan
    soc_lowest: Any = np.nan
    soc_highest: Any = np.nan

    def plus(self, response: Response) -> "ResponseUse":
        return ResponseUse(
            np.nan_to_num(self.given_kwh) + response.discharge_kwh,
            np.nan_to_num(self.missed_kwh) + response.missed_kwh,
            np.fmin(self.soc_lowest, response.soc_lowest),
            np.fmax(self.soc_highest, response.soc_highest),
        )


class Earnings(NamedTuple):
    """For each battery, over the period."""

    fees: list[Floats]  # of each service
    response_cost: Floats
    contracted_kw: Floats  # the largest contract
    response: ResponseUse
    notes: list[str]
    a_year: list[Floats]  # the response's cost as a loss, and then each service's fees
    capped: list[Capped]  # of each service

    @property
    def income(self) -> Floats:
        return sum(self.fees, np.zeros(len(self.contracted_kw))) - self.response_cost


def _fee_per_kw(service: Service, hours: float, years: float) -> float:
    """For so many hours on call in so many years."""
    if isinstance(service, CapacityMarket):
        return service.fee_per_kw_year * service.derating * years
    assert isinstance(service, FrequencyResponse)
    return service.fee_per_kw_hour * service.availability * hours


def _response(
    service: FrequencyResponse, inputs: Inputs, batteries: Batteries, kw: Floats, hours: float
) -> tuple[Response, str]:
    """Over the whole sample, with its energies scaled to the hours on call."""
    assert service.frequency is not None
    series = inputs.series(service.frequency)
    hertz = series.columns["value"]
    hertz, step_h = hertz[~np.isnan(hertz)], series.step_s / 3600
    droop = Droop(service.nominal_hz, service.dead_band_hz, service.full_at_hz)
    found = respond(hertz, step_h, droop, batteries, kw, (service.soc_min + service.soc_max) / 2)
    sampled_h = len(hertz) * step_h
    energies = "discharge_kwh", "loss_kwh", "missed_kwh"
    scaled = found._replace(**{name: getattr(found, name) * hours / sampled_h for name in energies})
    label = f"{service.frequency.series}{' (synthetic data)' * series.synthetic}"
    return scaled, f"{label}: {sampled_h:,.0f} h of frequency stand for {hours:,.0f} h on call"


def earnings(
    strategy: StrategySpec, inputs: Inputs, site: Site, tariff: Tariff, batteries: Batteries
) -> Earnings:
    """Each service pays `contracted kW * fee per kW`, where the fee for the period is

        capacity market:     fee_per_kw_year * derating * years
        frequency response:  fee_per_kw_hour * availability * hours on call

    The energy that a response loses is bought at the mean import price of those hours.
    """
    calendar, nothing = inputs.calendar, np.zeros(len(batteries))
    fees, notes, cost, contracted = [], [], nothing, nothing
    use, yearly_fees, yearly_cost = ResponseUse(), [], nothing
    contracts, capped = contracts_of(strategy, calendar), []
    for service, contract in zip(strategy.services or (), contracts, strict=True):
        share = calendar.share(service.when or [Window()])
        hours = float(share.sum()) * calendar.clock.step_h
        caps = contract.caps(site, batteries)
        kw = contract.eligible_kw(caps)
        capped.append(Capped(service.key, caps, kw))
        fees.append(kw * _fee_per_kw(service, hours, calendar.years))
        yearly_hours = calendar.hours_a_year(service.when or [Window()])
        yearly_fees.append(kw * _fee_per_kw(service, yearly_hours, 1.0))
        contracted = np.maximum(contracted, kw)
        if isinstance(service, FrequencyResponse) and service.frequency and hours:
            response, note = _response(service, inputs, contract.unreserved(batteries), kw, hours)
            price = np.average(tariff.signals(site).import_price, weights=share)
            cost, notes = cost + response.loss_kwh * price, [*notes, note]
            yearly_cost = yearly_cost + response.loss_kwh * price * (yearly_hours / hours)
            use = use.plus(response)
    return Earnings(fees, cost, contracted, use, notes, [-yearly_cost, *yearly_fees], capped)


def outlooks_of(strategy: StrategySpec, years: int) -> list[Floats]:
    """For each service, its fee's factor in the years 0, 1, ..."""
    factors = (np.array([1.0, *(service.outlook or [1.0])]) for service in strategy.services or ())
    return [own[np.minimum(np.arange(years + 1), len(own) - 1)] for own in factors]
