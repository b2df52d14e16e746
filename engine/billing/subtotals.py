"""The sum of some earlier lines, for a charge that works on other charges."""

import numpy as np

from ..arrays import Floats
from ..linear import Sum, total
from ..readings import Readings
from .charge import Line, Terms
from .metering import Metering


def subtotal(names: frozenset[str], readings: Readings, earlier: list[Line]) -> Floats:
    costs = (cost for charge, cost in earlier if charge.name in names)
    return sum(costs, np.zeros((readings.clock.months, readings.scenarios)))


def subtotal_terms(names: frozenset[str], metering: Metering, earlier: Terms) -> list[Sum]:
    lines = [costs for charge, costs in earlier.items() if charge.name in names]
    return [total([costs[month] for costs in lines]) for month in metering.months]
