"""Faults injected into real processes mid-run. The same command must then give the clean rows."""

import json
import resource
import signal
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil
import pytest
import yaml
from distributed import Client

from tests.processes import PATIENCE_S, Processes, is_alive, wait_for
from wattsweep.catalog.results.runs import list_runs
from wattsweep.catalog.results.upkeep import verify_runs
from wattsweep.catalog.results.views import connect
from wattsweep.catalog.store import Catalog
from wattsweep.pipelines.analyses import sweep
from wattsweep.pipelines.run import stages
from wattsweep.scenarios.planning import batches as batching

LOAD = {"file": "load.csv", "unit": "kW"}
FINANCE = {"years": [2, 3], "discount_rate": 0.05, "cost_per_kwh": 100}
SITES = 8
# The command, but with batches so short that a small study has many.
BATCH_ROWS = 128
WATTSWEEP = (
    "python",
    "-c",
    "from wattsweep.pipelines.cli import main; "
    "from wattsweep.scenarios.planning import batches as batching; "
    f"batching._MOST_ROWS = {BATCH_ROWS}; main()",
)
STUDY = {
    "name": "faults",
    "timezone": "UTC",
    "period": {"start": "2017-01-01", "end": "2018-01-01"},
    "currency": "GBP",
    "buildings": {f"site-{n}": {"load": LOAD | {"scale": n + 1}} for n in range(SITES)},
    "battery": {"energy_kwh": {"start": 1, "stop": 96, "step": 1}, "power_kw": 5},
    "strategies": ["none", "optimal"],
    "tariffs": {
        "peaky": {
            "import_price": {"bands": [{"price": 0.1, "hours": "00:00-12:00"}], "otherwise": 0.3}
        }
    },
    "finance": FINANCE,
}


def contents(folder, study="faults"):
    """For each view, the count of a study's rows and a sum of their hashes, over every column."""
    catalog, found = Catalog(folder), {}
    with connect(catalog, list_runs(catalog)) as database:
        views = "SELECT view_name FROM duckdb_views WHERE NOT internal AND schema_name = 'main'"
        for view in {name for (name,) in database.sql(views).fetchall()} - {"all_results"}:
            rows = database.sql(f"FROM {view} WHERE study = '{study}'")
            columns = ", ".join(f'"{name}"' for name in sorted(set(rows.columns) - {"run_id"}))
            found[view] = columns, *rows.aggregate(f"count(*), sum(hash({columns}))").fetchall()[0]
    return found


def committed(folder):
    """How many scenarios are in finished batches."""
    receipts = Path(folder, "batches").glob("*.json")
    return sum(json.loads(path.read_text())["scenarios"] for path in receipts)


def run_here(study, folder, **settings):
    job = replace(stages.plan_job(study, folder), **settings)
    stages.store_inputs(job)
    return stages.publish(job, stages.simulate(job, None))


class Clean(NamedTuple):
    study: Path
    scenarios: int
    contents: dict


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    hours = pd.date_range("2017-01-01", "2018-01-01", freq="h", tz="UTC", inclusive="left")
    lines = (f"{hour.isoformat()},{5 + n % 11}\n" for n, hour in enumerate(hours))
    (folder / "load.csv").write_text("time,load\n" + "".join(lines))
    (folder / "study.yaml").write_text(yaml.safe_dump(STUDY))
    run, found = run_here(folder / "study.yaml", folder / "data"), contents(folder / "data")
    assert set(found) >= {"monthly", "charges", "cash_flows"}
    assert found["results"][1] == run.scenarios == SITES * 96 * 2 * 2
    return Clean(folder / "study.yaml", run.scenarios, found)


class Cluster:
    """Shared by the tests, and mended after one has broken it."""

    def __init__(self, processes):
        self.processes, self.scheduler = processes, None

    def mend(self, workers=1):
        if self.scheduler is None or self.scheduler.poll() is not None:
            (self.scheduler, self.address), self.workers = self.processes.scheduler(), []
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        self.workers += [
            self.processes.worker(self.address) for _ in range(workers - len(self.workers))
        ]
        with self.client() as client:
            client.wait_for_workers(workers, timeout=PATIENCE_S)

    def client(self):
        return Client(self.address, timeout=PATIENCE_S, set_as_default=False)


@pytest.fixture(scope="module")
def _shared_cluster(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("cluster")) as processes:
        yield Cluster(processes)


@pytest.fixture
def cluster(_shared_cluster):
    _shared_cluster.mend()
    return _shared_cluster


@pytest.fixture
def processes(tmp_path):
    with Processes(tmp_path) as started:
        yield started


class Trial:
    """The clean run's study, on a new catalog."""

    def __init__(self, clean, processes, cli):
        self.clean, self.processes, self.cli = clean, processes, cli
        self.folder = processes.folder / "wattsweep-data"

    def start(self, *options):
        return self.processes.start(*WATTSWEEP, "run", self.clean.study, *options)

    def midway(self, *options):
        before, run = committed(self.folder), self.start(*options)
        run.until(lambda: committed(self.folder) > before, "a new batch")
        return run

    def check_unfinished(self):
        assert 0 < committed(self.folder) < self.clean.scenarios
        assert "no results yet" in self.cli("query", "FROM results").err

    def resume(self, *options):
        self.check_unfinished()
        kept = committed(self.folder)
        status, _, err = self.cli("run", self.clean.study, *options)
        assert status == 0, err
        [run] = self.sound_runs()
        assert run.computed == self.clean.scenarios - kept

    def sound_runs(self):
        catalog = Catalog(self.folder)
        assert contents(self.folder) == self.clean.contents
        assert catalog.verify() + verify_runs(catalog) == []
        return list_runs(catalog)


@pytest.fixture
def trial(clean, processes, cli, monkeypatch):
    monkeypatch.setattr(batching, "_MOST_ROWS", BATCH_ROWS)
    return Trial(clean, processes, cli)


def wait_until_gone(children):
    assert children
    try:
        wait_for(lambda: not any(map(is_alive, children)), "the workers to end")
    finally:
        for child in filter(is_alive, children):
            child.kill()


def test_ctrl_c_and_then_a_killed_client(trial):
    run = trial.midway("--workers", 1)
    children = psutil.Process(run.pid).children(recursive=True)
    run.signal_group(signal.SIGINT)
    assert run.finish() == 130, run.output
    assert "Finished batches are kept" in run.output and "Traceback" not in run.output
    wait_until_gone(children)
    trial.check_unfinished()

    run = trial.midway("--workers", 1)
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    assert run.finish() == -signal.SIGKILL
    wait_until_gone(children)
    trial.resume("--workers", 1)


def test_a_full_disk(trial, cluster):
    def limit_files(size):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, hard))

    soft, hard = resource.getrlimit(resource.RLIMIT_FSIZE)
    with cluster.client() as client:
        run = trial.midway("--scheduler", cluster.address)
        run.send_signal(signal.SIGSTOP)  # or it might finish first
        client.run(limit_files, 4096)
        run.send_signal(signal.SIGCONT)
        try:
            assert run.finish() == 1, run.output
            wait_for(lambda: not any(client.processing().values()), "the cluster to rest")
            client.submit(int, pure=False).result()  # Queues behind a batch that is still failing.
        finally:
            client.run(limit_files, soft)
    assert "File too large" in run.output and "free space" in run.output
    assert "Traceback" not in run.output and not list(trial.folder.rglob("*.tmp"))
    trial.resume("--scheduler", cluster.address)


def test_a_lost_worker(trial, cluster):
    cluster.mend(workers=2)
    run = trial.midway("--scheduler", cluster.address)
    cluster.workers[0].end()
    assert committed(trial.folder) < trial.clean.scenarios
    assert run.finish() == 0, run.output
    assert len(trial.sound_runs()) == 1


def test_a_lost_scheduler(trial, cluster):
    run = trial.midway("--scheduler", cluster.address)
    cluster.scheduler.end()
    assert run.finish() == 1, run.output
    assert "\nError: The Dask scheduler was lost" in run.output
    assert "Traceback" not in run.output
    for worker in cluster.workers:
        worker.end()
    cluster.mend()
    trial.resume("--scheduler", cluster.address)


def test_identical_and_different_runs_at_once(trial, tmp_path):
    other = STUDY | {"name": "other", "buildings": dict(list(STUDY["buildings"].items())[:3])}
    path = trial.clean.study.with_name("other.yaml")
    path.write_text(yaml.safe_dump(other))
    # Each is held mid-run until all are, so they overlap however long they take to start.
    runs = []
    for study in (trial.clean.study, trial.clean.study, path):
        before = committed(trial.folder)
        runs.append(trial.processes.start(*WATTSWEEP, "run", study))
        runs[-1].until(lambda before=before: committed(trial.folder) > before, "a new batch")
        runs[-1].signal_group(signal.SIGSTOP)
    for run in runs:
        run.signal_group(signal.SIGCONT)
    assert [run.finish() for run in runs] == [0, 0, 0], [run.output for run in runs]
    assert sorted(run.study for run in trial.sound_runs()) == ["faults", "faults", "other"]
    run_here(path, tmp_path / "alone")
    assert contents(trial.folder, "other") == contents(tmp_path / "alone", "other")


def test_two_ingests_at_once(processes, tmp_path):
    hours = pd.date_range("2017-01-01", periods=48, freq="h", tz="UTC")
    for kw in (1, 2):
        rows = (
            f"{hour.isoformat()},m{n},{kw + n + hour.hour}\n" for n in range(40) for hour in hours
        )
        (tmp_path / f"{kw}.csv").write_text("time,meter,load\n" + "".join(rows))
    options = "--as", "{}", "--kind", "load", "--unit", "kW", "--split", "meter"
    catalog = Catalog(tmp_path / "wattsweep-data")
    first = processes.start("wattsweep", "ingest", "1.csv", *options)
    first.until(lambda: catalog.listing("series"), "the first series")
    first.signal_group(signal.SIGSTOP)
    second = processes.start("wattsweep", "ingest", "2.csv", *options)
    second.until(lambda: len(catalog.versions("m0")) == 2 or second.output, "its first series")
    first.signal_group(signal.SIGCONT)
    assert (first.finish(), second.finish()) == (0, 0), first.output + second.output
    assert catalog.verify() == [] and len(catalog.names()) == 40
    for n in range(40):
        versions = (catalog.read(f"m{n}", version) for version in catalog.versions(f"m{n}"))
        assert {next(iter(s.columns.values()))[0] for s in versions} == {n + 1, n + 2}


def sites(*names, **own):
    return {name: {"load": LOAD | {"scale": ord(name) / 100}} | own.get(name, {}) for name in names}


SAMPLED = {
    "finance": FINANCE | {"cost_per_kwh": {"uniform": [50, 150]}},
    "battery": {"charge_efficiency": {"uniform": [0.9, 1]}},
    "monte_carlo": {"samples": 4, "seed": 1},
}
CHOOSING = {"strategies": [{"best_each_year": {"of": ["none", "optimal"]}}, "none"]}
FINANCES = {"finance": FINANCE | {"cost_per_kwh": [50, 100, 150]}}
FEE = {"import_price": 0.1, "charges": {"fee": {"type": "standing", "per_day": 1}}}


@pytest.mark.parametrize(
    ("changes", "max_batch_size"),
    [(SAMPLED, None), (CHOOSING, None), (FINANCES, 8)],
    ids=["monte_carlo", "best_each_year", "finance_split"],
)
def test_reuse_gives_a_clean_runs_rows(write_study, tmp_path, changes, max_batch_size):
    def run(folder, *names):
        study = write_study(**{"finance": FINANCE, "buildings": sites(*names)} | changes)
        return run_here(study, tmp_path / folder, max_batch_size=max_batch_size)

    run("reused", "a", "b", "c")
    second = run("reused", "d", "c", "a")
    run("clean", "d", "c", "a")
    assert second.computed == second.scenarios / 3
    assert contents(tmp_path / "reused", "small") == contents(tmp_path / "clean", "small")


def test_reuse_when_a_building_is_held_to_one_tariff(write_study, tmp_path):
    def run(folder, **own):
        study = write_study({"flat": FEE}, buildings=sites("a", "b", **own), finance=FINANCE)
        return run_here(study, tmp_path / folder)

    run("reused", a={"tariffs": "flat"})
    assert run("reused", b={"tariffs": "flat"}).computed == 8  # a on peaky
    assert run("clean", b={"tariffs": "flat"}).scenarios == 24
    assert contents(tmp_path / "reused", "small") == contents(tmp_path / "clean", "small")


def test_reuse_of_a_batch_that_another_run_commits_again(write_study, tmp_path, monkeypatch):
    def plan(*names):
        return stages.plan_job(write_study(buildings=sites(*names)), tmp_path / "reused")

    run_here(write_study(buildings=sites("b")), tmp_path / "reused")
    run_here(write_study(buildings=sites("a", "b")), tmp_path / "reused")  # b's rows lie first
    rival, look_up = replace(plan("a", "b"), fresh=True), sweep._earlier_units

    def overtaken(catalog, study):
        found = look_up(catalog, study)
        stages.simulate(rival, None)  # and now a's do
        return found

    study = write_study(buildings=sites("c", "a"))
    run_here(study, tmp_path / "clean")
    monkeypatch.setattr(sweep, "_earlier_units", overtaken)
    assert run_here(study, tmp_path / "reused").computed == 4
    assert contents(tmp_path / "reused", "small") == contents(tmp_path / "clean", "small")
