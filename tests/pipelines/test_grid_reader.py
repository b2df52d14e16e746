"""Results as a grid that is backed by Dask."""

from dataclasses import replace

import dask.array
import numpy as np
import pytest
import xarray as xr

from wattsweep.pipelines import Results
from wattsweep.pipelines.errors import UsageError
from wattsweep.pipelines.grid_reader import GridReader
from wattsweep.pipelines.run.stages import plan_job, run_job

LOAD = {"file": "load.csv", "unit": "kW"}


@pytest.fixture
def results(write_study, tmp_path):
    """Six sites, two of them ragged, with a file for each site and battery."""
    buildings = {name: {"load": LOAD | {"scale": 1 + i}} for i, name in enumerate("abcd")}
    study = write_study(
        buildings=buildings | {"e": {"load": LOAD | {"scale": [5, 6]}}},
        finance={"years": 10, "discount_rate": 0, "cost_per_kwh": [500, 100]},
    )
    job = replace(plan_job(study, tmp_path / "catalog"), max_batch_size=4)
    return Results(job.catalog, run_job(job))


@pytest.fixture
def opened(monkeypatch):
    paths, open_file = [], GridReader._opened
    monkeypatch.setattr(GridReader, "_opened", lambda s, p: paths.append(p) or open_file(s, p))
    return paths


@pytest.mark.parametrize("chunks", ["auto", {}, -1, 4, {"building": 2, "battery_kwh": (1, 1)}])
def test_it_equals_the_table(results, chunks):
    grid, frame = results.to_xarray(chunks=chunks), results.to_dataframe()
    assert all(isinstance(each.data, dask.array.Array) for each in grid.data_vars.values())
    names = ["npv", "scenario_id", "limits_met"]
    loaded = grid[names].compute()
    xr.testing.assert_identical(loaded, results.to_xarray()[names])
    rows = loaded.sel({axis: xr.DataArray(frame[axis], dims="row") for axis in grid.dims})
    assert rows.scenario_id.values.tolist() == frame.scenario_id.tolist()
    np.testing.assert_array_equal(rows.npv, frame.npv)
    assert loaded.npv.count() == len(frame)


@pytest.mark.parametrize("chunks", ["auto", {"building": 1}])
def test_a_slice_reads_only_its_own_files(results, opened, chunks):
    grid = results.to_xarray(chunks=chunks)
    assert len(opened) == 1  # for the names of the columns
    opened.clear()
    # Each kWh saves 73 a year, for ten years.
    npv = grid.npv.sel(building="c", battery_kwh=20, cost_per_kwh=100, strategy="optimal")
    assert float(npv.max()) == pytest.approx(20 * (730 - 100))
    assert 1 <= len(opened) <= 2 < len(results._run.files["results"])


def test_a_run_with_no_extents_is_read_whole(results):
    early = Results(results._catalog, replace(results._run, extents={}))
    one = {"building": "b", "battery_kwh": 10}
    xr.testing.assert_identical(
        early.to_xarray("auto").npv.sel(one).compute(), results.to_xarray().npv.sel(one)
    )


@pytest.mark.parametrize("chunks", [{"site": 1}, 0, "big", {"building": 1.5}])
def test_wrong_chunks_are_refused(results, chunks):
    with pytest.raises(UsageError, match="chunks"):
        results.to_xarray(chunks=chunks)
