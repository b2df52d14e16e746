"""Net metering: exports offset energy charges, and a surplus is carried to a yearly true-up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Ints, add_up
from ..meter import EXPORT, IMPORT, Needs, classes
from ..readings import Readings
from ..site import Clock, Site
from .charge import Charge, Line, Signals


@dataclass(frozen=True, eq=False)
class NetMetering(Charge):
    """The bank is empty before the first of `order`, and is settled after each `true_up` month."""

    kind = "export"
    energy: tuple[Charge, ...]  # the charges that exports offset
    order: Ints  # of the months
    true_up: Flags

    def owed(self, readings: Readings, earlier: list[Line]) -> Floats:
        costs = (cost for charge, cost in earlier if charge in self.energy)
        return sum(costs, np.zeros((readings.clock.months, readings.scenarios)))


class _Netted(Readings):
    """Readings whose import has been reduced by credits, bucket by bucket."""

    def imports_at(self, price: Floats) -> Floats:
        return self._monthly(IMPORT, price, self.clock.step_h)


@dataclass(frozen=True, eq=False)
class KwhNetMetering(NetMetering):
    """Each time-of-use period has a bank of kWh."""

    clock: Clock
    true_up_price: float

    @cached_property
    def period(self) -> Ints:
        splits = [split for charge in self.energy for split in charge.periods()]
        return classes(np.zeros(self.clock.steps, np.int64), splits)[1]

    @cached_property
    def heirs(self) -> list[dict[int, int]]:
        """For each month in order, where each of its banks goes in the next.

        A period that ends with its season passes its bank to the one that takes most of its hours.
        """
        clock, count = self.clock, int(self.period.max()) + 1
        hours = np.zeros((clock.months, count, 48))
        np.add.at(hours, (clock.month, self.period, clock.minute // 60 + 24 * clock.working), 1)
        heirs = []
        for month, following in zip(self.order, np.roll(self.order, -1), strict=True):
            present = hours[following].sum(axis=1) > 0
            alike = np.where(present, hours[month] @ hours[following].T, -1).argmax(axis=1)
            own = np.flatnonzero(hours[month].any(axis=1)).tolist()
            heirs.append({p: p if present[p] else int(alike[p]) for p in own})
        return heirs

    def ask(self, needs: Needs) -> None:
        needs.splits.append(self.period)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        retail = Signals(np.zeros(self.clock.steps), np.zeros(self.clock.steps))
        for charge in self.energy:
            charge.signal(retail, site, weight)
        signals.export_price += retail.import_price
        signals.complete = False

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        meter, values = readings.meter, readings.values.copy()
        period = self.period[meter.sample_step]
        paid = np.zeros((self.clock.months, readings.scenarios))
        banks: dict[int, Floats] = {}
        for month, heirs in zip(self.order, self.heirs, strict=True):
            left: dict[int, Floats] = {}
            for own, heir in heirs.items():
                rows = np.flatnonzero((meter.month == month) & (period == own)) * meter.registers
                imports = add_up(values[rows + IMPORT])
                credit = add_up(values[rows + EXPORT]) + banks.get(own, 0.0)
                used = np.minimum(credit, imports)
                values[rows + IMPORT] *= 1 - used / np.where(imports > 0, imports, 1)
                left[heir] = credit - used + left.get(heir, 0.0)
            banks = {} if self.true_up[month] else left
            if self.true_up[month]:
                paid[month] = sum(left.values()) * (self.clock.step_h * self.true_up_price)
        netted = _Netted(meter, values)
        after = sum((charge.cost(netted, []) for charge in self.energy), np.zeros_like(paid))
        return after - self.owed(readings, earlier) - paid


@dataclass(frozen=True, eq=False)
class MoneyNetMetering(NetMetering):
    """Exports earn a credit at `price`, which can be spent only on energy charges."""

    price: Floats
    true_up_share: float  # of the credit left, that is paid out

    def ask(self, needs: Needs) -> None:
        needs.price(self.price, needs.export_weights)

    def signal(self, signals: Signals, site: Site, weight: float) -> None:
        signals.export_price += self.price * weight
        # Paid out in full, the credit is delayed but never lost.
        signals.complete &= self.true_up_share == 1

    def cost(self, readings: Readings, earlier: list[Line]) -> Floats:
        earned, owed = readings.exports_at(self.price), self.owed(readings, earlier)
        spent, bank = np.zeros_like(earned), 0.0
        for month in self.order:
            bank = bank + earned[month]
            spent[month] = np.minimum(bank, np.maximum(owed[month], 0))
            bank = bank - spent[month]
            if self.true_up[month]:
                spent[month] += bank * self.true_up_share
                bank = 0.0
        return 0.0 - spent
