"""Whole studies against hand calculations, SAM and the office paper."""

import numpy as np
import pytest

from tests import cases
from tests.cases import run, series, study

YEAR = {"start": "2024-01-01", "end": "2025-01-01"}


def test_a_year_of_self_consumption_by_hand(catalog):
    # Each day 20 kWh are spare; 10 go in, 9 are stored and 8.1 come out. The load is 240 kWh.
    battery = {"energy_kwh": 10, "power_kw": 5, "charge_efficiency": 0.9}
    tariff = {"import_price": 0.2, "export_price": 0.05, "standing_charge_per_day": 0.5}
    source = study(
        period=YEAR,
        buildings={"hq": {"load": "meter", "pv": "roof"}},
        battery=battery | {"discharge_efficiency": 0.9},
        strategies=["self_consumption"],
        tariffs={"t": tariff | {"demand_charge_per_kw_month": 3}},
        finance={"years": 10, "discount_rate": 0.05, "cost_per_kwh": 200, "cost_per_kw": 100},
    )
    row = run(source, catalog).iloc[0]
    saving = 366 * (8.1 * 0.2 - 10 * 0.05)
    expected = {
        "import_kwh": 366 * 191.9,
        "export_kwh": 366 * 10,
        "cycles": 366 * 0.9,
        "self_consumption": 50 / 60,
        "self_sufficiency": 48.1 / 240,
        "peak_import_kw": 10,
        "demand_cost": 360,
        "standing_cost": 183,
        "export_cost": -183,
        "baseline_bill": 366 * (40 - 1) + 360 + 183,
        "saving": saving,
        "npv": saving * (1 - 1.05**-10) / 0.05 - 2500,
        "payback_years": 2500 / saving,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    february = run(source, catalog, "monthly").iloc[1]
    assert february.bill == pytest.approx(29 * (191.9 * 0.2 - 0.5 + 0.5) + 30)


def test_an_indexed_price_in_another_currency(catalog):
    price = {"series": "euro", "exchange_rate": 0.8, "multiplier": 2, "adder": 0.03}
    rows = run(study(tariffs={"t": {"import_price": price}}), catalog)
    assert rows.bill[0] == pytest.approx(744 * 10 * 0.19)


def test_a_band_skips_holidays_and_splits_a_step(catalog):
    band = {"price": 1, "hours": "16:30-19:00", "days": "working"}
    tariffs = {"t": {"import_price": {"bands": [band], "otherwise": 0}}}
    # January 2024 has 23 weekdays, one of them New Year's Day.
    assert run(study(holidays="GB-ENG", tariffs=tariffs), catalog).bill[0] == 22 * 2.5 * 10


def test_what_was_done_to_the_data_is_in_the_result(catalog):
    values = np.full(8784, 10.0)
    values[30] = np.nan
    catalog.put("meter", cases.series("load", values, synthetic=True))
    notes = run(study(finance={"years": 5, "discount_rate": 0}), catalog).notes[0]
    assert "synthetic" in notes and "a gap of 1 h" in notes and "scales 31 days" in notes


@pytest.mark.parametrize(
    ("name", "zone", "azimuth"),
    [
        ("GBR_Birmingham.035340_IWEC.epw", "UTC", 180),
        ("ITA_Rome.162420_IWEC.epw", "Etc/GMT-1", 110),
        ("ZAF_Johannesburg.683680_IWEC.epw", "Etc/GMT-2", None),
    ],
)
def test_pv_agrees_with_sams_pvwatts(shared, catalog, name, zone, azimuth):
    pytest.importorskip("PySAM", reason="needs the benchmark group")
    from PySAM import Pvwattsv5

    from wattsweep.scenarios.simulation.trace import trace

    path = shared / "data/weather" / name
    sam = Pvwattsv5.new()
    sam.SolarResource.solar_resource_file = str(path)
    design = {"system_capacity": 100, "tilt": 30, "azimuth": azimuth or 0, "losses": 14}
    sam.SystemDesign.assign(design | {"dc_ac_ratio": 1.2, "array_type": 0, "inv_eff": 96})
    sam.AdjustmentFactors.adjust_constant = 0
    sam.execute()
    expected = np.array(sam.Outputs.ac) / 1000

    catalog.put("meter", cases.series("load", np.ones(8760), "2023-01-01", tz=zone))
    pv = {"weather": {"file": path}, "kwp": 100, "azimuth": azimuth}
    source = study(
        timezone=zone,
        period={"start": "2023-01-01", "end": "2024-01-01"},
        buildings={"hq": {"load": "meter", "pv": pv}},
    )
    got = trace(cases.planned(source, catalog), 0, catalog).pv_kw
    assert got.sum() == pytest.approx(expected.sum(), rel=0.03)
    assert np.corrcoef(got, expected)[0, 1] > 0.998  # an hour's shift would give about 0.93


@pytest.fixture
def office(shared, catalog):
    """HwL30 as two levels: 4 kW, and a working-hours block that gives the paper's yearly total."""
    clock = cases.calendar("2017-01-01", 365, region="GB-ENG").clock
    open_ = clock.working & (clock.minute >= 8 * 60) & (clock.minute < 18 * 60)
    load = 4 + open_ * (64.45 * 2500 - 4 * 8760) / open_.sum()
    catalog.put("office", cases.series("load", load, "2017-01-01", synthetic=True))
    price = {"file": shared / "data/prices/n2ex_gb_2017_hourly_gbp.xls", "multiplier": 1 / 0.366}
    ratings = {40: (15, 20), 120: (40, 55), 220: (45, 65)}
    products = {
        str(kwh): {"energy_kwh": kwh, "charge_kw": up, "power_kw": down}
        for kwh, (up, down) in ratings.items()
    }
    losses = dict.fromkeys(["charge_efficiency", "discharge_efficiency"], 0.97 * 0.96)
    source = study(
        timezone="Europe/London",
        holidays="GB-ENG",
        period={"start": "2017-01-01", "end": "2018-01-01"},
        buildings={"HwL30": {"load": "office"}},
        battery={"products": products, **losses},
        strategies=["e7", "e5", "e0"],
        tariffs={"retail": {"import_price": price, "export_price": price}},
    )
    return run(source, catalog).set_index(["strategy", "battery"])[["saving", "export_kwh"]] / 2500


def test_arbitrage_matches_the_office_paper(office):
    assert office.saving["e7"].tolist() == pytest.approx([0.38, 1.11, 1.62], rel=0.06)
    assert office.export_kwh["e7"].tolist() == pytest.approx([2.23, 9.21, 16.34], rel=0.15)
    assert office.saving["e5"][["40", "220"]].tolist() == pytest.approx([0.22, 0.94], rel=0.08)
    assert not office.export_kwh["e0"].any()


@pytest.mark.parametrize(("midday_kw", "known"), [(-3, False), (0, True)])
def test_a_net_meter_gives_no_share_of_own_supply(catalog, midday_kw, known):
    day = [1] * 10 + [midday_kw] * 4 + [1] * 10
    catalog.put("net", series("load", day * 31))
    catalog.put("roof", series("pv", ([0] * 14 + [1] + [0] * 9) * 31))
    finance = {"years": 5, "discount_rate": 0}
    site = {"hq": {"load": "net", "pv": "roof"}}
    (row,) = run(study(buildings=site, finance=finance), catalog).itertuples()
    figures = [row.self_sufficiency, row.self_consumption, row.lcoe]
    assert figures == pytest.approx(
        [1 / 20, 1, 0.2 * 19 / 20] if known else [np.nan] * 3, nan_ok=True
    )
    assert ("net meter" in row.notes) != known
