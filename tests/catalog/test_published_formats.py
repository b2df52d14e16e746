import json

import numpy as np
import pandas as pd
import pvlib
import pytest

from wattsweep.catalog import CatalogError, read_file
from wattsweep.catalog.align import align
from wattsweep.catalog.readers import read_bytes, read_split


def values(series):
    return series.columns["value"].tolist()


def middles(series):
    return series.frame.index + pd.Timedelta(seconds=series.step_s / 2)


def entry(address, content, *related):
    links = "".join(f'<link rel="related" href="{link}"/>' for link in related)
    return f'<entry><link rel="self" href="{address}"/>{links}<content>{content}</content></entry>'


def point(name, service=0):
    kind = f"<e:ServiceCategory><e:kind>{service}</e:kind></e:ServiceCategory>"
    return entry(f"/UsagePoint/{name}", f"<e:UsagePoint>{kind}</e:UsagePoint>")


def channel(name, flow, power, readings, uom=72):
    home, meaning = f"/UsagePoint/{name}/MeterReading/{flow}", f"/ReadingType/{name}-{flow}"
    block = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>900</e:duration><e:start>{900 * i}</e:start>"
        f"</e:timePeriod><e:value>{value}</e:value></e:IntervalReading>"
        for i, value in enumerate(readings)
    )
    codes = (
        f"<e:flowDirection>{flow}</e:flowDirection><e:uom>{uom}</e:uom>"
        f"<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
    )
    return (
        entry(home, "<e:MeterReading/>", meaning)
        + entry(meaning, f"<e:ReadingType>{codes}</e:ReadingType>")
        + entry(f"{home}/IntervalBlock/1", f"<e:IntervalBlock>{block}</e:IntervalBlock>")
    )


FEED = (
    '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
    + (point(1) + channel(1, 1, -3, [500_000, 250_000]) + channel(1, 19, 0, [0, 1000]))
    + (point(10) + channel(10, 1, 3, [2, 3]))
    + (point(3, service=1) + channel(3, 1, 0, [7, 7]))
    + "</feed>"
).encode()


@pytest.mark.parametrize(
    ("meter", "options", "kw"),
    [
        ("1", {"column": "import"}, [2, 1]),
        ("1", {"column": "export"}, [0, 4]),
        ("1", {"export_column": "export"}, [2, -3]),
        ("10", {}, [8, 12]),
    ],
)
def test_green_button_multipliers_flows_and_usage_points(meter, options, kw):
    series = read_bytes(FEED, "feed", "load", where={"meter": meter}, **options)
    assert (values(series), series.start_s) == (pytest.approx(kw), 0)


def test_green_button_splits_into_its_electricity_meters(tmp_path):
    (tmp_path / "feed").write_bytes(FEED)
    assert list(read_split(tmp_path / "feed", "load", "meter", column="import")) == ["1", "10"]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FEED, {}, "--where meter="),
        (FEED, {"where": {"meter": "1"}}, "'import', 'export'.*--column"),
        (FEED, {"unit": "kW"}, "Leave out --unit"),
        (FEED[:-20], {}, "damaged"),
        (b'<!DOCTYPE feed [<!ENTITY a "b">]>' + FEED, {}, "entities"),
    ],
)
def test_green_button_refusals(data, options, message):
    with pytest.raises(CatalogError, match=message):
        read_bytes(data, "feed", "load", **options)


def nem_day(suffix, day, value, unit="kWh", minutes=30, quality="A"):
    readings = ",".join([str(value)] * (1440 // minutes))
    return f"200,NMI1,E1,1,{suffix},N1,S,{unit},{minutes},\n300,{day},{readings},{quality},,,\n"


def test_nem12_null_quality_is_a_gap_and_a_new_meter_may_change_the_step():
    text = nem_day("E1", 20240101, 1, quality="V") + "400,1,46,A,,\n400,47,48,N,,\n"
    text += nem_day("E1", 20240102, 750, "Wh", 15) + nem_day("Q1", 20240101, 9, "kVArh")
    series = read_bytes(text.encode(), "nem", "load")
    np.testing.assert_allclose(values(series), [2] * 92 + [np.nan] * 4 + [3] * 96)
    assert series.start == pd.Timestamp("2023-12-31 14:00Z")


def test_nem12_channels_add_and_subtract():
    text = "".join(nem_day(name, 20240101, v) for name, v in {"E1": 1, "E2": 2, "B1": 0.5}.items())
    series = read_bytes(text.encode(), "nem", "load", column="E1+E2", export_column="B1")
    assert values(series) == [5] * 48


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nem_day("B1", 20240101, 1), "--column"),
        (nem_day("E1", 20240101, 1) + nem_day("E1", 20240101, 2), "twice"),
        (nem_day("E1", 20240101, 1).replace(",30,", ",15,"), "line 2 .* 96 values"),
        (nem_day("E1", 20240231, 1), "not a date"),
        (nem_day("E1", 20240101, '"1,234"'), "thousands"),
    ],
)
def test_nem12_refusals(text, message):
    with pytest.raises(CatalogError, match=message):
        read_bytes(text.encode(), "nem", "load")


def test_nsrdb_steps_are_centred_where_the_file_puts_the_sun(shared):
    path = shared / "data/weather/nsrdb_psm3_2017_30min.csv"
    text = "".join(path.read_text().splitlines(keepends=True)[:99])
    series = read_bytes(text.encode(), "nsrdb", "weather")
    theirs = pd.read_csv(path, skiprows=2, nrows=96)["Solar Zenith Angle"].to_numpy()
    ours = pvlib.solarposition.get_solarposition(middles(series), *series.location)["zenith"]
    assert np.abs(ours - theirs)[theirs < 80].max() < 0.15  # A quarter-hour is up to 2 degrees.
    assert series.columns["pressure"][0] == 77_900


def test_pvgis_json_power_is_centred_where_the_file_puts_the_sun(shared):
    series = read_file(shared / "data/api/pvgis_seriescalc_pv.json", "pv")
    sun = pvlib.solarposition.get_solarposition(middles(series), *series.location)
    assert sun["elevation"].iloc[-2:].tolist() == pytest.approx([8.06, 14.8], abs=0.3)
    assert sum(values(series)) == pytest.approx(5.1373)


def test_pvgis_in_plane_irradiance_is_ghi_only_when_level(shared):
    data = (shared / "data/api/pvgis_seriescalc_components.csv").read_bytes()
    with pytest.raises(CatalogError, match="not GHI"):
        read_bytes(data, "pvgis", "weather")
    level = read_bytes(data.replace(b"Slope: 30", b"Slope: 0"), "pvgis", "weather")
    assert level.columns["ghi"][8] == pytest.approx(26.71 + 8.28)


def test_pvgis_typical_year_as_json_keeps_its_offset():
    place = {"latitude": 45, "longitude": 8, "elevation": 250, "irradiance_time_offset": 0.25}
    hours = [{"time(UTC)": f"20180101:{hour}00", "G(h)": hour} for hour in (10, 11)]
    document = {"inputs": {"location": place, "meteo_data": {}}, "outputs": {"tmy_hourly": hours}}
    series = read_bytes(json.dumps(document).encode(), "pvgis", "weather")
    assert (middles(series)[0], series.typical_year) == (pd.Timestamp("1990-01-01 10:15Z"), True)


def test_a_typical_year_off_the_hour_covers_a_period_with_all_its_light(shared):
    series = read_file(shared / "data/weather/pvgis_tmy_45N_8E.csv", "weather")
    ghi = series.frame["ghi"]
    assert middles(series)[0] == pd.Timestamp("1990-01-01 00:10:34Z")  # 0.1761 h
    assert (ghi.max(), series.frame["temp_air"].mean()) == pytest.approx((971, 13.56), abs=0.005)
    year = align(series, *(pd.Timestamp(y, tz="UTC") for y in ("2023", "2024")), 3600, "UTC")
    assert year.values["ghi"].sum() == pytest.approx(1_435_861)
