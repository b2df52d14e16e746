"""`wattsweep ingest` on every public series file, against the figures published with it."""

import shlex
import sys

import pytest

from wattsweep.catalog import Catalog
from wattsweep.pipelines.cli import main

SHARES = "load --unit fraction --start 2017-01-01 --tz UTC-08:00 --total-kwh"
SE3 = "price --unit EUR/MWh --column SE3"
AUSGRID = "--unit kW --tz Australia/Sydney --column"
SCHOOL = "load --unit kWh --tz UTC --where school=B --where type=electric"
UCSD = "load --unit kW --tz America/Los_Angeles --column RealPower"
UCI = "load --unit kW --tz UTC+01:00 --column Global_active_power"
ELEXON = "price --unit GBP/MWh --where 'Data Provider=APXMIDP'"

# The file, its kind and flags, and a figure as published: what it is, its value, and its year.
FILES = [
    ("n2ex_gb_2017_hourly_gbp.xls", "price", "milli 45.3182"),
    ("n2ex_gb_2021_jan-sep_hourly_gbp.xls", "price", "milli 77.6930"),
    ("entsoe_gb_2020_hourly.csv", "price", "milli 35.2623"),
    ("entsoe_de_2019_hourly.csv", "price --tz Europe/Berlin", "milli 37.6666"),
    ("entsoe_de-lu_2023_15min.csv", "price", "milli 95.0374"),
    ("entsoe_fi_2025_15min_new_layout.csv", "price", "milli 40.4782"),
    ("smard_2024_hourly.csv", "price --tz Europe/Berlin --column 3", "milli 78.5120"),
    ("nordpool_elspot_2017_hourly_eur.csv", SE3, "milli 31.2381"),
    ("nordpool_elspot_2018_hourly_eur.csv", SE3, "milli 44.5374"),
    ("octopus_agile_2023-2024.csv", "price --unit p/kWh", "mean 0.228156 2023"),
    ("elexon_mid_2017-2019.csv", ELEXON, "milli 44.7378 2017"),
    ("GBR_Birmingham.035340_IWEC.epw", "weather", "total 1025951"),
    ("SWE_Stockholm.Arlanda.024600_IWEC.epw", "weather", "total 921825"),
    ("ITA_Rome.162420_IWEC.epw", "weather", "total 1461722"),
    ("ZAF_Johannesburg.683680_IWEC.epw", "weather", "total 1975021"),
    ("pvgis_tmy_45N_8E.csv", "weather", "total 1435861"),
    ("pvgis_hourly_lyon_1kwp_2018-2020.csv", "pv", "total 1358.27 2019"),
    ("nsrdb_psm3_2017_30min.csv", "weather", "total 1748852"),
    ("uk_schools_halfhourly_day_per_row.csv", SCHOOL, "total 44854.580 2011"),
    ("ucsd_east_campus_15min.csv", UCSD, "total 975577.15 2019"),
    ("de_furniture_store_15min_normalised.csv", "load --unit W", "total 1000.000"),
    ("de_metalworks_15min_normalised.csv", "load", "total 1000.000"),
    (
        "energyplus_supermarket_houston.csv",
        "load --column 2 --tz UTC-06:00 --start 2017-01-01",
        "total 1999576.2",
    ),
    ("doe_crb_seattle_hospital.dat", f"{SHARES} 7912504", "peak 1416.43"),
    ("doe_crb_seattle_largehotel.dat", f"{SHARES} 2212410", "peak 531.10"),
    ("doe_crb_seattle_mediumoffice.dat", f"{SHARES} 878390", "peak 329.43"),
    ("doe_crb_seattle_primaryschool.dat", f"{SHARES} 983498", "peak 314.95"),
    ("doe_crb_seattle_supermarket.dat", f"{SHARES} 1868973", "peak 408.56"),
    ("uci_household_1min_2007h1.zip", UCI, "total 4987.27"),
    ("lcl_MAC000002.csv", "load --tz UTC", "total 4214.648 2013"),
    ("lcl_MAC003908.csv", "load --unit kWh --tz UTC", "peak 3.14"),
    ("ausgrid_customer12_2011-2012.csv", f"load {AUSGRID} GC", "total 5938.369"),
    ("ausgrid_customer12_2011-2012.csv", f"pv {AUSGRID} GG", "total 1296.404"),
    ("greenbutton_hourly_2011.xml", "load", "total 8343.306"),
    ("greenbutton_hourly_9days.xml", "load", "total 199.563"),
    ("nem12_month_solar_5min.csv", "load --column E1", "total 270.738"),
    ("nem12_month_solar_5min.csv", "pv --column B1", "total 589.172"),
    ("nem12_quality_flags.csv", "load", "total 896.990"),
    ("gb_2019-08-09_15s.csv", "frequency --unit Hz --tz UTC", "mean 50.0041"),
    ("gb_2023_hourly_electricitymaps.csv", "carbon --column 5", "milli 128.5646"),
]


def series_files(shared):
    folders = ("prices", "weather", "load", "frequency", "carbon")
    paths = (path for folder in folders for path in (shared / "data" / folder).iterdir())
    return {path.name: path for path in paths if path.suffix != ".json"}


def test_no_file_is_left_out(shared):
    assert {name for name, *_ in FILES} == series_files(shared).keys()


@pytest.mark.parametrize(("name", "flags", "figure"), FILES, ids=[name for name, *_ in FILES])
def test_ingest_matches_the_check_figure(
    shared, tmp_path, monkeypatch, capsys, name, flags, figure
):
    command = ["ingest", str(series_files(shared)[name]), "--as", "x", "--catalog", str(tmp_path)]
    monkeypatch.setattr(sys, "argv", ["wattsweep", *command, "--kind", *shlex.split(flags)])
    with pytest.raises(SystemExit) as stop:
        main()
    errors = capsys.readouterr().err.splitlines()
    assert (stop.value.code, [line for line in errors if "flat run" not in line]) == (0, [])
    series = Catalog(tmp_path).read("x")
    what, published, *year = figure.split()
    values = series.frame["ghi" if series.kind == "weather" else "value"].tz_convert(series.tz)
    values = values.loc[year[0]] if year else values
    found = {
        "total": values.sum() * series.step_s / 3600,
        "mean": values.mean(),
        "milli": 1000 * values.mean(),  # Per MWh, or in grams.
        "peak": values.max(),
    }[what]
    assert f"{found:.{len(published.partition('.')[2])}f}" == published
