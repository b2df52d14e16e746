"""`predictive` on each part of a bill, on days so alike that the best is known by hand."""

import numpy as np
import pytest
from pytest import approx

from tests import cases
from tests.cases import planned, run, study
from wattsweep.engine.dispatch.forecast import FORECASTS
from wattsweep.scenarios.simulation.trace import trace

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0}
MARCH = {"start": "2024-03-01", "end": "2024-04-01"}
EVENING = {"bands": [{"price": 0.3, "hours": "18:00-21:00"}], "otherwise": 0.1}


@pytest.fixture
def share(catalog):
    """Of the optimal saving, in March, with data from January. By default the load is 5 kW, and
    20 kW from 18:00 to 21:00, and the battery can take 4 kW off that."""

    def call(tariff, day=None, site=None, battery=None, minutes=60, **changes):
        day = [5] * 18 + [20] * 3 + [5] * 3 if day is None else day
        load = np.tile(np.repeat(day, 1440 // minutes // len(day)), 366)
        catalog.put("days", cases.series("load", load, minutes=minutes))
        source = study(
            period=MARCH,
            step=f"{minutes}min",
            buildings={"a": {"load": "days", **(site or {})}},
            battery={"energy_kwh": 12, "power_kw": 10, **LOSSLESS, **(battery or {})},
            strategies=["predictive", "optimal"],
            tariffs={"t": {"import_price": 0.2} | tariff},
        )
        return run(source | changes, catalog).iloc[0]

    return call


def demand(price, **keys):
    return {"type": "demand", "price": price, **keys}


@pytest.mark.parametrize("minutes", [60, 15, 5])
def test_a_demand_charge(share, minutes):
    row = share({"demand_charge_per_kw_month": 10}, minutes=minutes)
    assert row.saving == approx(40, rel=0.03) and not row.foresight
    assert "history" not in str(row.notes)


@pytest.mark.parametrize("forecast", FORECASTS)
def test_a_named_forecast_starts_with_history_too(share, forecast):
    strategies = [{"predictive": {"forecast": forecast}}]
    row = share({"demand_charge_per_kw_month": 10}, strategies=strategies)
    assert row.saving == approx(40, rel=0.03)


def test_energy_goes_to_the_window_where_a_kwh_saves_most(share):
    # The two peaks leave no time to recharge. A kWh is worth 10 / 3 in one and 30 / 3 in the other.
    charges = {"a": demand(10, when="15:00-18:00"), "b": demand(30, when="18:00-21:00")}
    row = share({"charges": charges}, [5] * 15 + [20] * 6 + [5] * 3)
    assert row.saving == approx(120, rel=0.05)


def test_it_trades_only_what_the_peak_can_spare(share):
    # 9 kWh take the inverter's 3 kW off the evening. The other 3 earn 0.2 each afternoon.
    afternoon = {"bands": [{"price": 0.3, "hours": "13:00-18:00"}], "otherwise": 0.1}
    row = share(
        {"import_price": afternoon, "demand_charge_per_kw_month": 50}, battery={"power_kw": 3}
    )
    assert row.peak_import_kw == approx(17, abs=0.05)
    assert row.saving == approx(150 + 31 * 3 * 0.2, rel=0.03)


def test_a_cheap_peak_is_given_up_for_room_to_trade(share):
    # Charging 12 kWh in the one cheap hour needs 12 kW more, which costs 12 and earns 74.
    night = {"bands": [{"price": 0.1, "hours": "02:00-03:00"}], "otherwise": 0.3}
    tariff = {"import_price": night, "demand_charge_per_kw_month": 1}
    row = share(tariff, [5] * 24, battery={"power_kw": 12})
    assert row.saving == approx(31 * 12 * 0.2 - 12, rel=0.05)


def test_demand_is_the_mean_over_its_interval(share):
    # Each half hour of the evening is 0 and then 40 kW, and so 20 on the bill.
    day = [5] * 72 + [0, 40] * 6 + [5] * 12
    tariff = {"demand_charge_per_kw_month": 10, "demand_interval": "30min"}
    row = share(tariff, day, battery={"power_kw": 40}, minutes=15)
    assert row.saving == approx(40, rel=0.05)


def test_nothing_is_spent_on_a_peak_that_a_ratchet_has_paid_for(share, catalog):
    load = np.tile([5.0] * 18 + [20] * 3 + [5] * 3, 366)
    load[61 * 24 + 19] = 100  # on 2 March
    catalog.put("once", cases.series("load", load))
    spring = {"period": {"start": "2024-03-01", "end": "2024-06-01"}}
    with_ratchet, without = (
        share({"charges": {"d": demand(10, **keys)}}, site={"load": "once"}, **spring)
        for keys in ({"ratchet": {"share": 0.8}}, {})
    )
    # The hour before the spike took 4 kWh, which leaves 8 kW for it.
    assert with_ratchet.saving == approx(80 * (1 + 0.8 + 0.8), rel=0.03)
    assert with_ratchet.discharge_kwh < 60 and without.discharge_kwh > 600


@pytest.mark.parametrize("span", ["month", "day", "hour"])
def test_an_excess_over_the_agreed_capacity(share, span):
    agreed = {"type": "capacity", "per_kva_day": 0, "exceeded_per_kva_day": 1, "exceeded_by": span}
    row = share({"charges": {"c": agreed}}, site={"connection_kw": 17})
    assert row.peak_import_kw == approx(17, abs=0.1) and row.optimal_share > 0.95


def test_a_dear_tier(share):
    blocks = [{"up_to_kwh": 100, "price": 0}, {"price": 0.2}]
    row = share(
        {"charges": {"t": {"type": "tiered_energy", "tiers": blocks, "when": "18:00-21:00"}}}
    )
    assert row.saving == approx(31 * 12 * 0.2, rel=0.03)


def test_net_metering_does_not_bank_what_would_be_forfeited(share):
    # The evening uses 3 kWh. What is exported beyond that is never offset.
    tariff = {"import_price": EVENING, "charges": {"nem": {"type": "net_metering"}}}
    row = share(tariff, [1] * 24)
    assert row.saving == approx(31 * 3 * 0.2, rel=0.1)


@pytest.mark.parametrize("battery", [{}, {"physics": {}, "energy_kwh": 13}])
def test_the_import_limit_comes_before_trade_and_other_peaks(share, battery):
    afternoon = {"bands": [{"price": 0.9, "hours": "13:00-18:00"}], "otherwise": 0.1}
    tariff = {"import_price": afternoon, "charges": {"d": demand(500, when="13:00-18:00")}}
    assert share(tariff, site={"import_limit_kw": 17}, battery=battery).limits_met


def test_exports_paid_above_imports(share):
    # It fills in one hour and empties in the next: 5 kWh meet the load, and 5 earn 0.1 more.
    row = share({"export_price": 0.3}, [5] * 24, battery={"energy_kwh": 10})
    assert row.saving == approx(31 * 12 * 5 * 0.1, rel=0.02)


def test_negative_prices(share):
    paid = {"bands": [{"price": -0.5, "hours": "02:00-06:00"}], "otherwise": 0.2}
    lossy = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    assert share({"import_price": paid}, battery=lossy).optimal_share > 0.9


def test_a_flat_price_leaves_the_battery_alone(share):
    assert share({}).charge_kwh == 0


def steps(catalog, load, pv, first, period):
    catalog.put("load", cases.series("load", load, first))
    catalog.put("pv", cases.series("pv", pv, first))
    charges = {
        "year": {
            "type": "demand",
            "per": "year",
            "tiers": [{"up_to_kw": 90, "price": 50}, {"price": 200}],
        }
    }
    source = study(
        period=period,
        buildings={"a": {"load": "load", "pv": "pv"}},
        battery={"energy_kwh": 80, "power_kw": 30},
        strategies=["predictive"],
        tariffs={
            "t": {"import_price": EVENING, "demand_charge_per_kw_month": 9, "charges": charges}
        },
    )
    return trace(planned(source, catalog), 0, catalog).stored_kwh.to_numpy(), source


def weather(first, days):
    rng = np.random.default_rng(3)
    site = cases.random_site(rng, cases.calendar(first, days, zone="UTC").clock)
    sun = rng.uniform(0, 50, len(site.load_kw)) * (abs(site.clock.minute - 720) < 200)
    return site.load_kw, sun


@pytest.mark.parametrize("day", [0, 3, 100, 270])
def test_the_periods_end_stands_in_for_history_and_nothing_nearer_is_known(catalog, day):
    year = {"start": "2024-01-01", "end": "2025-01-01"}
    load, pv = weather("2024-01-01", 366)
    before, source = steps(catalog, load, pv, "2024-01-01", year)
    assert "history is the end of the period" in run(source, catalog).notes[0]
    moment = day * 24 + 10
    factor = np.ones(len(load))
    factor[moment : 308 * 24] = 2  # all that is to come, but the last eight whole weeks
    after = steps(catalog, load * factor, pv * factor, "2024-01-01", year)[0]
    np.testing.assert_array_equal(before[:moment], after[:moment])
    assert (before[moment:] != after[moment:]).any()


@pytest.mark.parametrize("day", [0, 3, 350])
def test_real_history_is_used_and_nothing_later(catalog, day):
    year = {"start": "2024-01-01", "end": "2025-01-01"}
    load, pv = weather("2023-11-01", 61 + 366)
    before, source = steps(catalog, load, pv, "2023-11-01", year)
    assert "history" not in str(run(source, catalog).notes[0])
    moment, hours = day * 24 + 10, np.arange(len(load)) - 61 * 24
    later, earlier = 1.0 + (hours >= moment), 1.0 + (hours < 0)
    after = steps(catalog, load * later, pv * later, "2023-11-01", year)[0]
    np.testing.assert_array_equal(before[:moment], after[:moment])
    assert (before != steps(catalog, load * earlier, pv, "2023-11-01", year)[0]).any()


def test_with_no_history_it_says_so_and_learns(share):
    row = share({"import_price": EVENING}, period={"start": "2024-01-01", "end": "2024-02-01"})
    assert "no history" in row.notes and row.optimal_share > 0.9


def test_a_price_in_real_time_is_met_within_the_hour(catalog):
    price = np.tile([0.1] * 24 + [0.3] * 24, 31)
    price[20 * 48 + 21] = 5  # at 10:30
    catalog.put("live", cases.series("price", price, minutes=30, currency="GBP"))
    source = study(
        step="30min",
        battery={"energy_kwh": 100, "power_kw": 5},
        strategies=["predictive"],
        tariffs={"t": {"import_price": {"series": "live", "published": "real_time"}}},
    )
    assert trace(planned(source, catalog), 0, catalog).discharge_kw[20 * 48 + 21] == approx(5)
