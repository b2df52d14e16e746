import json

import pytest

from wattsweep.pipelines import open_results

approx = pytest.approx


def test_spread_and_sensitivity_by_hand(cli, write_study):
    # Each kWh is worth 730. With 5 kW, NPV = kWh * (730 - cost) - 5 * cost_per_kw.
    costs = {"cost_per_kwh": {"uniform": [530, 830]}, "cost_per_kw": {"uniform": [0, 1e-6]}}
    study = write_study(
        finance={"years": 10, "discount_rate": 0, **costs},
        monte_carlo={"samples": 512, "sobol_indices": True},
    )
    status, out, err = cli("run", study)
    assert status == 0, err
    assert "2,048 samples" in out and "cost_per_kwh (-1.00)" in out

    def rows(view):
        sql = f"FROM {view} WHERE figure = 'npv' AND strategy = 'optimal' AND battery_kwh = 10"
        return json.loads(cli("query", sql, "--format", "json").out)

    (spread,) = rows("uncertainty")
    assert [spread[name] for name in ("p10", "p50", "p90")] == approx([-700, 500, 1700], abs=10)
    assert spread["share_positive"] == approx(2 / 3, abs=0.005)
    weak, strong = rows("sensitivity")
    assert (strong["pearson"], strong["sobol_first"], weak["sobol_total"]) == approx(
        (-1, 1, 0), abs=0.01
    )
    assert open_results("small").to_xarray().npv.sizes["sample"] == 2048
