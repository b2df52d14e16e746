"""The single-diode module against its data sheet and against SAM."""

import numpy as np
import pytest
from pytest import approx

from tests import cases
from wattsweep.scenarios.inputs.pv import single_diode_kw
from wattsweep.scenarios.simulation.trace import trace


def test_the_module_meets_its_listed_ratings():
    light, cell_c = np.array([1000.0, 1000, 0, 500]), np.array([25, 50, 25, np.nan])
    rated, hot, dark, unknown = single_diode_kw(light, cell_c)
    assert rated == approx(9.2 * 32.6 / 299.92, rel=1e-4)
    assert hot == approx(1 - 25 * 0.004048, rel=0.005)
    assert dark == unknown == 0


@pytest.mark.parametrize(("light", "cell_c"), [(50, -10), (200, 10), (600, 40), (1100, 70)])
def test_the_best_point_is_that_of_a_curve_traced_by_hand(light, cell_c):
    """De Soto et al. (2006), with the curve swept along the diode's own voltage."""
    kelvin, boltzmann = cell_c + 273.15, 8.617333e-5
    photo = light / 1000 * (9.702283 + 0.00325 * (1 - 0.0482211) * (cell_c - 25))
    gap = 1.121 * (1 - 0.0002677 * (cell_c - 25))
    dark = 7.211832e-11 * (kelvin / 298.15) ** 3
    dark *= np.exp((1.121 / 298.15 - gap / kelvin) / boltzmann)
    volts = np.linspace(0, 45, 20_000)
    amps = photo - dark * np.expm1(volts / (1.549486 * kelvin / 298.15))
    amps = (amps - volts * light / 1000 / 1116.523926).clip(0)
    best_w = ((volts - 0.262808 * amps) * amps).max()
    got = single_diode_kw(np.array([light], float), np.array([cell_c], float))
    assert got[0] == approx(best_w / 299.92, rel=1e-5)


def test_a_year_agrees_with_sams_pvwatts_8(shared, catalog):
    """Version 8 has the same six-parameter model inside, with a module of its own."""
    pytest.importorskip("PySAM", reason="needs the benchmark group")
    from PySAM import Pvwattsv8

    path = shared / "data/weather/ITA_Rome.162420_IWEC.epw"
    sam = Pvwattsv8.new()
    sam.SolarResource.solar_resource_file = str(path)
    design = {"system_capacity": 100, "tilt": 30, "azimuth": 180, "losses": 14, "gcr": 0.01}
    sam.SystemDesign.assign(design | {"dc_ac_ratio": 1.2, "array_type": 0, "inv_eff": 96})
    sam.execute()
    expected = np.array(sam.Outputs.ac) / 1000

    catalog.put("meter", cases.series("load", np.ones(8760), "2023-01-01", tz="Etc/GMT-1"))
    pv = {"weather": {"file": path}, "kwp": 100, "conversion": "single_diode"}
    source = cases.study(
        timezone="Etc/GMT-1",
        period={"start": "2023-01-01", "end": "2024-01-01"},
        buildings={"hq": {"load": "meter", "pv": pv}},
    )
    got = trace(cases.planned(source, catalog), 0, catalog).pv_kw
    assert got.sum() == approx(expected.sum(), rel=0.03)
    assert np.corrcoef(got, expected)[0, 1] > 0.998
