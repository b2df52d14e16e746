"""Charges and credits for each kWh."""

from dataclasses import dataclass

from ..arrays import Floats
from ..meter import Needs, Readings
from ..site import Clock
from .tariff import Charge, Signals


@dataclass(frozen=True, eq=False)
class EnergyCharge(Charge):
    kind = "energy"
    price: Floats  # per kWh, at each step

    def ask(self, needs: Needs) -> None:
        needs.price(self.price, needs.import_weights)

    def signal(self, signals: Signals, clock: Clock) -> None:
        signals.import_price += self.price

    def cost(self, readings: Readings) -> Floats:
        return readings.imports_at(self.price)


@dataclass(frozen=True, eq=False)
class ExportCredit(Charge):
    kind = "export"
    price: Floats  # per kWh, at each step

    def ask(self, needs: Needs) -> None:
        needs.price(self.price, needs.export_weights)

    def signal(self, signals: Signals, clock: Clock) -> None:
        signals.export_price += self.price

    def cost(self, readings: Readings) -> Floats:
        return 0.0 - readings.exports_at(self.price)
