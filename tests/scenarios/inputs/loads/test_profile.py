"""Standard profiles, against demandlib's table."""

from importlib.resources import files

import pandas as pd
import pytest
from pytest import approx

from tests.cases import calendar, run, study
from wattsweep.scenarios.inputs.loads.build import modelled_kw
from wattsweep.scenarios.inputs.series import Inputs
from wattsweep.scenarios.schema.loads.profile import Profile


def load(on, profile="shop", **keys):
    return modelled_kw(
        Profile(profile=profile, annual_kwh=1000, **keys), Inputs(on, lambda *_: None), None
    )[0]


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_a_year_has_the_energy_asked_for(minutes):
    year = calendar("2024-01-01", 366, minutes, region="GB-ENG")
    assert load(year, "home").sum() * minutes / 60 == approx(1000)


@pytest.mark.parametrize(
    ("day", "hemisphere", "season", "weekday"),
    [
        ("2024-07-02", "north", "summer", 2),
        ("2024-07-02", "south", "winter", 2),
        ("2024-04-06", "north", "transition", 6),
        ("2024-12-25", "north", "winter", 7),
    ],
)
def test_a_day_is_the_tables_on_the_local_clock(day, hemisphere, season, weekday):
    table = pd.read_csv(files("demandlib") / "bdew/bdew_data/selp_series.csv")
    expected = table[(table.period == season) & (table.weekday == weekday)].g4.to_numpy()
    kw = load(calendar(day, 1, 15, region="GB-ENG"), hemisphere=hemisphere)
    assert kw / kw.sum() == approx(expected / expected.sum())
    assert kw == approx(expected, rel=0.03)  # the table is for about 1,000 kWh a year


def test_a_moment_is_the_same_in_any_period():
    assert load(calendar("2023-12-30", 4))[48:] == approx(load(calendar("2024-01-01", 2)))


def test_homes_use_more_in_winter():
    january, july = (load(calendar(day, 7), "home").sum() for day in ("2024-01-08", "2024-07-08"))
    assert january > 1.3 * july


def test_the_yearly_total_is_an_axis(catalog):
    shop = {"model": "profile", "profile": "shop", "annual_kwh": [1000, 3000]}
    rows = run(study(buildings={"hq": {"load": shop}}), catalog)
    assert rows.load_kwh[1] == approx(3 * rows.load_kwh[0])
    assert rows.notes.str.contains("synthetic").all()
