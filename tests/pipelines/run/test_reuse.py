"""Never lose or repeat work, and keep the catalog sound."""

import json
import pickle
from pathlib import Path

import pytest

from wattsweep.pipelines.run import worker
from wattsweep.pipelines.run.stages import plan_job
from wattsweep.scenarios.simulation import reuse

LOAD = {"file": "load.csv", "unit": "kW"}
FINANCE = {"years": [3, 5], "discount_rate": 0.05, "cost_per_kwh": 100}
VIEWS = ("decisions", "results", "monthly", "charges", "cash_flows")


def rows(cli, sql, *options):
    status, out, err = cli("query", sql, "--format", "json", *options)
    assert status == 0, err
    return json.loads(out)


def everything(cli, *options):
    return [rows(cli, f"SELECT * EXCLUDE (run_id) FROM {v} ORDER BY ALL", *options) for v in VIEWS]


def computed(cli, study):
    status, _, err = cli("run", study)
    assert status == 0, err
    return rows(cli, "SELECT computed FROM runs WHERE latest")[0]["computed"]


def sites(*scales):
    return {f"site-{name}": {"load": LOAD | {"scale": scale}} for name, scale in scales}


def test_a_rerun_computes_only_what_is_new(cli, write_study):
    def study(buildings, **tariffs):
        return write_study(tariffs, buildings=sites(*buildings), finance=FINANCE)

    fee = {"import_price": 0.1, "charges": {"fee": {"type": "standing", "per_day": 1}}}
    assert computed(cli, study([("a", 1), ("b", 2)])) == 16
    assert computed(cli, study([("a", 1), ("b", 2)])) == 0
    assert computed(cli, study([("a", 1), ("b", 3)])) == 8
    assert computed(cli, study([("new", 4), ("a", 1), ("b", 3)])) == 8
    last = study([("new", 4), ("a", 1), ("b", 3)], flat=fee)
    assert computed(cli, last) == 24
    assert cli("run", last, "--catalog", "clean").status == 0
    assert everything(cli) == everything(cli, "--catalog", "clean")
    for row in rows(cli, "SELECT scenario_id, load_kwh FROM results WHERE tariff = 'peaky'")[::5]:
        first_step = cli("trace", row["scenario_id"]).out.splitlines()[1]
        assert float(first_step.split(",")[1]) == row["load_kwh"] / 8760


def test_sampling_another_sites_input_draws_every_site_again(cli, write_study):
    def study(scale):
        finance = FINANCE | {"cost_per_kwh": {"uniform": [50, 150]}}
        buildings = sites(("a", 1), ("b", scale))
        return write_study(buildings=buildings, finance=finance, monte_carlo={"samples": 4})

    computed(cli, study([0.9, 1.1]))
    second = study({"uniform": [0.9, 1.1]})
    computed(cli, second)
    assert cli("run", second, "--catalog", "clean").status == 0
    assert everything(cli) == everything(cli, "--catalog", "clean")


def test_another_version_of_a_models_library_reuses_nothing(cli, write_study, monkeypatch):
    assert computed(cli, write_study()) == 4
    monkeypatch.setattr(reuse, "_library_versions", lambda: ["0.0"])
    assert computed(cli, write_study()) == 4


def test_changed_data_recomputes_its_site_alone(cli, write_study, tmp_path):
    other = tmp_path / "other.csv"
    study = write_study(buildings={"a": {"load": LOAD}, "b": {"load": LOAD | {"file": other.name}}})
    other.write_text((tmp_path / "load.csv").read_text())
    assert computed(cli, study) == 8
    other.write_text(other.read_text().replace(",10\n", ",11\n", 1))
    assert computed(cli, study) == 4


def test_a_failed_run_is_invisible_and_the_last_good_one_stays(cli, write_study, monkeypatch):
    cli("run", write_study())
    before = everything(cli)

    def fill_the_disk(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(worker, "commit", fill_the_disk)
        status, out, err = cli("run", write_study(buildings=sites(("a", 2))))
    assert (status, out) == (1, "") and "No space left" in err and "the same command" in err
    assert everything(cli) == before


def test_verify_finds_a_damaged_table_and_repeat_mends_it(cli, write_study, tmp_path):
    cli("run", write_study(finance=FINANCE))
    before, run_id = everything(cli), rows(cli, "FROM runs")[0]["run_id"]
    table = max(Path("wattsweep-data/tables").iterdir(), key=lambda path: path.stat().st_size)
    data = bytearray(table.read_bytes())
    data[len(data) // 3] ^= 1
    table.write_bytes(data)
    status, out, _ = cli("catalog", "verify")
    assert status == 1 and table.name in out and f"repeat {run_id}" in out

    (tmp_path / "load.csv").unlink()
    (tmp_path / "study.yaml").unlink()
    assert cli("repeat", run_id).status == 0
    assert cli("catalog", "verify").status == 0 and everything(cli) == before


def test_a_rerun_does_not_trust_a_damaged_table(cli, write_study):
    cli("run", write_study())
    max(Path("wattsweep-data/tables").iterdir(), key=lambda path: path.stat().st_size).write_text(
        ""
    )
    assert computed(cli, write_study()) == 4


def test_prune_keeps_what_the_remaining_runs_need(cli, write_study, tmp_path):
    load = tmp_path / "load.csv"
    for _ in range(3):
        load.write_text(load.read_text().replace(",10\n", ",11\n", 1))
        cli("run", write_study())
    before, files = everything(cli), lambda: len(list(Path("wattsweep-data").rglob("*.parquet")))
    assert "Would remove 2 runs" in cli("catalog", "prune", "--keep", 1, "--dry-run").out
    count = files()
    assert "Removed 1 runs and 0 files" in cli("catalog", "prune", "--keep", 2).out
    assert files() == count
    cli("catalog", "prune", "--keep", 2, "--grace-hours", 0)
    assert files() == count - 4  # its results, its months and its version of the load
    assert cli("catalog", "verify").status == 0 and everything(cli) == before
    for row in rows(cli, "SELECT min(scenario_id) AS id FROM all_results GROUP BY run_id"):
        assert cli("trace", row["id"]).status == 0


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_huge_grid_is_refused_before_its_data_is_read(cli, write_study, command):
    many = {"start": 1, "stop": 5000, "step": 1}
    study = write_study(
        battery={"energy_kwh": many, "power_kw": many}, buildings={"a": {"load": "absent"}}
    )
    status, _, err = cli(command, study)
    assert status == 2 and "50,000,000 scenarios" in err and "--max-scenarios 50000000" in err
    assert "absent" in cli(command, study, "--max-scenarios", 50_000_000).err


def test_a_worker_can_pass_its_assignment_on_after_starting_work(cli, write_study):
    job = plan_job(write_study())
    assignment = worker.Assignment(job.analysis, job.catalog, True)
    task = worker.Numbered(0, next(job.analysis.tasks(job.catalog, True, None)))
    first = worker.run_batch(assignment, task)
    second = worker.run_batch(pickle.loads(pickle.dumps(assignment)), task)
    assert first.files == second.files
