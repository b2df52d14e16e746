"""The installed command, with a real Prefect server and real Dask processes on loopback."""

import json
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

REAL_STUDY = """
name: real
timezone: Europe/London
# Nord Pool's year ends an hour before Britain's.
period: {start: 2017-01-01, end: 2017-12-31}
currency: GBP
holidays: GB
buildings:
  metalworks:
    load: {series: metalworks, year: 2018, annual_kwh: 500000}
    pv: {weather: birmingham, kwp: [0, 200], tilt: 30, azimuth: 180}
  campus:
    load: {series: campus, year: 2018}
battery: {energy_kwh: [100, 200], c_rate: 0.5}
strategies: [none, self_consumption, e7, e5, e0, optimal]
tariffs:
  spot: {import_price: {series: n2ex, adder: 0.08}, export_price: {series: n2ex}}
finance: {years: 15, discount_rate: 0.05, cost_per_kwh: 390, cost_per_kw: 170}
"""


def ask(cli, sql):
    status, out, err = cli("query", sql, "--format", "json")
    assert status == 0, err
    return [tuple(row.values()) for row in json.loads(out)]


def prefect_states(table):
    with closing(sqlite3.connect(Path(os.environ["PREFECT_HOME"], "prefect.db"))) as database:
        return dict(database.execute(f"SELECT name, state_type FROM {table}"))


def test_a_study_of_real_data_runs_through_prefect_and_dask(cli, installed, shared, tmp_path):
    for file, options in {
        "prices/n2ex_gb_2017_hourly_gbp.xls": "--as n2ex --kind price",
        "weather/GBR_Birmingham.035340_IWEC.epw": "--as birmingham --kind weather",
        "load/de_metalworks_15min_normalised.csv": "--as metalworks --kind load --unit W",
        "load/ucsd_east_campus_15min.csv": "--as campus --kind load --unit kW "
        "--tz America/Los_Angeles --column RealPower",
    }.items():
        status, _, err = cli("ingest", shared / "data" / file, *options.split())
        assert status == 0, err
    (tmp_path / "real.yaml").write_text(REAL_STUDY)

    status, out, err = installed("wattsweep", "run", "real.yaml", "--prefect", "--workers", 2)

    assert status == 0, err
    assert out.startswith("Best option") and "Flow run" not in out + err and "synthetic" not in out
    [(run_id, scenarios)] = ask(cli, "SELECT run_id, scenarios FROM runs")
    assert scenarios == 3 * 2 * 6
    assert prefect_states("flow_run")[run_id] == "COMPLETED"
    sql = "SELECT DISTINCT load_kwh FROM results WHERE building = 'campus'"
    assert ask(cli, sql) == [(pytest.approx(883_036 * 364 / 365, rel=0.005),)]  # The data's README.
    sql = """SELECT DISTINCT arg_min(strategy, bill) FROM results
        GROUP BY building, pv_kwp, battery_kwh"""
    assert ask(cli, sql) == [("optimal",)]
    sql = """SELECT max(abs(bill - total)), count(*) FROM results
        JOIN (SELECT scenario_id, sum(bill) AS total FROM monthly GROUP BY 1) USING (scenario_id)"""
    assert ask(cli, sql) == [(pytest.approx(0, abs=1e-6), scenarios)]


def test_the_demo_covers_every_strategy_and_says_that_it_is_synthetic(cli, installed):
    status, out, err = installed("wattsweep", "demo")
    assert status == 0, err
    assert "synthetic" in out.splitlines()[0]
    sql = "SELECT count(*), count(DISTINCT building), count(DISTINCT strategy) FROM results"
    assert ask(cli, sql) == [(10 * 30 * 8 * 3, 6, 8)]
    assert cli("init", "demo", "copy").status == 0
    assert "7,200 scenarios" in cli("check", "copy/study.yaml").out


def test_the_flows_that_a_deployment_calls(cli, installed, write_study):
    write_study(buildings={"hq": {"load": "meter"}})
    code = """from wattsweep.pipelines.flows import ingest_flow, study_flow
ingest_flow("load.csv", "meter", "load", None, unit="kW")
print(study_flow("study.yaml"))"""
    status, out, err = installed("python", "-c", code)
    assert status == 0, err
    assert ask(cli, "SELECT run_id, scenarios FROM runs") == [(out.strip(), 4)]
