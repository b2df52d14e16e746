"""The efficiency curve, `soc_reference` and the peak metrics against plain loops."""

import numpy as np
import pytest

from tests.cases import planned, run, study
from wattsweep.scenarios.simulation.trace import trace

approx = pytest.approx
CURVE = [[0, 0.73], [0.2, 0.89], [0.4, 0.89], [1, 0.71]]


def source(strategy, **battery):
    return study(
        buildings={"a": {"load": "shop", "pv": ["roof", "roof"]}},
        battery={"energy_kwh": 40, "power_kw": 20, "soc_min": 0, **battery},
        strategies=[strategy],
        peak_threshold_kw=20,
    )


@pytest.mark.parametrize("strategy", ["self_consumption", "optimal", "peak_shaving"])
def test_stored_energy_follows_the_efficiency_curve(catalog, strategy):
    curved = source(strategy, efficiency_curve=CURVE)
    steps = trace(planned(curved, catalog), 0, catalog)
    up, down = (
        np.interp(kw / 20, *np.array(CURVE).T) for kw in (steps.charge_kw, steps.discharge_kw)
    )
    level = np.cumsum(steps.charge_kw * up - steps.discharge_kw / down)
    assert steps.stored_kwh.tolist() == approx(level.tolist(), abs=1e-8)
    assert steps.stored_kwh.between(0, 40).all() and steps.stored_kwh.max() > 39
    assert run(curved, catalog).exact[0] == (strategy != "optimal")


def test_a_dead_band(catalog):
    steps = trace(planned(source({"self_consumption": {"dead_band_kw": 5}}), catalog), 0, catalog)
    small = (steps.load_kw - steps.pv_kw).abs() <= 5
    assert small.any() and not (steps.charge_kw + steps.discharge_kw)[small].any()


@pytest.mark.parametrize("forecast", [None, "perfect"])
def test_soc_reference_and_its_metrics(catalog, forecast):
    rule = {"soc_reference": {"threshold_kw": 20, "forecast": forecast}}
    lossless = source(rule, charge_efficiency=1, discharge_efficiency=1)
    steps = trace(planned(lossless, catalog), 0, catalog)
    net, level, grid = (steps.load_kw - steps.pv_kw).to_numpy(), 0.0, []
    for t, kw in enumerate(net):
        ahead = (net[t + 1 : t + 25] - 20).clip(0).sum()
        reference = min(0.2 + 0.6 * ahead / 40, 0.8) if forecast else 0.5
        command = 20 / max(reference, 1 - reference) * (reference - level / 40)
        command = np.clip(kw + command * (0 <= kw <= 20), 0, 20) - kw
        command = np.clip(command, -min(20, level), min(20, 40 - level))
        level += command
        grid.append(kw + command)
    grid = np.array(grid)
    assert steps.grid_kw.tolist() == approx(grid.tolist(), abs=1e-9)

    m1 = ((grid - 20).clip(0) ** 2).sum() / ((net - 20).clip(0) ** 2).sum()
    m2 = (grid > 20 + 1e-9).sum() / (net > 20).sum()
    m3 = 1 - grid.clip(max=0).sum() / net.clip(max=0).sum()
    m4 = grid.clip(0).sum() / net.clip(0).sum() - 1
    mean = (2 - m1 - m2 + m3 + 1 - 1 / (1 + np.exp(-10 * m4))) / 4
    row = run(lossless, catalog).iloc[0]
    assert row[["m1", "m2", "m3", "m4", "m_mean"]].tolist() == approx([m1, m2, m3, m4, mean])
