"""Named queries, on a study in which a kWh of battery that is used in full wins 730."""

import json

import pytest

from wattsweep.pipelines.run.stages import plan_job, run_job


def finance(cost_per_kwh):
    return {"years": 10, "discount_rate": 0, "cost_per_kwh": cost_per_kwh}


@pytest.fixture
def run(write_study, tmp_path):
    """Buildings are given by their steady load in kW, of which 12 hours a day are dear."""

    def call(loads, **changes):
        study = write_study(
            buildings={
                name: {"load": {"file": f"{kw}.csv", "unit": "kW"}} for name, kw in loads.items()
            },
            **changes,
        )
        text = (tmp_path / "load.csv").read_text()
        for kw in loads.values():
            (tmp_path / f"{kw}.csv").write_text(text.replace(",10\n", f",{kw}\n"))
        run_job(plan_job(study, tmp_path / "wattsweep-data"))

    return call


def ask(cli, name, columns, *parameters):
    options = [word for each in parameters for word in ("--param", each)]
    status, out, err = cli("query", "--named", name, *options, "--format", "json")
    assert status == 0, err
    rows = ([row[column] for column in columns.split()] for row in json.loads(out))
    return [tuple(round(v, 2) if isinstance(v, float) else v for v in row) for row in rows]


def test_best_budget_and_change(cli, run):
    # These can use 120, 18, 9 and 3 kWh a day. The second cost is an assumption, and is not chosen.
    run({"O'Brien/2": 10, "mid": 1.5, "=1+1": 0.75, "tiny": 0.25}, finance=finance([500, 100]))
    assert ask(cli, "best", "building strategy battery_kwh npv bill") == [
        ("O'Brien/2", "optimal", 20, 20 * 730 - 10_000, 17_520 - 20 * 73),
        ("mid", "optimal", 20, 18 * 730 - 10_000, 2628 - 18 * 73),
        ("=1+1", "optimal", 10, 9 * 730 - 5000, 1314 - 9 * 73),
        ("tiny", "no battery", 0, None, 438),
    ]
    assert ask(cli, "budget", "building npv_per_capital funded spent", "budget=15000")[0] == (
        ("O'Brien/2", 0.46, True, 10_000)
    )
    assert dict(ask(cli, "budget", "building funded", "budget=15000", "study=small")) == {
        "O'Brien/2": True,
        "mid": False,
        "=1+1": True,
    }
    assert "has only one run" in cli("query", "--named", "change").err

    run({"O'Brien/2": 10, "mid": 0.75, "new": 10}, finance=finance(400))
    assert ask(cli, "change", "building change battery_kwh previous_battery_kwh npv_change") == [
        ("O'Brien/2", "same option", 20, 20, 2000),
        ("mid", "new option", 10, 20, (9 * 730 - 4000) - (18 * 730 - 10_000)),
        ("new", "added", 20, None, None),
        ("=1+1", "removed", None, 10, None),
        ("tiny", "removed", None, 0, None),
    ]


def test_without_finance_the_lowest_bill_wins_and_there_is_no_budget(cli, run):
    run({"hq": 10}, tariffs={"flat": {"import_price": 0.15}})
    assert ask(cli, "best", "tariff strategy bill") == [("flat", "no battery", 13_140)]
    status, _, err = cli("query", "--named", "budget", "--param", "budget=1")
    assert status == 2 and "has no `finance`" in err


def test_the_list_needs_no_catalog(cli):
    assert ask(cli, "list", "name") == [("best",), ("budget",), ("change",)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give either SQL"),
        (["SELECT 1", "--named", "best"], "Give either SQL"),
        (["SELECT 1", "--param", "a=1"], "Give either SQL"),
        (["--named", "worst"], "There are best, budget, change"),
        (["--named", "budget"], "budget is missing"),
        (["--named", "budget", "--param", "budget=1,000"], "is not an amount"),
        (["--named", "budget", "--param", "budget=nan"], "is not an amount"),
        (["--named", "best", "--param", "budget=1"], "is unknown"),
    ],
)
def test_a_mistake(cli, arguments, words):
    status, _, err = cli("query", *arguments)
    assert status == 2 and words in err
