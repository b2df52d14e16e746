from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from wattsweep.catalog import CatalogError
from wattsweep.pipelines import Results, open_results, run_study
from wattsweep.pipelines.clusters.choice import ClusterChoice
from wattsweep.pipelines.run.stages import plan_job, run_job
from wattsweep.scenarios import Study


def test_results_open_as_a_table_and_as_a_grid(write_study, tmp_path):
    study = write_study(finance={"years": 10, "discount_rate": 0, "cost_per_kwh": [500, 100]})
    frame = run_study(study, tmp_path / "catalog").to_dataframe()
    assert len(frame) == 8 and not {"position", "dispatch_id"} & set(frame)
    grid = open_results("small", tmp_path / "catalog").to_xarray()
    assert grid.cost_per_kwh.values.tolist() == [500, 100]
    npv = grid.npv.sel(strategy="optimal").squeeze().transpose("battery_kwh", "cost_per_kwh")
    np.testing.assert_allclose(npv, [[2300, 6300], [4600, 12600]])
    assert grid.attrs["currency"] == "GBP"
    with pytest.raises(CatalogError, match="'small'"):
        open_results("smal", tmp_path / "catalog")


@pytest.mark.parametrize(
    "battery",
    [
        {},
        {"power_kw": None, "c_rate": [0.25, 0.5]},
        {"products": {"a": {"energy_kwh": 5}, "b": {"energy_kwh": 9, "power_kw": [2, 3]}}},
    ],
)
def test_a_ragged_grid_holds_each_scenario_once(write_study, tmp_path, battery):
    load = {"file": "load.csv", "unit": "kW"}
    buildings = {"plain": {"load": load}, "scaled": {"load": load | {"scale": [2, 3]}}}
    results = run_study(write_study(buildings=buildings, battery=battery), tmp_path / "catalog")
    frame, grid = results.to_dataframe(), results.to_xarray()
    assert int(grid.bill.count()) == len(frame) < grid.bill.size
    assert float(grid.baseline_bill.sel(building="plain").max()) == pytest.approx(17520)
    assert float(grid.baseline_bill.sel(building="scaled").max()) == pytest.approx(3 * 17520)


def test_a_study_built_in_python(write_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = Study(**yaml.safe_load(write_study().read_text()))
    assert run_study(study).to_dataframe().saving.max() == pytest.approx(1460)


def test_a_script_needs_no_main_guard(write_study, installed, tmp_path):
    write_study()
    (tmp_path / "script.py").write_text(
        "from wattsweep.pipelines import run_study\n"
        "print('started')\n"
        "print(len(run_study('study.yaml', workers=1).to_dataframe()), __file__[-9:])\n"
    )
    status, out, err = installed("python", "script.py")
    assert (status, out) == (0, "started\n4 script.py\n"), err


def test_results_do_not_depend_on_workers_or_batch_size(cli, tmp_path):
    cli("init", "starter")
    study = tmp_path / "study.yaml"
    study.write_text(study.read_text().replace("discount_rate: 0.05", "discount_rate: [0.05, 0.1]"))
    frames, months, batch_counts = [], [], set()
    for workers, size in [(None, None), (None, 1), (2, 17)]:
        job = replace(
            plan_job(study, cluster_choice=ClusterChoice(workers)), max_batch_size=size, fresh=True
        )
        run = run_job(job)
        batch_counts.add(len(run.files["results"]))
        frames.append(Results(job.catalog, run).to_dataframe().drop(columns="run_id"))
        sql = "SELECT * EXCLUDE (run_id) FROM monthly ORDER BY ALL"
        months.append(cli("query", sql, "--format", "csv").out)
    assert len(batch_counts) == 3
    assert months[0].count("\n") == 1 + 12 * len(frames[0])
    for frame, monthly in zip(frames[1:], months[1:], strict=True):
        pd.testing.assert_frame_equal(frame, frames[0], check_exact=True)
        assert monthly == months[0]
