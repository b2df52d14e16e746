"""Controllers and limits, through studies."""

import numpy as np
import pytest

from tests import cases
from tests.cases import planned, run, study
from wattsweep.engine.dispatch.forecast import FORECASTS, LIKE_DAYS, forecast
from wattsweep.engine.site import Site
from wattsweep.scenarios.simulation.trace import trace

approx = pytest.approx
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0}
SPOT = {"import_price": {"series": "price"}, "export_price": 0.02, "demand_charge_per_kw_month": 9}
TIERS = {"tiers": [{"up_to_kwh": 9000, "price": 0.02}, {"price": 0.3}], "when": "08:00-20:00"}


def power(catalog, strategy, load, pv, price, step="1h", **more):
    minutes = 60 * 24 * 60 // len(load)
    catalog.put("load", cases.series("load", load, minutes=minutes))
    catalog.put("pv", cases.series("pv", pv, minutes=minutes))
    catalog.put("price", cases.series("price", price, minutes=minutes, currency="GBP"))
    source = study(
        period={"start": "2024-01-01", "end": "2024-03-01"},
        step=step,
        buildings={"a": {"load": "load", "pv": "pv"}},
        battery={"energy_kwh": 80, "power_kw": 30},
        strategies=[strategy],
        tariffs={"t": SPOT | {"charges": {"tiers": {"type": "tiered_energy", **TIERS}}} | more},
    )
    steps = trace(planned(source, catalog), 0, catalog)
    return (steps.charge_kw - steps.discharge_kw).to_numpy()


def inputs(seed, minutes=60):
    rng = np.random.default_rng(seed)
    clock = cases.calendar("2024-01-01", 60, minutes, "UTC").clock
    sun = rng.uniform(0, 50, clock.steps) * (abs(clock.minute - 720) < 200)
    return cases.random_site(rng, clock).load_kw, sun, rng.uniform(0.05, 0.4, clock.steps)


@pytest.mark.parametrize("kind", [LIKE_DAYS, *FORECASTS[1:]])
@pytest.mark.parametrize(("step", "minutes"), [("1h", 60), ("30min", 30)])
@pytest.mark.parametrize("hour", [5, 30 * 24 + 9, 45 * 24 + 15])
def test_later_data_changes_no_earlier_decision(catalog, kind, step, minutes, hour):
    moment = hour * 60 // minutes + 1
    # Prices are published at 13:00 for the next day, so they may change only after that day.
    unpublished = (hour // 24 + 1 + (hour % 24 >= 13)) * 24 * 60 // minutes
    first, other = inputs(0, minutes), inputs(1, minutes)
    cuts = moment, moment, unpublished
    changed = [np.r_[a[:cut], 2 * b[cut:]] for a, b, cut in zip(first, other, cuts, strict=True)]
    strategy = {"predictive": {"forecast": kind}}
    before, after = power(catalog, strategy, *first, step), power(catalog, strategy, *changed, step)
    np.testing.assert_array_equal(before[:moment], after[:moment])
    assert (before[moment:] != after[moment:]).any()


@pytest.mark.parametrize(("published", "hour"), [("13:00", 13), ("20:00", 20), ("real_time", 24)])
def test_a_price_spike_is_prepared_for_once_it_is_published(catalog, published, hour):
    load, price = np.full(1440, 30.0), 0.1 + 0.0001 * (np.arange(1440) % 24)
    price[241] = 5
    tariff = {"import_price": {"series": "price", "published": published}, "charges": None}
    tariff["demand_charge_per_kw_month"] = 0
    got = power(catalog, {"predictive": {"forecast": "perfect"}}, load, 0 * load, price, **tariff)
    assert not got[: 216 + hour].any()
    assert got[241] == approx(0 if published == "real_time" else -30)


def test_learning_beats_persistence_on_a_noisy_weekly_load():
    clock = cases.calendar("2024-01-01", 120, zone="UTC").clock
    site = cases.random_site(np.random.default_rng(0), clock)
    site = Site(clock, site.load_kw, site.pv_kw)
    errors = {
        kind: np.std((forecast(site, kind, 1).load_kw[0] - site.load_kw)[40 * 24 :])
        for kind in ("learned", "persistence", "yesterday")
    }
    assert errors["learned"] < 0.85 * errors["persistence"] < errors["yesterday"]
    np.testing.assert_array_equal(
        forecast(site, "persistence", 1).load_kw[0, 168:], site.load_kw[:-168]
    )


@pytest.fixture
def evenings(catalog):
    """5 kW, and 20 kW from 18:00 to 21:00."""
    hour = np.arange(8784) % 24
    catalog.put("evenings", cases.series("load", 5 + 15.0 * ((hour >= 18) & (hour < 21))))

    def rows(strategies, building=None, battery=None, **tariff):
        source = study(
            buildings={"a": {"load": "evenings", **(building or {})}},
            battery={"energy_kwh": 12, "power_kw": 10, **LOSSLESS, **(battery or {})},
            strategies=strategies,
            tariffs={"t": {"import_price": 0.2, **tariff}},
        )
        return run(source, catalog)

    return rows


def test_peak_shaving_and_each_rows_share_of_the_optimum(evenings):
    fixed = {"peak_shaving": {"name": "fixed", "threshold_kw": 18}}
    predictive = {"predictive": {"forecast": ["perfect", "yesterday"]}}
    rows = evenings(["optimal", "peak_shaving", fixed, predictive], demand_charge_per_kw_month=10)
    assert rows.forecast.tolist()[-2:] == ["perfect", "yesterday"]
    assert rows.peak_import_kw[:4].tolist() == approx([16, 16, 18, 16], abs=1e-3)
    # The fixed rule ends the month having bought back 12 kWh, which optimal does not.
    assert rows.optimal_share[[0, 2, 3]].tolist() == approx([1, (20 - 2.4) / 40, 1], abs=1e-3)
    assert evenings(["none"]).optimal_share.isna().all()


def test_a_limit_that_cannot_be_met_is_flagged_with_its_shortfall(evenings):
    rows = evenings(["optimal", "none"], {"import_limit_kw": [14, 17]})
    assert rows.limits_met.tolist() == [False, False, True, False]
    assert rows.shortfall_kwh.tolist() == approx([31 * 6, 31 * 18, 0, 31 * 9])
    assert rows.shortfall_kw[1] == 6


def test_curtailment(evenings):
    rows = evenings(["none", "self_consumption"], {"pv": "roof", "export_limit_kw": 4})
    assert rows.curtailed_kwh.tolist() == approx([31 * 24, 31 * 16])  # 0 + 4 + 6 + 6 with a battery
    rows = evenings(["none"], {"pv": "roof", "curtail_at_negative_prices": True}, export_price=-0.1)
    assert (rows.export_kwh[0], rows.curtailed_kwh[0]) == (0, 31 * 40)


def test_reserves_wear_and_bans(evenings):
    def optimal(name, **keys):
        return {"optimal": {"name": name, **keys}}

    price = {"bands": [{"price": 0.3, "hours": "18:00-21:00"}], "otherwise": 0.1}
    strategies = [
        "optimal",
        optimal("energy", reserve=[{"when": "17:00-22:00", "soc_min": 0.5}]),
        optimal("power", reserve=[{"when": "18:00-21:00", "power_kw": 9}]),
        optimal("solar", grid_charging=False),
    ]
    rows = evenings(strategies, battery={"wear_cost_per_kwh": [0, 0.21]}, import_price=price)
    assert rows.saving[::2].tolist() == approx(np.array([12, 6, 3, 0]) * 31 * 0.2)
    assert rows.discharge_kwh[1] == 0 and rows.limits_met.all()
