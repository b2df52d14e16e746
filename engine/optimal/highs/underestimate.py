"""A tariff of plain prices and peaks that never bills more than a given one.

If the schedule that is best on it is billed the same by both, no schedule is better on the real
tariff. This keeps most net metering, ratchets and minimum charges away from HiGHS.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...billing.capacity import ExceededCapacity
from ...billing.charge import Charge
from ...billing.demand import DemandCharge
from ...billing.energy import EnergyCharge, ExportCredit
from ...billing.net_metering import KwhNetMetering, MoneyNetMetering
from ...billing.peak_shaving import PeakSurcharge
from ...billing.tariff import Tariff
from ...billing.totals import MinimumCharge, StandingCharge, Tax
from ...site import Site
from ..ratings import Ratings
from .reach import least_net_kwh


def underestimate(site: Site, tariff: Tariff) -> Tariff | None:
    """It has the tariff's own signals, and can bill its readings. See also `banks_never_gain`."""
    charges: list[Charge] = []
    for charge in tariff.charges:
        plain = _plain(charge)
        if plain is None:
            return None
        charges += plain
    lower = replace(tariff, charges=tuple(charges))
    return lower if lower.signals(site).complete else None


def _plain(charge: Charge) -> list[Charge] | None:
    match charge:
        case EnergyCharge() | ExportCredit() | StandingCharge() | Tax():
            return [charge]
        case DemandCharge():
            return [replace(charge, ratchets=())]
        case MinimumCharge() | ExceededCapacity():
            return []
        case PeakSurcharge() if charge.price >= 0:
            return []
        case MoneyNetMetering() if (charge.price >= 0).all():
            return [ExportCredit(charge.name, charge.price)]
        case KwhNetMetering() if all(isinstance(each, EnergyCharge) for each in charge.energy):
            return [ExportCredit(charge.name, _retail(charge))]
    return None


def _retail(charge: KwhNetMetering) -> Floats:
    prices = (each.price for each in charge.energy if isinstance(each, EnergyCharge))
    return sum(prices, np.zeros(charge.clock.steps))


def banks_never_gain(site: Site, tariff: Tariff, ratings: Ratings) -> bool:
    """Whether this battery can bank no kWh that is later worth more than when it was exported.

    The underestimate holds only then.
    """
    banking = (charge for charge in tariff.charges if isinstance(charge, KwhNetMetering))
    return all(_never_gains(charge, site, ratings) for charge in banking)


def _never_gains(charge: KwhNetMetering, site: Site, ratings: Ratings) -> bool:
    clock, price = site.clock, np.zeros(int(charge.period.max()) + 1)
    price[charge.period] = _retail(charge)
    banks: dict[int, float] = {}  # the most that each can hold
    for month, heirs in zip(charge.order, charge.heirs, strict=True):
        steps = np.arange(*clock.month_starts[month : month + 2])
        left: dict[int, float] = {}
        for own, heir in heirs.items():
            inside = steps[charge.period[steps] == own]
            most = banks.get(own, 0.0) - least_net_kwh(site.net_kw, inside, clock.step_h, ratings)
            later = charge.true_up_price if charge.true_up[month] else price[heir]
            if most > 0 and later > price[own]:
                return False
            left[heir] = left.get(heir, 0.0) + max(most, 0.0)
        banks = {} if charge.true_up[month] else left
    return True
