"""`hybrid` against days worked by hand."""

import numpy as np
import pytest
from pytest import approx

from tests import cases
from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.energy import EnergyCharge, ExportCredit
from wattsweep.engine.billing.tariff import Market, Tariff
from wattsweep.engine.dispatch.forecast import FORECASTS
from wattsweep.engine.dispatch.hybrid import Hybrid
from wattsweep.engine.simulate import trace
from wattsweep.engine.site import Site
from wattsweep.scenarios.schema.strategies import HybridSpec

DAYS = 40
CLOCK = cases.calendar("2024-01-01", DAYS, 60, "UTC").clock


def daily(otherwise, at=None):
    return np.tile([float((at or {}).get(hour, otherwise)) for hour in range(24)], DAYS)


def power(load, price, pv=None, strategy=None, clock=CLOCK, market=None, **battery):
    site = Site(clock, load, 0 * load if pv is None else pv)
    charges = EnergyCharge("energy", price), ExportCredit("export", 0.2 * price)
    tariff = Tariff(clock, charges, market=market)
    steps = trace(site, tariff, Batteries.of(30, 20, **battery), strategy or Hybrid())
    return steps.charge_kw - steps.discharge_kw


def moves(power_kw, day=10):
    hours = power_kw[24 * day : 24 * day + 24].round(6)
    return {hour: kw for hour, kw in enumerate(hours.tolist()) if kw}


def test_it_keeps_what_the_peak_needs_and_spends_the_rest_in_the_dearest_hours():
    load, price = daily(15, {18: 50}), daily(0.1, {2: 0.05, 3: 0.06, 8: 0.2, 12: 0.3})
    assert moves(power(load, price)) == {2: 20, 3: 10, 8: -5, 12: -15, 18: -10}


@pytest.mark.parametrize(
    ("battery", "trades"),
    [
        ({"charge_efficiency": 0.85}, True),
        ({"charge_efficiency": 0.8}, False),
        ({"wear_cost": 0.019}, True),
        ({"wear_cost": 0.021}, False),
    ],
)
def test_it_trades_only_where_the_spread_covers_losses_and_wear(battery, trades):
    got = moves(power(daily(15, {18: 50}), daily(0.1, {12: 0.12}), **battery))
    assert got[18] == -10
    assert got.get(12, 0) == (-15 if trades else 0)


def test_recharging_stays_under_the_target():
    got = moves(power(daily(36, {18: 50}), daily(0.1)))
    assert got == {18: -10, 22: 4, 23: 4, 0: 2}


def test_it_leaves_room_for_forecast_surplus():
    load, pv = daily(10, {18: 20}), daily(0, {12: 28})
    got = power(load, daily(0.1), pv)
    assert moves(got)[12] == 18
    assert sum(kw for kw in moves(got).values() if kw > 0) == approx(18)  # none from the grid


def test_a_peak_sets_the_target_for_four_weeks():
    load = daily(15, {18: 50})
    load[24 * 5 + 18] = 60
    got = power(load, daily(0.1))
    assert [moves(got, day)[18] for day in (4, 5, 6, 33, 34)] == [-10, -20, -2, -2, -10]
    own = power(load, daily(0.1), strategy=Hybrid(history="same_month"))
    assert [moves(own, day)[18] for day in (4, 5, 30, 31)] == [-2, -12, -2, -10]


def test_twelve_peaks_count_from_january():
    spec = HybridSpec(monthly_peaks_kw=range(1, 13))
    assert spec.build(cases.calendar("2023-11-20", 60)).history == (11, 12, 1)
    with pytest.raises(ValueError, match="twelve peaks"):
        HybridSpec(monthly_peaks_kw=[100, 120])


@pytest.mark.parametrize("kind", FORECASTS[1:])
@pytest.mark.parametrize("minutes", [60, 30])
def test_later_data_changes_no_earlier_decision(kind, minutes):
    clock = cases.calendar("2024-10-01", DAYS, minutes).clock  # the clocks go back on day 26
    market = Market(frozenset({"energy", "export"}), np.arange(clock.steps) + 1)

    def inputs(seed):
        rng = np.random.default_rng(seed)
        sun = rng.uniform(0, 60, clock.steps) * (abs(clock.minute - 720) < 200)
        return cases.random_site(rng, clock).load_kw, rng.uniform(0.05, 0.4, clock.steps), sun

    first, other = inputs(0), inputs(1)
    how = {"strategy": Hybrid(kind), "clock": clock, "market": market}
    before = power(*first, **how)
    for hour in (5, 40, *range(25 * 24 + 20, 27 * 24)):
        cut = hour * 60 // minutes + 1
        changed = [np.r_[a[:cut], 2 * b[cut:]] for a, b in zip(first, other, strict=True)]
        after = power(*changed, **how)
        np.testing.assert_array_equal(before[:cut], after[:cut])
        assert (before[cut:] != after[cut:]).any()
