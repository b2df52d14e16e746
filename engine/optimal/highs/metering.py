"""The meter's readings, as sums of a program's columns."""

from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...billing.tariff import Tariff
from .flows import Flows
from .model import Sum
from .reach import least_net_kwh


class Metering:
    """Mirrors `Readings`, for one month at a time."""

    def __init__(self, flows: Flows, tariff: Tariff, reference_kw: Floats) -> None:
        self.flows, self.model, self.clock = flows, flows.model, tariff.clock
        self.reference_kw = reference_kw  # the grid flow about which to approximate
        self.approximate = False  # set by a charge that has no true linear form
        self._averaging = tariff.meter.wiring.averaging
        self._demands: dict[tuple[int, int], Sum] = {}

    def steps(self, month: int, window: Flags | None = None) -> Ints:
        steps = np.arange(*self.clock.month_starts[month : month + 2])
        return steps if window is None else steps[window[steps]]

    def imports(self, steps: Ints, price: Floats | float = 1.0) -> Sum:
        return self.model.sum(self.flows.bought[steps], price * self.clock.step_h)

    def exports(self, steps: Ints, price: Floats | float = 1.0) -> Sum:
        return self.model.sum(self.flows.sold[steps], price * self.clock.step_h)

    def import_kwh(self, steps: Ints) -> Sum:
        return self.imports(steps).at_least(self._least_kwh(steps))

    def net_kwh(self, steps: Ints) -> Sum:
        return (self.imports(steps) - self.exports(steps)).at_least(self._least_kwh(steps))

    def demand_kw(self, month: int, window: Flags | None = None) -> Sum:
        key = month, id(window)
        if key not in self._demands:
            columns = self.demand[self.steps(month, window)]
            self._demands[key] = self.model.highest(columns[columns >= 0])
        return self._demands[key]

    @cached_property
    def demand(self) -> Ints:
        """For each step, the column of the demand interval that it ends, or -1."""
        model, bought = self.model, self.flows.bought
        share, carried, ends = self._averaging
        if not len(ends):
            return bought
        last = np.flatnonzero(ends)
        interval = np.cumsum(ends) - ends
        intervals = np.append(interval, interval[last] + 1)
        columns, weights = np.append(bought, bought[last]), np.append(share, carried[last])
        finished = intervals < len(last)
        intervals, columns, weights = intervals[finished], columns[finished], weights[finished]
        upper = np.bincount(intervals, weights * model.upper[columns], len(last))
        lower = np.bincount(intervals, weights * model.lower[columns], len(last))
        means = model.add_columns(last, upper, lower)
        model.add_entries(model.add_rows(0.0, 0.0, (means, -1.0))[intervals], columns, weights)
        demand = np.full(len(bought), -1)
        demand[last] = means
        return demand

    def _least_kwh(self, steps: Ints) -> float:
        return least_net_kwh(
            self.flows.problem.net_kw, steps, self.clock.step_h, self.flows.ratings
        )
