"""Public files against the check figures published with them."""

import pandas as pd
import pytest
from pytest import approx

from wattsweep.catalog import CatalogError, read_file
from wattsweep.catalog.align import align

UCSD = {"unit": "kW", "tz": "America/Los_Angeles", "column": "RealPower"}
SYDNEY = {"unit": "kW", "tz": "Australia/Sydney"}
SE3 = {"unit": "EUR/MWh", "column": "SE3"}


@pytest.mark.parametrize(
    ("name", "options", "year", "kwh", "peak_kw"),
    [
        ("ucsd_east_campus_15min", UCSD, "2018", 883_035.95, 189.901),
        ("de_furniture_store_15min_normalised", {"unit": "W"}, None, 1000, 0.354521),
        ("de_metalworks_15min_normalised", {}, None, 1000, 0.348462),
        ("lcl_MAC000002", {"tz": "UTC"}, "2013", 4214.648, 2 * 2.994),
        ("ausgrid_customer12_2011-2012", SYDNEY | {"column": "GC"}, None, 5938.369, 4.004),
        ("ausgrid_customer12_2011-2012", SYDNEY | {"column": "GG"}, None, 1296.404, 0.9),
    ],
)
def test_loads(shared, name, options, year, kwh, peak_kw):
    series = read_file(shared / f"data/load/{name}.csv", "load", **options)
    power = series.frame["value"].tz_convert(series.tz).loc[year:year]
    assert power.sum() * series.step_s / 3600 == approx(kwh, abs=0.005)
    assert power.max() == approx(peak_kw)


@pytest.mark.parametrize(
    ("name", "options", "steps", "mean", "highest"),
    [
        ("n2ex_gb_2017_hourly_gbp.xls", {}, 8760, 45.3182, 149.92),
        ("n2ex_gb_2021_jan-sep_hourly_gbp.xls", {}, 5927, 77.6930, 1499.62),
        ("nordpool_elspot_2017_hourly_eur.csv", SE3, 8760, 31.2381, 130.05),
        ("nordpool_elspot_2018_hourly_eur.csv", SE3, 8760, 44.5374, 255.02),
        ("entsoe_gb_2020_hourly.csv", {}, 8784, 35.2623, 350),
        ("entsoe_de_2019_hourly.csv", {"tz": "Europe/Berlin"}, 8760, 37.6666, 121.46),
        ("entsoe_de-lu_2023_15min.csv", {}, 35040, 95.0374, 800),
        ("entsoe_fi_2025_15min_new_layout.csv", {}, 35040, 40.4782, 572.20),
        ("smard_2024_hourly.csv", {"tz": "Europe/Berlin", "column": "3"}, 8784, 78.5120, 936.28),
    ],
)
def test_wholesale_prices(shared, name, options, steps, mean, highest):
    quality = read_file(shared / "data/prices" / name, "price", **options).quality
    assert (quality.steps, quality.missing) == (steps, 0)
    assert (1000 * quality.mean, 1000 * quality.maximum) == approx((mean, highest), abs=5e-5)


def test_n2ex_hours_land_on_the_uk_clock(shared):
    series = read_file(shared / "data/prices/n2ex_gb_2017_hourly_gbp.xls", "price")
    prices, london = series.frame["value"] * 1000, "Europe/London"
    assert (series.currency, series.start) == ("GBP", pd.Timestamp("2016-12-31 23:00Z"))
    assert prices.idxmax() == pd.Timestamp("2017-09-19 19:00", tz=london)
    night = prices["2017-10-28 20:00":"2017-10-29 01:00"].tolist()
    assert night == approx([39.92, 35.00, 40.22, 38.50, 21.80, 23.48])
    year = align(series, *(pd.Timestamp(y, tz=london) for y in ("2017", "2018")), 3600, london)
    assert year.notes == ["filled a gap of 1 h from 2017-12-31 23:00 from the values beside"]


def test_agile_and_carbon(shared):
    agile = read_file(shared / "data/prices/octopus_agile_2023-2024.csv", "price", unit="p/kWh")
    assert agile.frame.loc["2023", "value"].mean() == approx(0.228156, abs=5e-7)
    carbon = read_file(
        shared / "data/carbon/gb_2023_hourly_electricitymaps.csv", "carbon", column="5"
    )
    assert carbon.quality.mean == approx(0.1285646, abs=5e-8)


@pytest.mark.parametrize(
    ("name", "offset_h", "irradiation", "temperature"),
    [
        ("GBR_Birmingham.035340", 0, [1025951, 626670, 670434], 9.69),
        ("ZAF_Johannesburg.683680", 2, [1975021, 1781689, 827037], 15.85),
    ],
)
def test_epw(shared, name, offset_h, irradiation, temperature):
    series = read_file(shared / f"data/weather/{name}_IWEC.epw", "weather")
    assert series.frame[["ghi", "dni", "dhi"]].sum().tolist() == irradiation
    assert series.frame["temp_air"].mean() == approx(temperature, abs=0.005)
    # The day's light centres on solar noon only if stamps are the starts of hours in UTC.
    centre = (series.frame["ghi"] * (series.frame.index.hour + 0.5)).sum() / irradiation[0]
    assert centre == approx(12 - series.location.longitude / 15, abs=0.25)
    assert series.start == pd.Timestamp("1990", tz="UTC") - pd.Timedelta(hours=offset_h)


@pytest.mark.parametrize(
    "pattern",
    [
        "api/*",
        "tariffs/*",
        "frequency/*",
        "load/doe_*",
        "load/energyplus*",
        "load/greenbutton*",
        "load/nem12*",
        "load/uci*",
        "load/uk_schools*",
        "prices/elexon*",
        "weather/*.csv",
    ],
)
def test_other_formats_are_refused_whatever_the_flags(shared, pattern):
    paths = list((shared / "data").glob(pattern))
    assert paths
    for path in paths:
        with pytest.raises(CatalogError, match="not supported"):
            read_file(path, "load", unit="kW", tz="UTC", column="2", date_order="dmy")
