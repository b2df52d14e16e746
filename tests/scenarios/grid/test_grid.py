import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from tests import cases
from tests.cases import planned, run, study
from wattsweep.scenarios import Study, study_grid
from wattsweep.scenarios.planning.batches import batches
from wattsweep.scenarios.simulation.trace import trace

RAGGED = study(
    buildings={
        "hq": {"load": "shop", "pv": {"series": "roof", "measured_kwp": 15, "kwp": [0, 60]}},
        "shed": {"load": "meter"},
    },
    battery={"energy_kwh": {"start": 10, "stop": 30, "step": 10}, "c_rate": [0.25, 0.5]},
    strategies=["self_consumption", "optimal", {"e7": {"margin_kw": [0, 5]}}],
    tariffs={
        "flat": {"import_price": [0.1, 0.2]},
        "spot": {"import_price": {"series": "spot"}, "export_price": 0.02},
    },
    finance={"years": [5, 10], "discount_rate": 0.05, "cost_per_kwh": [50, 100]},
)


def test_each_list_is_an_axis_and_no_scenario_is_doubled(catalog):
    grid = study_grid(Study(**RAGGED))
    assert grid.battery_kwh.values.tolist() == [10, 20, 30]
    np.testing.assert_array_equal(grid.pv_kwp, [0, 60, np.nan])
    assert grid.building_used.values.tolist() == [[True, True, False], [False, False, True]]
    rows = run(RAGGED, catalog)
    assert len(rows) == grid.scenarios == 3 * 6 * 4 * 3 * 4
    assert rows.scenario_id.is_unique and not rows.duplicated(list(grid.dims)).any()
    assert (rows.battery_kw == rows.battery_kwh * rows.c_rate).all()
    assert rows.groupby("pv_kwp").pv_kwh.first().to_dict() == {0: 0, 60: 60 * 4 * 31}


@pytest.mark.parametrize("max_size", [3, 50])
@pytest.mark.parametrize("table", ["results", "monthly"])
def test_results_do_not_depend_on_batch_size(catalog, table, max_size):
    whole, cut = run(RAGGED, catalog, table, 10**6), run(RAGGED, catalog, table, max_size)
    pd.testing.assert_frame_equal(whole, cut, check_exact=True, check_like=True)


def test_a_trace_is_of_the_scenario_asked_for(catalog):
    plan = pickle.loads(pickle.dumps(planned(RAGGED, catalog)))
    for row in run(RAGGED, catalog).sample(12, random_state=0).itertuples():
        steps = trace(plan, row.position, catalog)
        assert steps.grid_kw.clip(lower=0).sum() == pytest.approx(row.import_kwh)
        assert steps.discharge_kw.sum() == pytest.approx(row.discharge_kwh)


def test_an_id_follows_parameters_and_data_and_not_position(catalog):
    def id_of(energy_kwh, load="meter", **more):
        battery = {"energy_kwh": energy_kwh, "power_kw": 5, **more}
        rows = run(study(battery=battery, buildings={"hq": {"load": load}}), catalog)
        return rows.query("battery_kwh == 10").scenario_id.iloc[0]

    first = id_of(10)
    assert id_of([30, 10, 20]) == id_of(10, soc_min=0.1) == id_of(10, soc_min=[0.1, 0.2]) == first
    assert id_of(10, soc_min=0.2) != first
    catalog.put("copy", catalog.read("meter"))
    assert id_of(10, "copy") == first
    catalog.put("meter", cases.series("load", np.full(8784, 11.0)))
    assert id_of(10) != first


def test_products_inherit_the_shared_keys_and_may_have_a_price(catalog):
    products = {"S": {"energy_kwh": 10}, "L": {"energy_kwh": 40, "power_kw": 8, "price": 999}}
    finance = {"years": 10, "discount_rate": 0, "cost_per_kwh": 100, "cost_per_kw": 10}
    rows = run(study(battery={"c_rate": 0.5, "products": products}, finance=finance), catalog)
    got = rows[["battery", "battery_kwh", "battery_kw", "capital_cost"]].values.tolist()
    assert got == [["S", 10, 5, 1050], ["L", 40, 8, 999]]


def test_a_billion_scenarios_plan_in_little_memory(catalog):
    many = {"start": 1, "stop": 1000, "step": 1}
    source = study(
        battery={"energy_kwh": many, "power_kw": many},
        finance={"years": 10, "discount_rate": 0.05, "cost_per_kwh": many},
    )
    planned(study(), catalog)
    tracemalloc.start()
    plan = planned(source, catalog)
    first = next(batches(plan))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert plan.size == 10**9 and first.size <= 200_000 and peak < 5e6


def test_yaml_values_stay_as_typed(catalog, tmp_path):
    path = tmp_path / "norway.yaml"
    path.write_text(
        "\ufefftimezone: UTC\r\nperiod: {start: 2024-01-01, end: 2024-01-02}\r\ncurrency: NOK\r\n"
        "holidays: NO\r\nbuildings: {007: &a {load: meter}, no: {<<: *a}}\r\nstrategies: [none]\r\n"
        "battery: {energy_kwh: [010, 1e2], power_kw: {start: 0.1, stop: 0.3, step: 0.1}}\r\n"
        "tariffs: {2024: {import_price: 1}}\r\n",
        encoding="utf-8",
    )
    plan = planned(path, catalog)
    assert plan.name == "norway"
    assert plan.axes == {
        "building": ["007", "no"],
        "battery_kwh": [10, 100],
        "battery_kw": [0.1, 0.2, 0.3],
        "strategy": ["none"],
        "tariff": ["2024"],
    }
