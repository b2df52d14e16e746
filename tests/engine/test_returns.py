import numpy as np
import numpy_financial as npf
import pytest
from numpy.testing import assert_allclose

from wattsweep.engine.finance.returns import irr, npv, payback_years


def test_npv_and_irr_agree_with_numpy_financial():
    rng = np.random.default_rng(1)
    flows = rng.uniform(0, 1, (400, 21)) * 10 ** rng.uniform(-2, 1, (400, 1))
    flows[:, 0] = -rng.uniform(1, 10, 400)
    flows[::2, 11] += flows[::2, 0] * 0.3  # a replacement
    rate = rng.uniform(-0.02, 0.2, 400)
    assert_allclose(npv(flows, rate), [npf.npv(r, f) for r, f in zip(rate, flows, strict=True)])
    assert_allclose(irr(flows), [npf.irr(f) for f in flows], atol=1e-9)
    assert (irr(flows) < 0).sum() > 50


@pytest.mark.parametrize(
    "flow",
    [[-100, -5, -5], [-100, 0, 0], [0, 0, 0], [0, 5, 5], [-100, 230, -132], [-100, 50, -60]],
    ids=["loss", "no saving", "nothing", "no outlay", "10 and 20 %", "no root"],
)
def test_an_undefined_irr_is_nan(flow):
    assert np.isnan(irr(np.array([flow], float))[0])


@pytest.mark.parametrize(
    ("flow", "rate", "years"),
    [
        ([-100, 40, 40, 40], 0, 2.5),
        ([-100, 110, 121], 0.1, 1.0),
        ([-100, 55, 121], 0.1, 1.5),
        ([-100, 150, -100, 100], 0, 2.5),
        ([-100, 10, 10], 0, np.nan),
        ([-100, 150, -100], 0, np.nan),
        ([0, 0, 0], 0, np.nan),
    ],
)
def test_payback(flow, rate, years):
    assert_allclose(payback_years(np.array([flow], float), np.array([rate], float)), [years])
