"""Tariffs."""

from .base import Spec
from .numbers import Amount
from .prices import Price


class TariffSpec(Spec):
    """One tariff."""

    import_price: Price
    """Per kWh imported."""
    export_price: Price | None = None
    """Paid per kWh exported."""
    standing_charge_per_day: Amount | None = None
    """A fixed charge."""
    demand_charge_per_kw_month: Amount | None = None
    """A charge on each month's highest import."""
