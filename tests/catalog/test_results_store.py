import csv
import io
import json
import shutil
from datetime import date
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wattsweep.catalog import Catalog, CatalogError
from wattsweep.catalog.results import runs
from wattsweep.catalog.results.query import answer, find_scenario, write_csv, write_json
from wattsweep.catalog.results.tables import write_table
from wattsweep.catalog.results.upkeep import prune


def write(catalog, number, ids, bill, **axes):
    """Two scenarios that share one dispatch, and its two months."""
    results = pa.table(
        {
            "scenario_id": ids,
            "building": ["hq"] * 2,
            "battery_kwh": [10.0] * 2,
            "battery_kw": [5.0] * 2,
            "strategy": ["optimal"] * 2,
            "tariff": ["flat"] * 2,
            **axes,
            "bill": [bill] * 2,
            "position": [2 * number, 2 * number + 1],
            "dispatch_id": pa.array([2**63 + number] * 2, pa.uint64()),
        }
    )
    monthly = pa.table(
        {
            "dispatch_id": pa.array([2**63 + number] * 2, pa.uint64()),
            "month": [date(2017, 1, 1), date(2017, 2, 1)],
            "bill": [bill * 0.25, bill * 0.75],
            "cost:energy:energy": [bill * 0.25, bill * 0.75],
            **dict.fromkeys(["import_kwh", "export_kwh", "peak_import_kw"], (1.0, 1.0)),
            "baseline_bill": [bill, bill],
        }
    )
    cash_flows = pa.table({"position": [2 * number], "year": [0], "capital": [-5.0]})
    tables = {"results": results, "monthly": monthly, "cash_flows": cash_flows}
    return {name: write_table(catalog, table) for name, table in tables.items()}


def store(catalog, study="offices", bill=100.0, ids=("aa01", "ab02"), publish=True, **axes):
    catalog.prepare()
    run_id = runs.new_run_id()
    files = write(catalog, 0, [each.ljust(16, "0") for each in ids], bill, **axes)
    run = runs.Run(
        run_id, study, runs.now(), runs.now(), 2, 2, "GBP", False, ["A gap was filled."], "1.0",
        {table: [path] for table, path in files.items()}, [], {"series": []},
    )  # fmt: skip
    if publish:
        runs.publish(catalog, run)
    return run


def ask(catalog, sql):
    with answer(catalog, runs.require_runs(catalog), sql) as rows:
        return rows.fetchall()


def written(catalog, sql, writer):
    out = io.BytesIO()
    with answer(catalog, runs.require_runs(catalog), sql) as rows:
        writer(rows, out)
    return out.getvalue().decode()


@pytest.fixture
def catalog(tmp_path):
    return Catalog(tmp_path / "catalog")


def test_results_are_each_studys_latest_complete_run(catalog):
    store(catalog, bill=1.0)
    store(catalog, bill=2.0)
    store(catalog, bill=3.0, publish=False)
    assert ask(catalog, "SELECT bill FROM results") == [(2.0,), (2.0,)]
    assert ask(catalog, "SELECT DISTINCT bill FROM all_results ORDER BY 1") == [(1.0,), (2.0,)]
    assert ask(catalog, "SELECT latest, notes FROM runs ORDER BY finished") == [
        (False, "A gap was filled."),
        (True, "A gap was filled."),
    ]


def test_studies_with_different_axes_are_one_table(catalog):
    store(catalog, "a", pv_kwp=[0.0, 50.0])
    store(catalog, "b", discount_rate=[0.03, 0.05])
    rows = ask(catalog, "SELECT study, pv_kwp, discount_rate FROM results ORDER BY ALL")
    assert rows == [("a", 0, None), ("a", 50, None), ("b", None, 0.03), ("b", None, 0.05)]


@pytest.mark.parametrize("view", ["results", "all_results", "monthly"])
def test_internal_columns_are_hidden(catalog, view):
    store(catalog)
    columns = [row[0] for row in ask(catalog, f"DESCRIBE {view}")]
    assert columns[:3] == ["study", "run_id", "scenario_id"]
    assert not {"position", "dispatch_id"} & set(columns)


def test_each_scenario_gets_the_months_of_its_own_run(catalog):
    store(catalog, "a", bill=100.0)
    store(catalog, "b", bill=40.0)
    sql = "SELECT study, list(bill ORDER BY month) FROM monthly GROUP BY study, scenario_id"
    assert sorted(ask(catalog, sql)) == [("a", [25, 75])] * 2 + [("b", [10, 30])] * 2


@pytest.mark.parametrize("folder", ['o\'neil "x" é', "a[1]", "a*", "a?", "bill=7", "a\\b", "{a}"])
def test_a_catalogs_path_is_only_a_path(tmp_path, folder):
    catalog = Catalog(tmp_path / folder)
    run = store(catalog)
    shutil.copytree(catalog.root, tmp_path / "a1")  # What the path would match as a pattern.
    assert ask(catalog, "SELECT bill FROM results") == [(100,), (100,)]
    store(catalog, bill=1.0)
    assert prune(catalog, 1, 0, False).runs == [run]
    assert ask(Catalog(tmp_path / "a1"), "SELECT count(*) FROM monthly") == [(4,)]


def test_a_catalog_on_another_file_system(tmp_path):
    catalog = Catalog(f"memory://{tmp_path.name}/it's [remote]")
    store(catalog)
    assert ask(catalog, "SELECT sum(bill) FROM monthly") == [(200,)]


def test_a_catalog_can_be_moved(catalog, tmp_path):
    store(catalog)
    shutil.move(catalog.root, tmp_path / "moved")
    assert ask(Catalog(tmp_path / "moved"), "SELECT count(*) FROM results") == [(2,)]


def test_an_empty_catalog_says_how_to_fill_it_and_stays_absent(catalog):
    with pytest.raises(CatalogError, match=r"no results yet.*wattsweep run"):
        ask(catalog, "SELECT 1")
    assert not Path(catalog.root).exists()


@pytest.mark.parametrize("sql", ["SELEC 1", "SELECT bil FROM results", "FROM x", " ", "FROM runs)"])
def test_bad_sql_names_the_tables(catalog, sql):
    store(catalog)
    with pytest.raises(CatalogError, match="results, all_results, runs, monthly, charges"):
        ask(catalog, sql)


def test_a_run_whose_files_went_elsewhere_is_not_published(catalog):
    run = store(catalog, publish=False)
    Path(catalog.root, run.files["monthly"][0]).unlink()
    with pytest.raises(CatalogError, match="every worker shares"):
        runs.publish(catalog, run)
    assert runs.list_runs(catalog) == []


@pytest.mark.parametrize("name", ["manifest", "table"])
def test_damage_is_reported_and_an_older_run_does_not_stand_in(catalog, name):
    store(catalog)
    run = store(catalog, bill=1.0)
    path = runs.manifest_path(run.run_id) if name == "manifest" else run.files["results"][0]
    Path(catalog.root, path).write_text("{")
    with pytest.raises(CatalogError, match=path):
        ask(catalog, "SELECT bill FROM results")


def test_a_scenario_is_found_by_a_unique_prefix_in_its_newest_run(catalog):
    store(catalog)
    newest = store(catalog, ids=("cc03", "aa01"))
    assert find_scenario(catalog, "AA") == (newest, 1)
    for prefix, message in [("a", "more digits"), ("f", "no scenario"), ("%", "not a scenario")]:
        with pytest.raises(CatalogError, match=message):
            find_scenario(catalog, prefix)


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(catalog):
    store(catalog, "=1+1")
    sql = """SELECT DISTINCT study, '-5' AS "a ""b", -bill AS bill, 'x,"y' AS z FROM results"""
    rows = list(csv.reader(io.StringIO(written(catalog, sql, write_csv))))
    assert rows == [["study", 'a "b', "bill", "z"], ["'=1+1", "-5", "-100.0", 'x,"y']]


def test_order_and_descriptions_survive_in_csv(catalog):
    store(catalog)
    sql = "SELECT scenario_id[:4] AS id FROM results ORDER BY scenario_id DESC"
    assert written(catalog, sql, write_csv).split() == ["id", "ab02", "aa01"]
    assert "battery_kwh,DOUBLE" in written(catalog, "DESCRIBE results", write_csv)


def test_json_is_strict(catalog):
    store(catalog)
    assert json.loads(written(catalog, "SELECT 1 / 0.0::DOUBLE AS x", write_json)) == [{"x": None}]
    assert json.loads(written(catalog, "FROM results LIMIT 0", write_json)) == []


@settings(max_examples=15)
@given(name=st.text(st.characters(codec="utf-8"), min_size=1))
def test_any_study_name_comes_back_unchanged(tmp_path_factory, name):
    catalog = Catalog(tmp_path_factory.mktemp("names"))
    store(catalog, name)
    sql = "SELECT DISTINCT study FROM results JOIN runs USING (study)"
    assert json.loads(written(catalog, sql, write_json)) == [{"study": name}]
