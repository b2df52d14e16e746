"""Whatever sells or plans power respects the connection, the reserves and the real losses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests import cases
from tests.cases import planned, run, study
from tests.engine.test_invariants import OPTIONS
from wattsweep.scenarios.schema.strategies import STRATEGIES
from wattsweep.scenarios.simulation.trace import trace

approx = pytest.approx
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0}
RESPONSE = {"type": "frequency_response", "fee_per_kw_hour": 0.012}
MARKET = {"type": "capacity_market", "fee_per_kw_year": 20}
YEAR = {"start": "2023-01-01", "end": "2024-01-01"}
WEEK = {"start": "2024-01-01", "end": "2024-01-08"}
DEMAND = {"t": {"import_price": 0.1, "demand_charge_per_kw_month": 10}}
ANNUITY = (1 - 1.05**-15) / 0.05


@pytest.fixture
def peaky(catalog):
    """2023: 50 kW, and 100 kW from 17:00 to 19:00."""
    load = 50 + 50.0 * np.isin(np.arange(8760) % 24, (17, 18))
    catalog.put("peaky", cases.series("load", load, start="2023-01-01"))
    return {"load": "peaky"}


def test_a_small_shop_sells_only_what_its_connection_carries(catalog):
    catalog.put("small", cases.series("load", np.full(8760, 10.0), start="2023-01-01"))
    backup = {"name": "backup", "reserve": [{"power_share": 1}]}
    source = study(
        period=YEAR,
        buildings={"a": {"load": "small", "import_limit_kw": 20, "export_limit_kw": 0}},
        battery={"energy_kwh": 2000, "c_rate": 0.5},
        strategies=[{"none": {"services": [RESPONSE], **keys}} for keys in ({}, backup)],
        finance={"years": 15, "discount_rate": 0.05, "cost_per_kwh": 300},
    )
    rows, fees = run(source, catalog), 10 * 0.012 * 0.95 * 8760
    assert rows.service_income.tolist() == approx([fees, 0])
    assert rows.npv.tolist() == approx([fees * ANNUITY - 600_000, -600_000])
    assert rows.limits_met.all()


@pytest.mark.parametrize(
    ("service", "building", "keys", "kw", "cause"),
    [
        (RESPONSE, {}, {}, 40, None),
        (RESPONSE, {"import_limit_kw": 25}, {}, 15, "room to import"),
        (MARKET, {"import_limit_kw": 25}, {}, 40, None),
        (MARKET, {"export_limit_kw": 7}, {}, 17, "room to export"),
        (MARKET, {"export_limit_kw": 7, "pv": "roof"}, {}, 2, "room to export"),
        (MARKET | {"when": "16:00-19:00"}, {"export_limit_kw": 7, "pv": "roof"}, {}, 17, "export"),
        (MARKET, {"connection_kw": 12}, {}, 22, "room to export"),
        (RESPONSE, {"connection_kw": 12, "import_limit_kw": 30}, {}, 2, "room to import"),
        (MARKET, {"curtail_at_negative_prices": True}, {}, 40, None),
        (MARKET, {}, {"battery_export": False}, 10, "battery_export"),
        (RESPONSE, {}, {"grid_charging": False}, 0, "grid_charging"),
        (RESPONSE | {"when": "10:00-14:00"}, {"pv": "roof"}, {"grid_charging": False}, 5, "PV"),
        (MARKET, {}, {"reserve": [{"power_kw": 15, "when": "01:00-02:00"}]}, 25, "of power"),
        (MARKET | {"power_share": 0.5}, {}, {"reserve": [{"power_share": 0.5}]}, 20, None),
        (MARKET, {}, {"reserve": [{"soc_min": 0.7}]}, 30, "reserve of energy"),
        (MARKET, {}, {"reserve": [{"soc_max": 0.2}]}, 20, "reserve of energy"),
        (RESPONSE, {}, {"reserve": [{"soc_min": 0.4}]}, 20, "reserve of energy"),
        (RESPONSE, {}, {"reserve": [{"soc_min": 0.8}]}, 0, "reserve of energy"),
        (
            MARKET | {"when": "16:00-19:00"},
            {},
            {"reserve": [{"soc_min": 0.9, "power_share": 1, "when": "06:00-09:00"}]},
            40,
            None,
        ),
        (MARKET | {"when": {"months": "jul"}}, {"export_limit_kw": 7}, {}, 17, "room to export"),
        (
            MARKET | {"when": {"months": "jul"}},
            {},
            {"reserve": [{"power_kw": 15, "when": {"months": "jun-aug"}}]},
            25,
            "of power",
        ),
        (MARKET | {"duration_hours": 4}, {}, {}, 25, "duration_hours"),
        (MARKET | {"minimum_kw": 20}, {"export_limit_kw": 7}, {}, 0, "below minimum_kw"),
    ],
)
def test_what_caps_a_contract(catalog, service, building, keys, kw, cause):
    """The load is 10 kW, and the roof gives 15 kW from 10:00 to 14:00."""
    source = study(
        period=WEEK,
        buildings={"a": {"load": "meter", **building}},
        battery={"energy_kwh": 100, "power_kw": 40, **LOSSLESS},
        strategies=[{"none": {"services": [service], **keys}}],
        tariffs={"t": {"import_price": 0.2, "export_price": -0.01}},
    )
    row = run(source, catalog).iloc[0]
    assert row.contracted_kw == approx(kw)
    assert cause in row.notes if cause else not isinstance(row.notes, str)
    assert row.limits_met or "grid_charging" in keys


def test_only_the_rows_that_are_capped_say_so(catalog):
    options = ["none", {"none": {"services": [MARKET]}}]
    source = study(
        buildings={"a": {"load": "meter", "export_limit_kw": 0}},
        battery={"energy_kwh": [0, 10, 100], "c_rate": 0.5},
        strategies=[options[1], {"best_each_year": {"of": options}}],
    )
    assert run(source, catalog).notes.notna().tolist() == [False, False, True] * 2


def test_a_contract_lasts_by_the_real_losses(catalog):
    def contracted(**battery):
        source = study(
            period=WEEK,
            battery={"energy_kwh": 10, "power_kw": 20, "soc_min": 0.1, **battery},
            strategies=[{"none": {"services": [MARKET]}}],
        )
        return run(source, catalog).contracted_kw[0]

    # An hour at P draws P / (1 - 0.4 P / 20), which is 9 kWh.
    assert contracted(efficiency_curve=[[0, 1], [1, 0.6]]) == approx(9 / 1.18)
    # At a steady 3.366 V behind 0.1 ohm, 9 kWh leave the store at `amps` for each cell.
    cell = {"polarisation_ohm": 0, "exponential_v": 0, "resistance_ohm": 0.1}
    amps = 0.9 * 3.3 * 2.3 / 3.366
    assert contracted(physics=cell) == approx(9 * (1 - 0.1 * amps / 3.366) * 0.95, rel=1e-6)


@pytest.mark.parametrize("key", ["optimal", "time_of_use", "e7"])
def test_dispatch_leaves_the_sold_headroom_free(catalog, key):
    service = RESPONSE | {"power_share": 0.25, "soc_min": 0.2, "soc_max": 0.8}
    options = OPTIONS.get(key, {}) | ({"export": True} if key == "time_of_use" else {})
    price = {"series": "spot"}
    source = study(
        period=WEEK,
        buildings={"a": {"load": "shop", "connection_kw": 45, "export_limit_kw": 12}},
        battery={"energy_kwh": 150, "power_kw": [100, 4, 40, 20]},
        strategies=[{key: {"services": [service], **options}}],
        tariffs={"t": {"import_price": price, "export_price": price}},
    )
    rows, plan = run(source, catalog), planned(source, catalog)
    for position, row in rows.iterrows():
        steps = trace(plan, position, catalog)
        room_kw = min(45 - steps.load_kw.max(), 12 + steps.load_kw.min())
        assert row.contracted_kw == approx(min(row.battery_kw / 4, room_kw))
        assert steps.grid_kw.max() + row.contracted_kw <= 45 + 1e-9
        assert steps.grid_kw.min() - row.contracted_kw >= -12 - 1e-9
        assert 0 < steps.discharge_kw.sum() == approx(row.discharge_kwh)


def test_peak_shaving_above_a_reserve(catalog, peaky):
    source = study(
        period=YEAR,
        buildings={"a": peaky},
        battery={"energy_kwh": 100, "power_kw": 50, **LOSSLESS},
        strategies=[
            {"peak_shaving": {"reserve": [{"soc_min": 0.5}]}},
            {"peak_shaving": {"name": "day", "reserve": [{"soc_min": 0.5, "when": "08:00-20:00"}]}},
        ],
        tariffs=DEMAND,
    )
    # 25 kW off each month, less the 50 or 100 kWh that it ends the year having bought.
    assert run(source, catalog).saving.tolist() == approx([2995, 2990], abs=0.01)


@pytest.mark.parametrize("key", STRATEGIES)
def test_a_constraint_written_in_two_ways_gives_one_result(catalog, key):
    rng = np.random.default_rng(list(key.encode()))
    low, high, share, kw = rng.uniform([0.2, 0.6, 0.1, 1], [0.5, 0.9, 0.5, 3]).tolist()
    reserve = [{"soc_min": low, "soc_max": high}, {"power_share": share, "power_kw": kw}]

    def rows(battery, **keys):
        source = study(
            period=WEEK,
            buildings={"a": {"load": "shop", "pv": "roof"}},
            battery={"energy_kwh": [20, 90], "power_kw": 20} | battery,
            strategies=[{key: OPTIONS.get(key, {}) | keys}],
            tariffs={"t": {"import_price": {"series": "spot"}, "demand_charge_per_kw_month": 5}},
        )
        return run(source, catalog)[["bill", "discharge_kwh", "peak_import_kw"]]

    rated = {"soc_min": low, "soc_max": high, "power_kw": 20 * (1 - share) - kw}
    assert_allclose(rows({}, reserve=reserve), rows(rated), rtol=1e-9)


def test_reserves_that_contradict_each_other_are_refused(catalog):
    reserve = [{"soc_max": 0.3, "when": "01:00-03:00"}, {"soc_min": [0.2, 0.5]}]
    with pytest.raises(Exception, match=r"reserve\[1\].soc_min: is above reserve\[0\].soc_max"):
        planned(study(strategies=[{"none": {"reserve": reserve}}]), catalog)


@pytest.mark.parametrize("when", ["00:00-06:00", "01:00-06:00", "03:00-06:00"])
def test_a_reserve_at_the_start_gives_no_free_energy(catalog, when):
    catalog.put("flat", cases.series("load", np.full(168, 50.0), start="2023-01-02"))
    source = study(
        period={"start": "2023-01-02", "end": "2023-01-09"},
        buildings={"a": {"load": "flat"}},
        battery={"energy_kwh": 200, "power_kw": 100},
        strategies=[{"self_consumption": {"reserve": [{"when": when, "soc_min": 1}]}}],
        tariffs={"t": {"import_price": 0.3}},
    )
    row = run(source, catalog).iloc[0]
    # It pays the losses on seven fillings of 180 kWh, which is 38.79.
    assert row.saving == approx(-7 * 180 * (1 / 0.95 - 0.95) * 0.3)
    assert row.stored_change_kwh == approx(0) and row.limits_met


def test_optimal_under_physics_holds_a_limit_with_the_battery_that_a_rule_needs(catalog, peaky):
    # 80 kWh a day at 0.95 take 93.57 kWh of nameplate with lossless cells, which lose about 1 %.
    source = study(
        period={"start": "2023-01-01", "end": "2023-01-08"},
        buildings={"a": peaky | {"import_limit_kw": 60}},
        battery={"energy_kwh": [93.6, 94.3, 94.5, 400], "power_kw": 50, "physics": {}},
        strategies=["optimal", "grid_limit"],
    )
    rows = run(source, catalog)
    assert rows.limits_met.tolist() == [False, False, True, True] * 2
    assert not rows.exact[:4].any()
    assert (rows.saving[2:4].to_numpy() > rows.saving[6:].to_numpy()).all()


def test_peak_shaving_and_optimal_under_physics_beat_a_fixed_threshold(catalog, peaky):
    source = study(
        period={"start": "2023-01-01", "end": "2023-02-01"},
        buildings={"a": peaky},
        battery={"energy_kwh": 100, "power_kw": 50, "physics": {}},
        strategies=["optimal", "peak_shaving", {"peak_shaving": {"name": "f", "threshold_kw": 59}}],
        tariffs=DEMAND,
    )
    rows = run(source, catalog)
    assert rows.saving[0] > rows.saving[1] > rows.saving[2]
    assert rows.peak_import_kw[:2].between(100 - 90 * 0.95 / 2, 58).all()
