"""How much of a year, and of its monthly bills, a period holds."""

from typing import NamedTuple

from ..arrays import Floats


class Span(NamedTuple):
    years: float
    month_shares: Floats  # how much of each of its months the period covers

    @property
    def whole(self) -> bool:
        """Whole years hold every charge equally often."""
        return float(self.years).is_integer()

    def by_time(self, cost: Floats) -> Floats:
        return cost / self.years

    def by_months(self, cost: Floats) -> Floats:
        return cost * (12 / self.month_shares.sum())

    def fixed(self, amount: Floats, per_month: float) -> Floats:
        """Each month's `amount`, of which `per_month` goes by the month and the rest by the day."""
        monthly = per_month * self.month_shares
        return self.by_time(amount - monthly) + self.by_months(monthly)
