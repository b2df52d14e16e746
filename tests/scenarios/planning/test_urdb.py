import json

import numpy as np
import pandas as pd
import pytest

from tests import cases
from tests.cases import planned, run, study
from wattsweep.scenarios import StudyError
from wattsweep.scenarios.planning.urdb import read_urdb

YEAR = {"period": {"start": "2018-01-01", "end": "2019-01-01"}, "currency": "USD"}


def bills(catalog, load, tariff, pv=None):
    catalog.put("meter", cases.series("load", load, "2018-01-01"))
    if pv is not None:
        catalog.put("roof", cases.series("pv", pv, "2018-01-01"))
    building = {"load": "meter", "pv": None if pv is None else "roof"}
    return run(study(**YEAR, buildings={"a": building}, tariffs={"t": tariff}), catalog, "monthly")


def test_all_of_sams_bills_to_a_cent(shared, catalog):
    reference = pd.read_csv(shared / "reference/sam_bills.csv")
    assert len(reference) == 168
    for (tariff, load, kwh), sam in reference.groupby(["tariff_file", "load_file", "annual_kwh"]):
        ours = bills(catalog, np.loadtxt(shared / load) * kwh, {"urdb": shared / tariff})
        fixed, total = sam.fixed_usd.to_numpy(), sam.total_usd.to_numpy()
        if "pge" in tariff:  # SAM bills a daily charge as 365/12 days in every month
            by_days = 45.08771 * pd.date_range("2018", periods=12, freq="MS").days_in_month.values
            assert by_days.sum() == pytest.approx(fixed.sum(), abs=0.005)
            fixed, total = by_days, total - fixed + by_days
        for pattern, expected in {
            "^cost:energy": sam.energy_usd,
            "^cost:demand:flat": sam.flat_demand_usd,
            "^cost:demand:tou": sam.tou_demand_usd,
            "^cost:standing": fixed,
            "^cost:minimum": sam.minimum_topup_usd,
            "^bill": total,
        }.items():
            got = ours.filter(regex=pattern).sum(axis=1)
            np.testing.assert_allclose(got, expected, 0, 0.005, err_msg=f"{tariff} {pattern}")


def test_the_wallingford_ratchet(shared, catalog):
    load = np.ones(8760)
    load[100] = 100
    ours = bills(catalog, load, {"urdb": shared / "data/tariffs/wallingford_primary_ratchet.json"})
    assert ours.filter(like="cost:demand").to_numpy().sum() == pytest.approx(5302.50)


def test_fields_that_are_not_modelled_are_named(shared, catalog):
    def notes(name):
        tariffs = {"t": {"urdb": shared / "data/tariffs" / name}}
        return run(study(currency="USD", tariffs=tariffs), catalog).notes[0]

    assert "`demandreactivepowercharge` is not modelled" in notes("sce_tou-8_option_d.json")
    assert "`demandreactpwrcharge` is not modelled" in notes("sdge_al-tou.json")
    assert "not modelled" not in notes("smud_ci-tod3.json")
    assert "not modelled" not in notes("tiered_energy_and_demand.json")
    with pytest.raises(StudyError, match="names period 1, but energyratestructure has only 1"):
        notes("seward_tiers_bad_period_index.json")


def record(**fields):
    schedule = [[0] * 24] * 12
    return {
        "energyratestructure": [[{"rate": 0.1}]],
        "energyweekdayschedule": schedule,
        "energyweekendschedule": schedule,
    } | fields


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "not JSON"),
        ({"items": []}, "holds 0 records"),
        ({"items": [record(), record()]}, "holds 2 records"),
        ({"name": "x"}, "no energyratestructure"),
        (record(energyweekendschedule=[[0] * 23] * 12), "12 by 24"),
        (record(energyratestructure=[[{"rate": "0,1"}]]), "not a number"),
        (record(energyratestructure=[[{"rate": 1}, {"rate": 2}]]), "has no max"),
        (record(flatdemandstructure=[[{"rate": 1}]]), "needs flatdemandmonths"),
        (record(fixedchargefirstmeter=1, fixedchargeunits="$/week"), "Use one of"),
        (record(demandwindow=45), "must divide an hour"),
    ],
)
def test_an_invalid_record(catalog, tmp_path, content, words):
    path = tmp_path / "rate.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(StudyError, match=words):
        planned(study(currency="USD", tariffs={"t": {"urdb": path}}), catalog)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_newer_fields_in_any_encoding(catalog, tmp_path, encoding):
    fields = record(
        name="Société",
        energyratestructure=[[{"rate": 0.1, "max": 10, "unit": "kWh daily"}, {"rate": 0.2}]],
        fueladjustmentsmonthly=[0.01] + [0] * 11,
        flatdemandstructure=[[{"rate": 10}]],
        flatdemandmonths=[0] * 12,
        lookbackpercent=0.5,
        lookbackrange=2,
    )
    (tmp_path / "r.json").write_text(json.dumps(fields, ensure_ascii=False), encoding)
    load = np.ones(8760)
    load[-1] = 8
    ours = bills(catalog, load, {"urdb": tmp_path / "r.json"})
    assert ours["cost:demand:flat_demand"].tolist() == [40, 40] + [10] * 9 + [80]
    assert ours.bill[0] == pytest.approx(310 * 0.1 + 434 * 0.2 + 7.44 + 40)


def sam_bills(rates, load, pv, true_up_month, price):
    pytest.importorskip("PySAM", reason="needs the benchmark group")
    from PySAM import Utilityrate5, UtilityRateTools

    sam = Utilityrate5.new()
    sam.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(rates))
    sam.ElectricityRates.assign(
        {
            "ur_metering_option": 0,
            "ur_nm_yearend_sell_rate": price,
            "ur_nm_credit_month": true_up_month - 1,
            "ur_nm_credit_rollover": 0,
            "rate_escalation": [0],
        }
    )
    sam.Lifetime.assign(
        {"analysis_period": 2, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    sam.SystemOutput.assign({"gen": pv.tolist(), "degradation": [0]})
    sam.Load.assign({"load": load.tolist(), "load_escalation": [0]})
    sam.execute()
    return np.array(sam.Outputs.utility_bill_w_sys_ym[2])  # the second year starts with a bank


EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12
SEASONS = [[p + 2 * (5 <= m <= 8) for p in row] for m, row in enumerate(EVENINGS)]
TIME_OF_USE = {"energyweekdayschedule": EVENINGS}
NET_METERED = {
    "flat": record(),
    "tiers": record(
        energyratestructure=[[{"rate": 0.1, "max": 900, "unit": "kWh"}, {"rate": 0.3}]]
    ),
    "time of use": record(energyratestructure=[[{"rate": 0.1}], [{"rate": 0.3}]], **TIME_OF_USE),
    "seasons": record(
        energyratestructure=[[{"rate": price}] for price in (0.1, 0.3, 0.15, 0.4)],
        energyweekdayschedule=SEASONS,
        energyweekendschedule=SEASONS,
    ),
}


@pytest.fixture
def net_metered(catalog, tmp_path):
    def both(name, kwp, month, price):
        rng, hour = np.random.default_rng(0), np.arange(8760)
        load = rng.uniform(3, 7, 8760)
        season = 0.6 - 0.4 * np.cos(hour / 8760 * 2 * np.pi)
        pv = kwp * season * np.sin((hour % 24 - 6) / 12 * np.pi).clip(0)
        path = tmp_path / "r.json"
        path.write_text(json.dumps(NET_METERED[name]))
        charge = {"type": "net_metering", "true_up_price": price, "true_up_month": month}
        ours = bills(catalog, load, {"urdb": path, "charges": {"nem": charge}}, pv).bill
        return ours, sam_bills(json.loads(path.read_text()), load, pv, month, price), pv - load

    return both


@pytest.mark.parametrize("name", NET_METERED)
@pytest.mark.parametrize(("kwp", "month"), [(30, 12), (55, 12), (24, 3)])
def test_netting_and_carry_over_agree_with_sam(net_metered, name, kwp, month):
    ours, sam, _ = net_metered(name, kwp, month, price=0)
    np.testing.assert_allclose(ours, sam, 0, 0.005)


@pytest.mark.parametrize("name", ["flat", "tiers"])
def test_a_december_payout_agrees_with_sam(net_metered, name):
    ours, sam, _ = net_metered(name, 30, 12, price=0.03)
    assert sam[-1] < -100
    np.testing.assert_allclose(ours, sam, 0, 0.005)


def test_a_march_payout_is_the_years_surplus_where_sam_forgets_january(net_metered):
    ours, sam, surplus = net_metered("flat", 40, 3, price=0.03)
    assert ours[2] == pytest.approx(-0.03 * surplus.sum())
    assert sam[2] == pytest.approx(-0.03 * surplus[744:].sum())


def test_a_tier_without_a_rate_is_named(tmp_path):
    always = [[0] * 24] * 12
    record = {
        "energyratestructure": [[{"rate": None, "adj": 0.01}]],
        "energyweekdayschedule": always,
        "energyweekendschedule": always,
    }
    (tmp_path / "r.json").write_text(json.dumps(record))
    _, notes = read_urdb(tmp_path / "r.json")
    assert "r.json: a tier of period 0 in energyratestructure has no rate: 0 is used" in notes
