import json
import shutil

import pytest

DEFAULTS = {"load": {"unit": "kW"}}


@pytest.fixture
def portfolio(write_study, tmp_path):
    def write(table, **keys):
        (tmp_path / "sites.csv").write_bytes(table.encode("cp1252"))
        portfolio = {"table": "sites.csv", "defaults": DEFAULTS} | keys
        return write_study({"flat": {"import_price": 0.1}}, buildings=None, portfolio=portfolio)

    return write


def rows(cli, sql):
    return [tuple(row.values()) for row in json.loads(cli("query", sql, "--format", "json").out)]


def test_bad_sites_are_reported_and_the_rest_finish(cli, portfolio):
    study = portfolio(
        "Name;Meter;Tariff;load.scale;Connection kW;Address\r\n"
        "Växjö;load.csv;flat;2;40;Storgatan 1\r\n"
        "lost;absent.csv;;;;\r\n"
        ";;;;;\r\n"
        "007;load.csv;;;;\r\n"
        "odd;load.csv;flatt;lots;;\r\n"
        "twin;load.csv;;;;\r\ntwin;load.csv;;;;\r\n"
    )
    assert cli("check", study).status == 3
    status, out, err = cli("run", study)
    assert status == 3 and "Växjö" in out
    for words in (
        "4 site(s) skipped",
        "row 3, 'lost'",
        "absent.csv",
        "'lots'",
        "read as Windows-1252",
        "Did you mean 'flat'?",
    ):
        assert words in err
    assert "used twice" in err and "'address' is not used" in err
    sql = "SELECT building, tariff, round(max(baseline_bill)), count(*) FROM results GROUP BY ALL"
    assert sorted(rows(cli, sql)) == [
        ("007", "flat", 8760, 4),
        ("007", "peaky", 17520, 4),
        ("Växjö", "flat", 17520, 4),
    ]
    assert "absent.csv" in rows(cli, "SELECT skipped FROM runs")[0][0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("site,meter\na,load.csv", "no column `name`"),
        ("name,meter,pv_kw\na,load.csv,3", "Did you mean 'pv_kwp'?"),
        ("name,meter\na,absent.csv", "row 2, 'a'"),
    ],
)
def test_a_table_with_nothing_to_run(cli, portfolio, tmp_path, table, words):
    status, _, err = cli("run", portfolio(table))
    assert status == 2 and words in err
    assert not (tmp_path / "wattsweep-data").exists()


def test_pv_by_weather_file(cli, portfolio, shared, tmp_path):
    shutil.copy(shared / "data/weather/GBR_Birmingham.035340_IWEC.epw", tmp_path / "here.epw")
    table = "name,meter,pv_kwp,weather\nsun,load.csv,10,here.epw\nnone,load.csv,0,here.epw\n"
    assert cli("run", portfolio(table, defaults=DEFAULTS | {"pv": {"tilt": 20}})).status == 0
    none, sun = rows(cli, "SELECT max(pv_kwh) FROM results GROUP BY building ORDER BY building")
    assert none == (0,) and 8500 < sun[0] < 10000


def test_a_run_pulls_what_its_study_names_and_old_runs_keep_their_data(cli, write_study, tmp_path):
    pull = {"source": "folder", "path": "inbox", "unit": "kW"}
    study = write_study(buildings={"hq": {"load": {"series": "hq", "pull": pull}}})
    (tmp_path / "inbox").mkdir()
    shutil.copy(tmp_path / "load.csv", tmp_path / "inbox/1.csv")
    assert cli("check", study).status == 0 and not (tmp_path / "wattsweep-data").exists()
    assert cli("run", study).status == 0
    (tmp_path / "inbox/2.csv").write_text("time,load\n2017-06-01T00:00Z,50\n2017-06-01T01:00Z,50\n")
    assert cli("run", study).status == 0
    found = rows(
        cli, "SELECT min(scenario_id), max(load_kwh) FROM all_results GROUP BY run_id ORDER BY 2"
    )
    assert [kwh for _, kwh in found] == [87600, 87680]
    assert ",50.0," not in cli("trace", found[0][0]).out
