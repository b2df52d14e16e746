"""The closing table. A year on `peaky` costs 17,520, and each kWh of battery saves 73 of it."""

import re

from wattsweep.pipelines.ranking import closing_table

LOAD = {"load": {"file": "load.csv", "unit": "kW"}}


def finance(cost_per_kwh):
    return {"years": 10, "discount_rate": 0, "cost_per_kwh": cost_per_kwh}


def best(cli, study):
    status, out, err = cli("run", study)
    assert status == 0, err
    header, _, first = (re.split(r"\s{2,}", line) for line in out.splitlines()[2:5])
    return dict(zip(header, first, strict=True)), " ".join(out.split())


def test_without_finance_the_largest_saving_wins(cli, write_study):
    row, out = best(cli, write_study())
    assert (row["kWh"], row["strategy"], row["saving"]) == ("20", "optimal", "1,460")
    assert "cost is not counted" in out and "foresight" in out
    assert "synthetic" not in out


def test_with_finance_the_highest_npv_wins(cli, write_study):
    # 5 kW for 12 hours fills only 60 kWh: 100 kWh saves more than 20 but costs too much.
    row, _ = best(cli, write_study(battery={"energy_kwh": [10, 20, 100]}, finance=finance(500)))
    assert (row["kWh"], row["NPV"]) == ("20", "4,600")


def test_it_says_when_no_battery_pays(cli, write_study):
    row, out = best(cli, write_study(finance=finance(800)))
    assert (row["strategy"], row["bill"]) == ("no battery", "17,520")
    assert "No battery pays" in out


def test_a_large_saving_on_a_dear_tariff_does_not_beat_a_cheap_tariff(cli, write_study):
    row, _ = best(cli, write_study(tariffs={"flat": {"import_price": 0.15}}))
    assert (row["tariff"], row["strategy"], row["bill"]) == ("flat", "no battery", "13,140")


def test_the_batterys_cost_counts_between_tariffs(cli, write_study):
    # With 20 kWh, peaky's bill is 16,060, and the battery costs 1,000 a year: 17,060 in all.
    for flat_price, winner in [(0.194, "flat"), (0.195, "peaky")]:  # 16,994 and 17,082
        study = write_study(tariffs={"flat": {"import_price": flat_price}}, finance=finance(500))
        assert best(cli, study)[0]["tariff"] == winner


def test_an_assumption_is_held_and_not_chosen(cli, write_study):
    row, out = best(cli, write_study(finance=finance([500, 100])))
    assert row["NPV"] == "4,600"
    assert "cost_per_kwh" in out


def test_a_large_portfolio_is_cut_short(cli, write_study, monkeypatch):
    monkeypatch.setattr(closing_table, "MAX_ROWS", 3)
    buildings = {f"site-{number}": LOAD for number in range(5)}
    _, out = best(cli, write_study(buildings=buildings, finance=finance(500)))
    assert out.count("site-") == 3
    assert "2 more" in out and "5 of 5" in out


def test_an_option_that_holds_the_limit_comes_first(cli, write_study, tmp_path):
    study = write_study(buildings={"hq": LOAD | {"import_limit_kw": 12}}, finance=finance(800))
    load = tmp_path / "load.csv"
    load.write_text(load.read_text().replace("01-05T18:00:00+00:00,10", "01-05T18:00:00+00:00,16"))
    row, out = best(cli, study)
    assert (row["strategy"], row["kWh"]) == ("optimal", "10") and "holds it comes first" in out


def test_size_prints_and_stores_its_answer(cli, write_study):
    # 12 cheap hours at 5 kW fill 60 kWh, and each is worth 730.
    study = write_study(battery={"energy_kwh": [0, 200]}, finance=finance(500))
    status, out, err = cli("size", study)
    assert status == 0, err
    assert "no battery" in out
    sql = "SELECT round(battery_kwh / 3) * 3 FROM sizes WHERE best AND strategy = 'optimal'"
    assert cli("query", sql, "--format", "csv").out.split()[-1] == "60.0"
