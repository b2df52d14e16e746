"""Strategies that plan do so within the time loop's own limits and losses, on seeded cases."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

from tests import cases
from tests.engine.test_invariants import PRICES, Case
from tests.engine.test_physics import with_physics
from tests.judge import judge_lp
from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.energy import EnergyCharge
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.day_ahead import DayAhead
from wattsweep.engine.dispatch.grid_limit import GridLimit
from wattsweep.engine.dispatch.hybrid import Hybrid
from wattsweep.engine.dispatch.idle import Idle
from wattsweep.engine.dispatch.optimal import Optimal, problem_of
from wattsweep.engine.dispatch.peak_shaving import LowestThreshold
from wattsweep.engine.dispatch.self_consumption import SelfConsumption
from wattsweep.engine.dispatch.soc_reference import SocReference
from wattsweep.engine.efficiency import mean_and_curve
from wattsweep.engine.limits import Limits
from wattsweep.engine.simulate import simulate, trace
from wattsweep.engine.site import Site

CURVE = [[0, 0.4], [0.1, 0.85], [0.3, 0.95], [1, 0.9]]
CLOCK = cases.calendar("2024-01-08", 5, zone="UTC").clock
HOUR = CLOCK.minute // 60
RULES = ("self_consumption", "time_of_use", "e7", "peak_shaving", "hybrid", "grid_limit")


def with_losses(batteries, kind, steps=CLOCK.steps, points=CURVE):
    if kind == "physics":
        return with_physics(batteries, steps, resistance_ohm=0.04)
    if kind == "constant":
        return batteries
    mean, curve = mean_and_curve(*np.array(points, float).T)
    means = np.full(len(batteries), mean)
    return replace(batteries, charge_efficiency=means, discharge_efficiency=means, curve=curve)


def site_of(load_kw, **limits):
    load_kw = np.full(CLOCK.steps, load_kw, float)
    return Site(CLOCK, load_kw, 0 * load_kw, Limits.of(CLOCK.steps, **limits) if limits else None)


def priced(price):
    return Tariff(CLOCK, (EnergyCharge("energy", np.full(CLOCK.steps, price, float)),))


def hours(first, end):
    return (first <= HOUR) & (end > HOUR)


def random_limits(rng, clock):
    hour, first = clock.minute // 60, rng.integers(6, 20, 2)
    kept, withheld = ((hour >= each) & (hour < each + 3) for each in first)
    return Limits.of(
        clock.steps,
        rng.uniform(40, 90),
        grid_charging=bool(rng.random() < 0.8),
        export_kw=rng.uniform(0, 20),
        soc_floor=kept * rng.uniform(0, 0.7),
        free_share=1 - withheld * rng.uniform(0, 1),
    )


@pytest.mark.parametrize("kind", ["constant", "curve", "physics"])
@pytest.mark.parametrize("seed", range(4))
def test_no_fixed_threshold_that_keeps_the_reserves_has_a_lower_peak(kind, seed):
    rng = np.random.default_rng(seed)
    site = replace(cases.random_site(rng, CLOCK), limits=random_limits(rng, CLOCK))
    batteries, tariff = with_losses(cases.random_batteries(rng, 8), kind), priced(0.1)
    found = simulate(site, tariff, batteries, LowestThreshold())
    full = simulate(site, tariff, batteries, GridLimit(1e3))
    assert (found.reserve_shortfall_kwh <= full.reserve_shortfall_kwh + 1e-5).all()
    for threshold_kw in np.linspace(0, site.net_kw.max(), 40):
        fixed = simulate(site, tariff, batteries, GridLimit(threshold_kw))
        held = fixed.readings.peak_kw()[0] <= threshold_kw + 1e-9
        held &= fixed.reserve_shortfall_kwh < 1e-9
        assert (found.readings.peak_kw()[0] <= threshold_kw + 1e-4)[held].all()


@pytest.mark.parametrize("power_kw", [3, 12, 70])
def test_a_reserve_is_met_exactly_on_a_curve(power_kw):
    battery = with_losses(
        Batteries.of(20, power_kw), "curve", points=[[0, 0.5], [0.4, 1], [1, 0.7]]
    )
    limits = {"soc_floor": 0.8 * hours(12, 14), "soc_ceiling": 1 - 0.9 * hours(22, 23)}
    steps = trace(site_of(5, **limits), priced(0.1), battery, Idle())
    assert_allclose(steps.stored_kwh[hours(12, 14)], 16)
    assert_allclose(steps.stored_kwh[hours(22, 23)], 2)


def test_a_reserve_of_power_leaves_the_converter_its_size():
    battery = with_losses(Batteries.of(100, 10), "curve", points=[[0, 0.6], [1, 1]])
    steps = trace(site_of(0, free_share=0.5), priced(0.1), battery, GridLimit(50))
    assert (steps.charge_kw[0], steps.stored_kwh[0]) == approx((5, 5 * 0.8))


@pytest.mark.parametrize("key", ["e7", "hybrid", "peak_shaving", "soc_reference"])
@pytest.mark.parametrize("seed", range(3))
def test_limits_that_never_bind_change_nothing(key, seed):
    case = Case(seed)
    steps = case.site.clock.steps
    limits = Limits.of(steps, 1e4, export_kw=1e4, soc_floor=1e-12 * (np.arange(steps) == 30))
    within = simulate(
        replace(case.site, limits=limits), case.tariff, case.batteries, case.strategy(key)
    )
    assert_allclose(within.bill.total, case.outcome(key).bill.total, atol=1e-3)


@pytest.mark.parametrize(
    "strategy", [Hybrid("perfect", 1.0, (20.0,)), SocReference(20.0, reference=0.1)]
)
def test_a_rule_reaches_a_reserve_without_passing_its_threshold(strategy):
    site = site_of(10, soc_floor=0.9 * hours(17, 20))
    outcome = simulate(site, priced(0.1 + 0.2 * hours(6, 16)), Batteries.of(100, 50), strategy)
    assert outcome.readings.peak_kw().max() <= 20 + 1e-9
    assert outcome.reserve_shortfall_kwh[0] < 1e-9


@pytest.mark.parametrize("kind", ["constant", "curve", "physics"])
def test_a_plain_rule_reaches_a_reserve_under_an_import_limit(kind):
    site = site_of(10, import_kw=20, soc_floor=0.9 * hours(17, 20))
    battery = with_losses(Batteries.of(100, 50), kind)
    outcome = simulate(site, priced(0.1), battery, SelfConsumption())
    assert outcome.reserve_shortfall_kwh[0] < 1e-5 and outcome.discharge_kwh[0] > 0


@pytest.mark.parametrize("strategy", [SelfConsumption(), SocReference(30.0), Hybrid()])
@pytest.mark.parametrize("kind", ["constant", "physics"])
def test_getting_ready_for_a_reserve_takes_no_foresight(strategy, kind):
    rng = np.random.default_rng(0)
    first, other = rng.uniform(5, 40, (2, CLOCK.steps))
    battery, tariff = with_losses(Batteries.of(100, 50), kind), priced(0.1 + 0.1 * hours(6, 22))

    def levels(load_kw):
        site = site_of(load_kw, import_kw=40, soc_floor=0.9 * hours(17, 20))
        return trace(site, tariff, battery, strategy).stored_kwh

    for now in (3, 23, 36, 47, 60, 85):
        changed = levels(np.r_[first[:now], 1.5 * other[now:]])
        assert_array_equal(changed[:now], levels(first)[:now])


def test_hybrid_keeps_what_a_peak_needs_on_top_of_a_reserve():
    site = site_of(10 + 25 * hours(18, 20), soc_floor=0.5 * hours(16, 22))
    rule = Hybrid("perfect", 1.0, (20.0,))
    outcome = simulate(site, priced(0.1 + 0.2 * hours(6, 22)), Batteries.of(100, 50), rule)
    assert outcome.readings.peak_kw().max() == approx(20)


@pytest.mark.parametrize(
    "strategy", [DayAhead(True, False, threshold_kw=15), Hybrid("perfect", 1.0, (99.0,))]
)
def test_a_rule_buys_in_the_cheapest_hours_that_it_may_use(strategy):
    price = np.select([hours(0, 3), hours(3, 6), hours(17, 19)], [0.12, 0.1, 0.4], 0.13)
    site = site_of(10 + 10 * hours(17, 19), free_share=1.0 - hours(3, 6))
    steps = trace(site, priced(price), Batteries.of(20, 10), strategy)
    assert (
        steps.charge_kw[hours(0, 3)].sum() == steps.discharge_kw[hours(17, 19)].sum() == approx(100)
    )


def test_day_ahead_spreads_its_charging_under_an_import_limit():
    price = np.select([hours(2, 3), hours(17, 19)], [0.05, 0.4], 0.1)
    site = site_of(10 + 10 * hours(17, 19), import_kw=15)
    rule = DayAhead(True, False, threshold_kw=15)
    assert simulate(site, priced(price), Batteries.of(20, 20), rule).discharge_kwh == approx(100)


def test_day_ahead_makes_no_trade_that_the_real_losses_undo():
    # At 1 kW of 20, the efficiency is 0.625, far below the curve's mean of 0.89.
    site, tariff = site_of(1.0 * hours(8, 20)), priced(0.1 + 0.05 * hours(8, 20))
    battery, rule = with_losses(Batteries.of(40, 20), "curve"), DayAhead(True, False, 0, 0.5)
    assert simulate(site, tariff, battery, rule).discharge_kwh[0] == 0


@pytest.mark.parametrize("kind", ["curve", "physics"])
@pytest.mark.parametrize("seed", range(len(PRICES)))
def test_no_rule_clearly_beats_optimal_under_real_losses(kind, seed):
    case = Case(seed)
    batteries = replace(case.batteries, soc_initial=case.batteries.soc_min)
    batteries = with_losses(batteries, kind, case.site.clock.steps)

    def outcome(key, which=slice(None)):
        return simulate(case.site, case.tariff, batteries[which], case.strategy(key))

    best, chosen = outcome("optimal"), np.array([17, 3, 8])
    assert not any(best.exact)
    saving = abs(outcome("none").bill.total - best.bill.total)
    for key in (*RULES, "optimal"):
        own = outcome(key)
        assert_array_equal(outcome(key, chosen).bill.total, own.bill.total[chosen])
        assert (own.over_limit_kwh >= 0.999 * best.over_limit_kwh - 1e-5).all()
        fair = own.over_limit_kwh <= best.over_limit_kwh + 1e-5
        fair &= own.reserve_shortfall_kwh <= best.reserve_shortfall_kwh + 1e-5
        assert (own.bill.total >= best.bill.total - 0.005 * saving - 1e-6)[fair].all(), key


@pytest.mark.parametrize("seed", [1, 3, 6, 7])
def test_optimal_on_a_level_curve_and_with_sold_headroom_is_the_judges(seed):
    case = Case(seed)
    clock = case.site.clock
    limits = case.site.limits or Limits.of(clock.steps)
    sold = clock.minute < 6 * 60
    limits = limits._replace(
        charge_up_to_kw=np.where(sold, 15.0, np.inf),
        discharge_down_to_kw=np.where(sold, 1.0, -np.inf),
    )
    site = replace(case.site, limits=limits)
    level = with_losses(case.batteries[:3], "curve", points=[[0, 0.9], [1, 0.9]])
    costs = [judge_lp(problem_of(site, case.tariff), level, i).cost for i in range(3)]
    for batteries in (level, replace(level, curve=None)):
        assert_allclose(simulate(site, case.tariff, batteries, Optimal()).bill.total, costs, 1e-5)
