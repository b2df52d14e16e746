import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from tests.cases import calendar, run, study
from wattsweep.catalog import Catalog
from wattsweep.scenarios.inputs.loads.household import household_kw
from wattsweep.scenarios.schema.loads.household import Household

YEAR = calendar("2023-01-01", 365, 1)


@pytest.fixture(scope="module")
def home():
    return household_kw(Household(annual_kwh=4044), YEAR)


@settings(max_examples=6)
@given(st.floats(100, 50_000), st.integers(1, 3), st.integers(0, 2**32 - 1))
def test_a_year_uses_the_energy_asked_for(annual_kwh, homes, seed):
    load = household_kw(Household(annual_kwh=annual_kwh, homes=homes, seed=seed), YEAR)
    assert load.sum() / 60 == pytest.approx(annual_kwh * homes)
    assert load.min() > 0


@pytest.mark.parametrize("minutes", [1, 5, 60])
def test_any_period_and_step_sees_the_same_load(home, minutes):
    part = calendar("2023-03-24", 5, minutes)  # the clocks go forward
    first = YEAR.times.get_loc(part.times[0])
    expected = home[first : first + (5 * 24 - 1) * 60].reshape(-1, minutes).mean(axis=1)
    np.testing.assert_allclose(household_kw(Household(annual_kwh=4044), part), expected)


def test_a_period_may_cross_the_new_year(home):
    load = household_kw(Household(annual_kwh=4044), calendar("2022-12-30", 4, 1))
    np.testing.assert_array_equal(load[2880:], home[:2880])


def test_a_half_hour_clock_change_leaves_no_step_empty():
    period = calendar("2023-09-30", 93, 60, "Australia/Lord_Howe")
    load = household_kw(Household(), period)
    assert len(load) == period.clock.steps
    assert load.min() > 0


def test_habits_follow_the_local_clock(home):
    tokyo = household_kw(Household(annual_kwh=4044), calendar("2023-07-01", 2, 1, "Asia/Tokyo"))
    london = home[YEAR.month_of_year == 6][:2880]
    np.testing.assert_allclose(tokyo, london, rtol=1e-3)


def test_a_seed_keeps_its_load(home):
    """Stored results are traced by making the load again, so it may never change."""
    expected = [0.1142984, 0.2461812, 0.5167852, 3.1534646, 0.4825934, 0.1142984]
    assert home[::100_000] == pytest.approx(expected, abs=1e-7)
    assert np.corrcoef(home, household_kw(Household(annual_kwh=4044, seed=1), YEAR))[0, 1] < 0.3


def test_many_homes_peak_apart_and_in_winter_evenings(home):
    street = household_kw(Household(annual_kwh=4044, homes=30), YEAR) / 30
    hour, month = YEAR.clock.minute // 60, YEAR.month_of_year
    evening = (hour >= 17) & (hour < 21)
    assert street.max() < home.max() / 3
    assert street[evening].mean() > 3 * street[hour == 3].mean()
    assert street[evening & (month == 11)].mean() > 1.1 * street[evening & (month == 5)].mean()


@pytest.mark.parametrize("keys", [{"homes": 0}, {"homes": 1.5}, {"seed": -1}, {"annual_kwh": 4}])
def test_impossible_keys_are_refused(keys):
    with pytest.raises(ValidationError, match="must be"):
        Household(**keys)


def test_seeds_make_an_axis_and_results_are_labelled(tmp_path):
    load = {"model": "household", "seed": [1, 2]}
    results = run(study(buildings={"home": {"load": load}}), Catalog(tmp_path))
    assert results.load_kwh.nunique() == 2
    assert all("synthetic" in str(notes) for notes in results.notes)
