from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattsweep.catalog import CatalogError, Series
from wattsweep.catalog.align import align

LONDON = "Europe/London"


def stamps(start, end, tz=LONDON, step="1h"):
    return pd.date_range(start, end, freq=step, tz=tz, inclusive="left")


def series(index, values, kind="load", **fields):
    frame = pd.DataFrame({"value": np.array(values, dtype=float)}, index=index.tz_convert("UTC"))
    return Series(kind, frame, (index[1] - index[0]).seconds, str(index.tz), "test", **fields)


def own_stamps(start, end, tz=LONDON, kind="load", **fields):
    """A series whose values are its stamps, to show where each aligned value came from."""
    index = stamps(start, end, tz)
    return series(index, index.as_unit("s").asi8, kind, **fields)


def aligned(data, start, end, step_s=3600, tz=LONDON, **options):
    result = align(
        data, pd.Timestamp(start, tz=tz), pd.Timestamp(end, tz=tz), step_s, tz, **options
    )
    return result.values["value"], result.notes


def sources(values, tz=LONDON):
    return pd.to_datetime(values.astype(int), unit="s", utc=True).tz_convert(tz)


def test_data_that_fits_is_passed_through():
    values, notes = aligned(series(stamps("2021", "2022"), range(8760)), "2021-01-02", "2021-01-03")
    assert (values.tolist(), notes) == (list(range(24, 48)), [])


MINUTES = st.sampled_from([1, 5, 6, 10, 15, 20, 30, 45, 60])


@given(MINUTES, MINUTES, st.integers(0, 59), st.sampled_from(["UTC", "Asia/Kolkata"]))
def test_resampling_equals_the_mean_of_the_minutes(own, wanted, phase, tz):
    index = stamps(f"2021-01-01 00:{phase:02}", "2021-01-04", "UTC", f"{own}min")
    power = np.random.default_rng(phase).uniform(0, 100, len(index))
    values, notes = aligned(series(index, power), "2021-01-02", "2021-01-03", wanted * 60, tz)
    skip = (pd.Timestamp("2021-01-02", tz=tz) - index[0]) // pd.Timedelta("1min")
    minutes = np.repeat(power, own)[skip : skip + 1440]
    np.testing.assert_allclose(values, minutes.reshape(-1, wanted).mean(axis=1), rtol=1e-12)
    assert bool(notes) == (own != wanted or skip % own != 0)


def test_short_gaps_are_filled_inside_and_at_the_edges():
    power = np.arange(1.0, 23.0)
    power[4:6] = np.nan
    data = series(stamps("2021-01-01 01:00", "2021-01-01 23:00"), power)
    values, notes = aligned(data, "2021-01-01", "2021-01-02", fill="zero")
    assert values.tolist() == [1, *range(1, 23), 22]
    assert "3 gaps (4 h in all, the longest 2 h from 2021-01-01 05:00)" in notes[0]


@pytest.mark.parametrize(("fill", "expected"), [("linear", [10, 11, 12]), ("zero", [0, 0, 0])])
def test_a_long_gap_needs_a_fill(fill, expected):
    power = np.arange(24.0)
    power[10:13] = np.nan
    data = series(stamps("2021-01-01", "2021-01-02"), power)
    with pytest.raises(CatalogError, match=r"3 h from 2021-01-01 10:00.*`fill:"):
        aligned(data, "2021-01-01", "2021-01-02")
    values, notes = aligned(data, "2021-01-01", "2021-01-02", fill=fill)
    assert values[10:13].tolist() == expected
    assert fill in notes[0]


def test_the_profile_keeps_weekday_and_clock_time_across_a_clock_change():
    index = stamps("2021-03-01", "2021-05-01")
    pattern = np.array(100.0 * index.day_of_week + index.hour)
    holed = np.where((index >= "2021-03-22") & (index < "2021-04-02"), np.nan, pattern)
    values, _ = aligned(series(index, holed), "2021-03-01", "2021-05-01", fill="profile")
    np.testing.assert_array_equal(values, pattern)


def test_the_profile_of_pv_is_the_mean_of_neighbouring_days():
    data = series(stamps("2021-06-01", "2021-06-04"), np.repeat([2, np.nan, 6], 24), "pv")
    assert set(aligned(data, "2021-06-02", "2021-06-04", fill="profile")[0]) == {4, 6}


@pytest.mark.parametrize("options", [{}, {"year": 2015}, {"year": 2012}])
def test_data_that_does_not_cover_the_period_gives_both_spans(options):
    spans = r"2011-01-01 00:00 to 2012-07-01.*2012-01-01 00:00 to 2013-01-01.*`year:`.*`fill:"
    with pytest.raises(CatalogError, match=spans):
        aligned(own_stamps("2011", "2012-07-01"), "2012", "2013", **options)


def test_a_fill_never_invents_a_whole_period():
    with pytest.raises(CatalogError, match="no value in"):
        aligned(own_stamps("2011", "2012"), "2017", "2018", fill="zero")


ZONES = st.sampled_from([LONDON, "America/Los_Angeles", "Australia/Adelaide", "Asia/Kolkata"])
YEARS = st.integers(2010, 2030)


@given(YEARS, YEARS, st.integers(1, 2), ZONES)
def test_moved_load_keeps_weekday_clock_time_and_season(own, wanted, years, tz):
    data = own_stamps(str(own), str(own + years), tz)
    values, notes = aligned(data, str(wanted), str(wanted + years), tz=tz, year=own)
    source, target = sources(values, tz), stamps(str(wanted), str(wanted + years), tz)
    assert (source.day_of_week == target.day_of_week).all()
    # Only the hour that the source's spring day lacks comes from another clock time.
    assert (source.hour != target.hour).sum() <= years
    same_year = source.tz_localize(None) + pd.DateOffset(years=wanted - own)
    assert abs(same_year - target.tz_localize(None)).max() < pd.Timedelta(days=8)
    assert bool(notes) == (own != wanted)


def test_a_day_pushed_past_the_edge_is_taken_a_week_inside():
    values, notes = aligned(own_stamps("2011", "2012"), "2017", "2018", year=2011)
    # 2017 starts on a Sunday and 2011 on a Saturday; 31 December 2017 would be 1 January 2012.
    assert [f"{day:%F}" for day in sources(values)[[0, -25, -1]]] == [
        "2011-01-02",
        "2011-12-31",
        "2011-12-25",
    ]
    assert "1 day(s)" in notes[0]


@given(YEARS, YEARS)
def test_moved_pv_keeps_the_date_and_solar_time(own, wanted):
    data = own_stamps(str(own), str(own + 1), kind="pv")
    values, _ = aligned(data, str(wanted), str(wanted + 1), year=own)
    source, target = sources(values, "UTC"), stamps(str(wanted), str(wanted + 1), "UTC")
    leap_day = (target.month == 2) & (target.day == 29) & (own % 4 != 0)
    assert (source.hour == target.hour).all()
    assert (source.month == target.month).all()
    assert (source.day == target.day - leap_day).all()


@pytest.mark.parametrize(
    ("standard", "tz"), [("UTC", LONDON), ("UTC+10:00", "Australia/Sydney"), ("UTC-05:00", LONDON)]
)
def test_a_typical_year_covers_any_period(standard, tz):
    data = series(stamps("1990", "1991", standard), range(8760), "pv", typical_year=True)
    for year, hours in ((2019, 8760), (2020, 8784)):
        values, notes = aligned(data, str(year), str(year + 1), tz=tz)
        assert (len(values), set(values)) == (hours, set(range(8760)))
        assert "typical year" in notes[0]
    values, _ = aligned(data, "2019-07-01", "2022-07-01", tz=tz)
    target = stamps("2019-07-01", "2022-07-01", tz).tz_convert(standard)
    assert (values % 24 == target.hour).all()
    assert values[target.get_loc(pd.Timestamp("2020-03-02 12:00", tz=standard))] == 60 * 24 + 12


def test_a_typical_load_keeps_weekdays():
    data = replace(own_stamps("2018", "2019"), typical_year=True)
    source = sources(aligned(data, "2019", "2022")[0])
    assert (source.day_of_week == stamps("2019", "2022").day_of_week).all()
