import sys

import pytest

from wattsweep.pipelines.cli import main

METER = "site,time,kWh\na,2021-06-13 01:00,1\nb,2021-06-13 01:00,9\n" + (
    "a,2021-06-13 01:30,2\na,2021-06-13 02:30,4\na,2021-06-13 03:00,3\n"
)
FLAGS = ("--kind", "load", "--tz", "Europe/London", "--where", "site=a")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WATTSWEEP_CATALOG", raising=False)
    (tmp_path / "meter.csv").write_text(METER)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wattsweep", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_ingest_prints_what_it_understood(run):
    status, out, _ = run("ingest", "meter.csv", "--as", "hq", *FLAGS)
    assert status == 0
    for fact in ("as kWh", "30 min", "Europe/London", "2021-06-13 00:00 to", "10.000 kWh", "1 (1 "):
        assert fact in out
    assert run("catalog", "show", "hq")[1].split()[:-2] == out.split()


def test_an_export_is_in_kw_and_utc_and_reads_back_with_no_flags(run, tmp_path):
    run("ingest", "meter.csv", "--as", "hq", *FLAGS)
    exported = run("catalog", "export", "hq")[1]
    assert exported.splitlines()[:4] == [
        "time,load_kw",
        "2021-06-13T00:00:00Z,2.0",
        "2021-06-13T00:30:00Z,4.0",
        "2021-06-13T01:00:00Z,",
    ]
    (tmp_path / "out.csv").write_text(exported)
    run("ingest", "out.csv", "--as", "copy", "--kind", "load")
    assert run("catalog", "export", "copy")[1] == exported


def test_names_are_listed_as_text(run):
    run("ingest", "meter.csv", "--as", "[bold]x\x1b[2J", *FLAGS, "--catalog", "other")
    assert r"[bold]x\x1b[2J" in run("catalog", "list", "--catalog", "other")[1]
    assert run("catalog", "list")[1] == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ingest", "meter.csv", "--as", "hq", "--kind", "load"), "--tz"),
        (("ingest", "meter.csv", "--as", "hq", "--kind", "gas"), "load, pv"),
        (("ingest", "meter.csv", "--as", "hq", *FLAGS, "--where", "b"), "COLUMN=VALUE"),
        (("ingest", "meter.csv", "--as", " ", *FLAGS), "blank"),
        (("ingest", "absent.csv", "--as", "hq", *FLAGS), "absent.csv"),
        (("catalog", "show", "hq"), "No series named"),
        (("catalog", "verify"), "no catalog"),
    ],
)
def test_a_mistake_exits_2_and_creates_nothing(run, tmp_path, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err
    assert not (tmp_path / "wattsweep-data").exists()


def test_verify_exits_1_on_damage(run, tmp_path):
    run("ingest", "meter.csv", "--as", "hq", *FLAGS)
    assert run("catalog", "verify")[0] == 0
    next(tmp_path.rglob("*.parquet")).write_bytes(b"")
    status, out, _ = run("catalog", "verify")
    assert (status, "damaged" in out) == (1, True)


def test_a_dry_run_prints_the_same_and_stores_nothing(run, tmp_path):
    status, out, err = run("ingest", "meter.csv", "--as", "hq", *FLAGS, "--dry-run")
    assert (status, "nothing was stored" in err) == (0, True)
    assert not (tmp_path / "wattsweep-data").exists()
    assert run("ingest", "meter.csv", "--as", "hq", *FLAGS)[1] == out


def test_a_warning_goes_to_standard_error(run, tmp_path):
    (tmp_path / "meter.csv").write_text(METER.replace(",4\n", ",-4\n"))
    status, out, err = run("ingest", "meter.csv", "--as", "hq", *FLAGS)
    assert (status, "Warning" in out, "Warning: hq: the load is negative" in err) == (
        0,
        False,
        True,
    )


def test_split_stores_every_meter_or_none(run, tmp_path):
    command = ("ingest", "meter.csv", "--as", "site-{}", *FLAGS[:4], "--split", "site")
    assert run(*command)[0] == 2  # One reading of b does not tell its step.
    assert not (tmp_path / "wattsweep-data").exists()
    (tmp_path / "meter.csv").write_text(METER + "b,2021-06-13 01:30,8\n")
    assert run(*command)[0] == 0
    assert "10.000 kWh" in run("catalog", "show", "site-a")[1]
    assert "17.000 kWh" in run("catalog", "show", "site-b")[1]
