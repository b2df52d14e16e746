"""`wattsweep pull`, against recorded answers on loopback."""

# ruff: noqa: F811
import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.replay import TOKEN, Reply, recorded, replay  # noqa: F401

FRANCE = "pull entsoe --zone FR --as fr --start 2023-05-07 --end 2023-05-09"


def test_pull_prints_what_it_understood(cli, replay, recorded):
    replay.serve(recorded / "entsoe_a44_fr_a01.xml")
    status, out, err = cli(*FRANCE.split())
    assert status == 0, err
    assert replay.seen[0].query["periodStart"] == "202305062200"  # Midnight in Paris
    assert "2023-05-06 22:00 to 2023-05-08 22:00 (UTC), 48 steps" in out
    assert "mean 0.0874348" in out  # Of the daily means 79.0396 and 95.83 EUR/MWh
    assert "ENTSO-E Transparency Platform" in cli("catalog", "show", "fr").out
    assert cli(*FRANCE.split(), "--revision-days", 0).out == out
    assert len(replay.seen) == 1


def test_a_service_that_is_down_exits_1(cli, replay, tmp_path):
    replay.serve(Reply(status=503))
    status, _, err = cli(*FRANCE.split())
    assert (status, list(tmp_path.iterdir())) == (1, [])
    assert "entsoe zone=FR auction=1: no answer after 5 tries (status 503)" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("neso", "needs --start"),
        ("neso --start 01/02/2024", "such as 2024-01-31"),
        ("neso --start 2024-01-02 --end 2024-01-02", "must end after"),
        ("neso --start 2024-01-02 --zone FR", "has no option zone"),
        ("entsoe --start 2024-01-02 --zone FR", "WATTSWEEP_ENTSOE_TOKEN"),
        ("folder --path . --start 2024-01-02", "read whole"),
    ],
)
def test_a_mistake_exits_2_before_any_request(cli, replay, monkeypatch, arguments, message):
    monkeypatch.delenv("WATTSWEEP_ENTSOE_TOKEN")
    status, _, err = cli("pull", "--as", "x", *arguments.split())
    assert (status, replay.seen) == (2, [])
    assert message in err


def test_prefect_records_each_request_and_no_secret(installed, replay, tmp_path):
    synthetic = b"time,a,b\n2024-01-01 00:00,1,2\n2024-01-01 00:30,1,3\n"
    replay.serve(Reply(b"", 429, {"Retry-After": 0}), synthetic)
    flags = f"--url {replay.url}/m.csv?key={TOKEN} --as m --unit kWh --tz UTC --column b --prefect"
    status, out, err = installed("wattsweep", "pull", "url", *flags.split())
    assert status == 0, err
    assert "5.000 kWh" in out
    home = Path(os.environ["PREFECT_HOME"])
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        sql = "SELECT state_type FROM task_run WHERE name LIKE 'http_get%'"
        assert database.execute(sql).fetchall() == [("COMPLETED",)]
    files = [path for folder in (home, tmp_path) for path in folder.rglob("*") if path.is_file()]
    assert not [path for path in files if TOKEN.encode() in path.read_bytes()]
    assert TOKEN not in out + err
