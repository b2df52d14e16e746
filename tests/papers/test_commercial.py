"""Campana et al. (2021), through study files and the commands."""

from tests.papers.test_depot import STUDIES, ask, succeed

SITES = ["johannesburg", "rome", "stockholm"]


def test_table_1s_battery_pays_nowhere(cli, shared):
    succeed(cli, "run", STUDIES / "commercial.yaml", "--workers", 1)
    rows = ask(cli, "FROM results")
    assert sorted(set(rows.building)) == SITES
    assert (rows.capital_cost == 210 * 500).all()
    assert (rows.saving > 0).all() and (rows.npv < 0).all()

    saving = rows.query("strategy == 'hybrid'").pivot(
        index=["building", "pv_kwp"], columns="forecast", values="saving"
    )
    assert (saving.perfect > saving.persistence).all()
    # A known miss: the paper finds that PV lowers the battery's worth. See docs/validation.md.
    by_pv = saving.persistence.unstack()
    assert (by_pv[150] > by_pv[0]).all()


def test_where_positive_cases_begin_and_which_inputs_decide(cli, shared):
    succeed(cli, "run", STUDIES / "commercial-monte-carlo.yaml", "--workers", 1)
    paying = ask(cli, "SELECT cost_per_kwh FROM results WHERE npv > 0").cost_per_kwh
    pearson = ask(cli, "FROM sensitivity WHERE figure = 'npv'").pivot(
        index="input", columns=["building", "pv_kwp"], values="pearson"
    )
    assert len(paying) and paying.max() < 250
    assert pearson.shape == (11, 6)
    assert (pearson.loc[["battery_kwh", "cost_per_kwh"]] < 0).all(axis=None)
    assert (pearson.loc["demand_charge_per_kw_month"] > 0).all()
    for option in pearson:
        assert set(pearson[option].abs().nlargest(2).index) == {"battery_kwh", "cost_per_kwh"}


def test_the_template_checks_as_written_and_is_labelled_synthetic(cli):
    succeed(cli, "init", "commercial", "site")
    outcome = cli("check", "site/study.yaml")
    assert outcome.status == 0, outcome.err
    assert "synthetic" in outcome.out + outcome.err
