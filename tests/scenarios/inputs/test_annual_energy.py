"""`annual_kwh` scales a series by its own year, whatever part of it is simulated."""

import numpy as np
import pandas as pd
import pytest

from tests import cases
from tests.cases import run, study
from wattsweep.scenarios import StudyError

approx = pytest.approx


def seasonal(start, end):
    """20 kW in December to February, and 10 kW otherwise: 109,200 kWh in 2023."""
    hours = pd.date_range(start, end, freq="h", inclusive="left")
    return np.where(hours.month.isin([12, 1, 2]), 20.0, 10.0)


def scaled(catalog, start, end, annual_kwh, table="results", **keys):
    load = {"series": "own", "annual_kwh": annual_kwh} | keys
    source = study(period={"start": start, "end": end}, buildings={"a": {"load": load}})
    return run(source, catalog, table)


@pytest.mark.parametrize(
    ("data", "period", "kwh"),
    [
        (("2023-01-01", "2024-01-01"), ("2023-01-01", "2023-02-01"), 14880),
        (("2023-01-01", "2024-01-01"), ("2023-07-01", "2023-08-01"), 7440),
        (("2022-04-10", "2023-04-10"), ("2023-01-01", "2023-02-01"), 14880),
        (("2022-04-10", "2023-04-10"), ("2022-12-01", "2023-02-01"), 29760),
        (("2021-01-01", "2023-01-01"), ("2021-01-01", "2022-03-01"), 109200 + 59 * 480),
    ],
)
def test_a_part_year_keeps_its_season(catalog, data, period, kwh):
    catalog.put("own", cases.series("load", seasonal(*data) / 7, data[0]))
    row = scaled(catalog, *period, 109200).iloc[0]
    assert row.load_kwh == approx(kwh)
    assert "annual_kwh" not in str(row.notes)


@pytest.mark.parametrize("seed", range(4))
def test_a_month_is_that_of_the_whole_years_study(catalog, seed):
    rng = np.random.default_rng(seed)
    kw = seasonal("2021-01-01", "2024-01-01") * rng.uniform(0.5, 1.5, 3 * 8760)
    catalog.put("own", cases.series("load", kw * np.linspace(1, 2, len(kw)), "2021-01-01"))
    month, keys = int(rng.integers(1, 12)), {"year": 2022} if seed % 2 else {}
    whole = scaled(catalog, "2023-01-01", "2024-01-01", 5e4, "monthly", **keys)
    part = scaled(catalog, f"2023-{month:02}-01", f"2023-{month + 1:02}-01", 5e4, **keys)
    assert whole.import_kwh.sum() == approx(5e4)
    assert part.load_kwh[0] == approx(whole.import_kwh[month - 1])


def test_less_than_a_year_of_data_stands_for_a_year_and_says_so(catalog):
    catalog.put("own", cases.series("load", seasonal("2023-02-01", "2023-04-01"), "2023-02-01"))
    row = scaled(catalog, "2023-02-01", "2023-03-01", 8760).iloc[0]
    assert row.load_kwh == approx(28 * 24 * 20 / ((28 * 20 + 31 * 10) / 59))
    assert "`annual_kwh` takes its 59 days of data for a year" in row.notes


@pytest.mark.parametrize("keys", [{"tz": "Asia/Tokyo"}, {"typical_year": True}])
def test_so_does_a_year_on_another_clock_and_a_typical_one(catalog, keys):
    catalog.put("own", cases.series("load", seasonal("2023", "2024"), "2023-01-01", **keys))
    row = scaled(catalog, "2023-07-01", "2023-08-01", 109200).iloc[0]
    assert row.load_kwh == approx(7440) and "annual_kwh" not in str(row.notes)


def test_a_gap_outside_the_period_is_filled_and_noted(catalog):
    kw = seasonal("2023-01-01", "2024-01-01")
    kw[4400:4500] = np.nan
    catalog.put("own", cases.series("load", kw, "2023-01-01"))
    row = scaled(catalog, "2023-01-01", "2023-02-01", 109200).iloc[0]
    assert row.load_kwh == approx(14880)
    assert "for `annual_kwh`, in the year from 2023-01-01, filled a gap" in row.notes


def test_a_year_that_uses_nothing_is_refused(catalog):
    catalog.put("own", cases.series("load", seasonal("2023", "2024") - 15, "2023-01-01"))
    with pytest.raises(StudyError, match="uses no energy"):
        scaled(catalog, "2023-01-01", "2023-02-01", 1000)
