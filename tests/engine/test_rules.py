"""The rule-based strategies against hand calculations, and against a plain pairing loop."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import cases
from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.energy import EnergyCharge, ExportCredit
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.day_ahead import DayAhead
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.dispatch.time_of_use import TimeOfUse
from wattsweep.engine.simulate import simulate, trace
from wattsweep.engine.site import Clock, Site


def power(strategy, battery, load, pv=0.0, buy=0.0, sell=0.0, working=True):
    """Battery power over a single short day."""
    zeros = np.zeros(len(load), np.int64)
    clock = Clock(1.0, zeros, zeros, np.arange(len(load)) * 60, np.full(len(load), working))
    site = Site(clock, np.array(load, float), zeros + np.array(pv, float))
    prices = EnergyCharge("", zeros + np.array(buy)), ExportCredit("", zeros + np.array(sell))
    steps = trace(site, Tariff(clock, prices), battery, strategy)
    return steps.charge_kw - steps.discharge_kw


def test_self_consumption_meets_each_limit_in_turn():
    battery = Batteries.of(10, 8, charge_efficiency=0.8, discharge_efficiency=0.5)
    # 8 kW stores 6.4; 4.5 kW stores the last 3.6; 2 kW draws 4; the 6 left give 3 kW.
    got = power(SelfConsumption(), battery, [0, 0, 2, 9, 1], [20, 20, 0, 0, 0])
    assert_allclose(got, [8, 4.5, -2, -3, 0])


@pytest.mark.parametrize(("export", "expected"), [(False, [4, 1, 0, -2]), (True, [4, 1, 0, -4])])
def test_time_of_use(export, expected):
    rule = TimeOfUse(np.array([1, 0, 0, 0], bool), np.array([0, 0, 0, 1], bool), export)
    assert_allclose(power(rule, Batteries.of(10, 4), [2, 2, 2, 2], [0, 3, 0, 0]), expected)


DAY = {"load": [1, 1, 6, 8], "buy": [0.2, 0.1, 0.3, 0.5]}


@pytest.mark.parametrize(
    ("export", "sell", "expected"),
    [
        (True, DAY["buy"], [5, 10, -5, -10]),
        (False, DAY["buy"], [4, 10, -6, -8]),
        (True, 0.05, [4, 10, -6, -8]),  # exports would lose money
    ],
)
def test_pairing_serves_the_dearest_hour_from_the_cheapest(export, sell, expected):
    rule = DayAhead(True, export, threshold_kw=5)
    assert_allclose(power(rule, Batteries.of(15, 10), **DAY, sell=sell), expected)


@pytest.mark.parametrize(("dear", "moves"), [(0.124, False), (0.126, True)])
def test_the_spread_must_cover_the_losses(dear, moves):
    battery = Batteries.of(10, 5, charge_efficiency=0.8)
    got = power(DayAhead(True, False, threshold_kw=5), battery, [1, 9], buy=[0.1, dear])
    assert_allclose(got, [5, -4] if moves else [0, 0])


@pytest.mark.parametrize(("every_day", "expected"), [(True, [5, -5]), (False, [0, 0])])
def test_only_e7_trades_on_a_day_off(every_day, expected):
    prices = {"buy": [0.1, 0.3], "sell": [0.1, 0.3]}
    got = power(DayAhead(every_day, True), Batteries.of(5, 5), [1, 1], **prices, working=False)
    assert_allclose(got, expected)


def paired_day(load, price, may_charge, may_discharge, battery, export):
    """The method as the paper words it, one battery and one hour at a time."""
    into, out_of = battery.charge_efficiency[0], battery.discharge_efficiency[0]
    up, down = np.zeros(len(load)), np.zeros(len(load))
    for d in np.argsort(-price):
        most = min(battery.discharge_kw[0], np.inf if export else load[d])
        for c in np.argsort(price):
            if not (may_discharge[d] and may_charge[c]) or up[d] > 0 or down[c] > 0:
                continue
            if price[d] * into * out_of <= price[c]:
                continue
            level = battery.initial_kwh[0] + np.cumsum(up * into - down / out_of)
            room = battery.usable_kwh[0] - level[c:d].max() if c < d else level[d:c].min()
            kwh = min(room, (most - down[d]) / out_of, (battery.charge_kw[0] - up[c]) * into)
            if kwh > 1e-9:
                up[c] += kwh / into
                down[d] += kwh * out_of
    return up - down


@pytest.mark.parametrize(("every_day", "export"), [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("seed", range(3))
def test_lanes_agree_with_a_plain_pairing_loop(seed, every_day, export):
    rng = np.random.default_rng(seed)
    clock = cases.calendar().clock
    load = cases.random_site(rng, clock).load_kw
    price = rng.uniform(0.05, 0.4, clock.steps)
    batteries = cases.random_batteries(rng, 6)
    tariff = Tariff(clock, (EnergyCharge("", price), ExportCredit("", price)))
    outcome = simulate(Site(clock, load, 0 * load), tariff, batteries, DayAhead(every_day, export))

    busy = load > load[~clock.working].mean() + 5
    active = clock.working | every_day
    inputs = load, price, active & ~busy, active & (busy | ~clock.working)
    for i in range(len(batteries)):
        days = [[values[clock.day == day] for values in inputs] for day in range(6)]
        plan = np.concatenate([paired_day(*day, batteries[i : i + 1], export) for day in days])
        assert outcome.bill.total[i] == pytest.approx((load + plan) @ price, rel=1e-10)
    if not export:
        assert not outcome.readings.export_kwh().any()
