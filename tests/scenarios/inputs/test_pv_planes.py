from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from tests import cases
from wattsweep.catalog.readers import read_file
from wattsweep.scenarios.inputs.pv import Array
from wattsweep.scenarios.schema.buildings import ModelledPv

SIMPLE = {"irradiance": "global", "transposition": "reindl", "conversion": "constant"}


@pytest.fixture(scope="module")
def weather():
    return read_file(files("pvlib") / "data" / "723170TYA.CSV", "weather")


def output(weather, tilt, azimuth=180, **changes):
    return Array(tilt, azimuth, 0.2, 1.2, **SIMPLE | changes)(weather).columns["value"]


def test_a_flat_roof_gives_the_global_irradiance_less_losses(weather):
    assert output(weather, 0).sum() == approx(weather.columns["ghi"].sum() * 0.8e-3, rel=1e-3)


def test_an_overcast_sky_lights_a_wall_by_half_the_sky_and_half_the_ground(weather):
    overcast = replace(weather, frame=weather.frame.assign(dni=0.0, dhi=weather.frame.ghi))
    expected = weather.columns["ghi"] * (0.5 + 0.5 * 0.2) * 0.8e-3
    assert output(overcast, 90, irradiance="all") == approx(expected)


def test_global_ignores_the_weathers_own_split(weather):
    bare = replace(weather, frame=weather.frame[["ghi"]])
    np.testing.assert_array_equal(output(weather, 30), output(bare, 30, irradiance="all"))
    assert output(weather, 30).sum() != output(weather, 30, irradiance="all").sum()


def test_planes_add_up_and_are_priced_by_area_times_efficiency(weather, catalog):
    catalog.put("sky", weather)
    east, west = ({"weather": "sky", "azimuth": azimuth} | SIMPLE for azimuth in (90, 270))
    area = {"area_m2": 100, "module_efficiency": 0.2}
    arrays = {"east": east | {"kwp": 20}, "west": west | {"kwp": 20}}
    arrays["both"] = [east | area, west | area]
    finance = {"years": 1, "discount_rate": 0, "investment": "pv_and_battery"}
    source = cases.study(
        buildings={name: {"load": "meter", "pv": pv} for name, pv in arrays.items()},
        finance=finance | {"pv_cost_per_kwp": 1000},
    )
    rows = cases.run(source, catalog).set_index("building")
    assert rows.pv_kwh["both"] == approx(rows.pv_kwh["east"] + rows.pv_kwh["west"])
    assert rows.capital_cost["both"] == approx(40_000)


def test_the_area_of_pv_that_is_bought_can_be_an_axis(weather, catalog):
    catalog.put("sky", weather)
    pv = {"weather": "sky", "area_m2": [50, 100], "module_efficiency": 0.2} | SIMPLE
    finance = {"years": 1, "discount_rate": 0, "investment": "pv_and_battery"}
    source = cases.study(
        buildings={"a": {"load": "meter", "pv": pv}}, finance=finance | {"pv_cost_per_kwp": 1000}
    )
    assert cases.run(source, catalog).capital_cost.tolist() == approx([10_000, 20_000])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "or else `area_m2`"),
        ({"area_m2": 5}, "is needed with"),
        ({"area_m2": 5, "module_efficiency": 14}, "write 0.14"),
        ({"kwp": 1, "area_m2": 5}, "cannot be given"),
        ({"kwp": 1, "conversion": "constant", "dc_ac_ratio": 1.3}, "no effect"),
    ],
)
def test_an_unclear_size_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        ModelledPv(weather="sky", **keys)
