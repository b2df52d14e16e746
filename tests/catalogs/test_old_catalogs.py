"""A catalog written by any release opens, whole, in this one. Never write these folders again."""

import json
import shutil
from pathlib import Path

import pytest

from tests.commands import _own_settings, cli  # noqa: F401


@pytest.fixture
def old(cli, tmp_path):  # noqa: F811
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "wattsweep-data")
    return cli


def rows(old, sql):
    status, out, err = old("query", sql, "--format", "json")
    assert status == 0, err
    return [list(row.values()) for row in json.loads(out)]


def test_series_and_their_earlier_versions(old):
    assert old("catalog", "verify").status == 0
    assert old("catalog", "export", "meter").out.splitlines()[1] == "2024-03-28T00:00:00Z,10.0"
    versions = [path.stem for path in Path("wattsweep-data/series").glob("meter-*/*.parquet")]
    firsts = {
        old("catalog", "export", "meter", "--version", v).out.split()[1][-4:] for v in versions
    }
    assert firsts == {"10.0", "12.0"}


def test_results(old):
    # Each kWh moves once a day from 0.10 to 0.30, with 20 % tax.
    saving = 7 * 0.2 * 1.2
    found = rows(old, "SELECT building, battery_kwh, saving FROM results ORDER BY 2")
    assert found == [["Växjö/O'Brien", kwh, pytest.approx(kwh * saving)] for kwh in (10, 20)]
    totals = """SELECT (SELECT sum(bill) FROM all_results), (SELECT sum(bill) FROM monthly),
        (SELECT sum(cost) FROM charges), (SELECT sum(cash_flow) FROM cash_flows)"""
    bill = 2 * 1.2 * 10 * (83 * 0.1 + 84 * 0.3) - 30 * saving
    assert rows(old, totals) == [pytest.approx([bill] * 3 + [30 * (3 * saving * 365 / 7 - 100)])]
    assert rows(old, "SELECT battery_kwh FROM sizes WHERE best") == [[20]]


def test_a_run_can_be_traced_and_repeated(old):
    before = rows(old, "SELECT battery_kwh, round(npv, 6) FROM results ORDER BY 1")
    scenario_id, run_id = rows(old, "SELECT scenario_id, run_id FROM results")[0]
    assert len(old("trace", scenario_id).out.splitlines()) == 1 + 167
    assert old("repeat", run_id).status == 0
    assert rows(old, "SELECT battery_kwh, round(npv, 6) FROM results ORDER BY 1") == before


def test_views_and_columns_that_came_later(old):
    assert rows(old, "SELECT DISTINCT foresight, battery_npv FROM results") == [[None, None]]
    assert rows(old, "SELECT DISTINCT model_version FROM runs") == [[1]]
    npv = 20 * (3 * 0.2 * 1.2 * 365 - 100)
    found = rows(old, "SELECT battery_kwh, battery_npv, foresight FROM decisions")
    assert found == [[20, pytest.approx(npv), True]]
    assert old("export", "bi.csv").status == 0
    assert f",20,5,2000,{20 * 7 * 0.24:.1f}" in Path("bi.csv/fact_decision.csv").read_text()


def test_all_that_shows_an_older_models_run_says_so(old):
    scenario_id, run_id = rows(old, "SELECT scenario_id, run_id FROM results")[0]
    for command in (
        ["query", "FROM results"],
        ["query", "--named", "best"],
        ["trace", scenario_id],
        ["report"],
        ["repeat", run_id],
    ):
        status, _, err = old(*command)
        assert status == 0 and "made by an older model" in err, command
    page = Path("wattsweep-report.html").read_text()
    assert "made by an older model" in page and "Load duration" not in page


def test_a_newer_format_is_refused(old):
    Path("wattsweep-data/catalog.json").write_text('{"format": 999}')
    for command in (
        ["query", "FROM results"],
        ["catalog", "list"],
        ["catalog", "prune", "--keep", 1],
    ):
        status, _, err = old(*command)
        assert status == 2 and "Upgrade wattsweep" in err
