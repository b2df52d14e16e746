import numpy as np
import pandas as pd
import pytest

from tests import cases
from tests.cases import planned, run, study
from wattsweep.catalog import Series
from wattsweep.scenarios.simulation.trace import trace

approx = pytest.approx
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0}
RESPONSE = {"type": "frequency_response", "fee_per_kw_hour": 0.01, "availability": 1}
EVENINGS = {"bands": [{"price": 0.3, "hours": "18:00-20:00"}], "otherwise": 0.1}


def selling(service, strategy="none", battery=None, **changes):
    return (
        study(
            battery={"energy_kwh": 10, "power_kw": 5, **LOSSLESS, **(battery or {})},
            strategies=[{strategy: {"services": [service]}}],
            tariffs={"t": {"import_price": EVENINGS}},
        )
        | changes
    )


def test_a_contract_is_what_the_energy_sustains_and_must_reach_the_minimum(catalog):
    battery = {"energy_kwh": [10, 4, 2], "discharge_efficiency": 0.9}
    rows = run(selling(RESPONSE | {"minimum_kw": 3}, battery=battery), catalog)
    assert rows.contracted_kw.tolist() == approx([5, 3.6, 0])
    assert rows.service_income.tolist() == approx([5 * 7.44, 3.6 * 7.44, 0])
    assert rows.limits_met.all() and not rows.saving.any()


@pytest.mark.parametrize("strategy", ["optimal", "predictive", "e7", "self_consumption"])
def test_what_is_sold_is_withheld_from_dispatch(catalog, strategy):
    source = selling(RESPONSE | {"when": "19:00-22:00"}, strategy)
    steps = trace(planned(source, catalog), 0, catalog)
    on_call = steps[steps.time.dt.hour.isin([19, 20, 21])]
    assert not on_call.charge_kw.any() and not on_call.discharge_kw.any()
    assert on_call.stored_kwh.tolist() == approx([5] * 93)
    assert run(source, catalog).service_income[0] == approx(93 * 0.05)


def test_stacking_leaves_the_other_hours_to_the_bill(catalog):
    row = run(selling(RESPONSE | {"when": "19:00-22:00"}, "optimal"), catalog).iloc[0]
    assert row.saving == approx(31 * 5 * 0.2)  # one of the two dear hours is left


def test_frequency_response_by_hand(catalog):
    # Full discharge for 45 minutes empties the 5 kWh after 30; then 15 at half charge.
    hertz = np.r_[np.full(45, 49.4), np.full(15, 50.25)]
    catalog.put("grid", cases.series("frequency", hertz, minutes=1))
    service = RESPONSE | {"frequency": "grid", "dead_band_hz": 0}
    battery = {"power_kw": 10, "charge_efficiency": 0.8}
    row = run(selling(service, battery=battery), catalog).iloc[0]
    assert (row.response_kwh, row.response_missed_kwh) == approx((744 * 5, 744 * 2.5))
    assert (row.response_soc_min, row.response_soc_max) == approx((0, 0.5))
    mean_price = 0.1 + 0.2 / 12
    assert row.service_income == approx(744 * (10 * 0.01 - 0.25 * mean_price))
    assert row.cycles == approx(372) and "1 h of frequency stand for 744 h" in row.notes


def test_the_day_of_the_blackout_against_a_plain_loop(shared, catalog):
    lines = (shared / "data/frequency/gb_2019-08-09_15s.csv").read_text().splitlines()
    hertz = np.array([float(line.split(",")[2]) for line in lines if line.startswith("FREQ")])
    index = pd.date_range("2019-08-09", periods=len(hertz), freq="15s", tz="UTC")
    catalog.put("gb", Series("frequency", pd.DataFrame({"value": hertz}, index), 15, "UTC", "file"))
    row = run(selling(RESPONSE | {"frequency": "gb"}), catalog).iloc[0]
    levels = [5.0]
    for deviation in hertz - 50:
        kw = 5 * np.sign(deviation) * np.clip((abs(deviation) - 0.015) / 0.485, 0, 1)
        levels.append(levels[-1] + (kw or np.clip((5 - levels[-1]) * 240, -0.5, 0.5)) / 240)
    assert (row.response_soc_min, row.response_soc_max) == approx(
        (min(levels) / 10, max(levels) / 10)
    )
    assert row.response_kwh == approx(-np.diff(levels).clip(max=0).sum() * 744 * 240 / len(hertz))


def test_the_best_service_changes_with_the_fee_outlook(catalog):
    # Bill management saves 2 a day. Response earns 1.2 a day times the outlook, less a fifth.
    service = RESPONSE | {"outlook": [3, 2.2, 2, 5]}
    options = ["optimal", {"none": {"services": [service], "aggregator_share": 0.2}}]
    source = selling(
        RESPONSE,
        strategies=[{"best_each_year": {"of": options}}, "none"],
        finance={"years": 5, "discount_rate": 0},
    )
    years = run(source, catalog, "cash_flows")[:6]
    assert years.chosen.tolist()[1:] == [2, 2, 1, 2, 2]
    row = run(source, catalog).iloc[0]
    assert row.npv == approx(366 * (2 + 0.96 * (3 + 2.2 + 5 + 5)))
    # The row and its trace are the first year's.
    assert (row.saving, row.service_income) == approx((0, 31 * 1.2))
    assert not trace(planned(source, catalog), 0, catalog).discharge_kw.any()
    source["finance"] = None
    assert trace(planned(source, catalog), 0, catalog).discharge_kw.sum() == approx(310)


def test_services_may_not_share_hours():
    from wattsweep.scenarios import Study

    strategies = [{"none": {"services": [RESPONSE, RESPONSE | {"when": "01:00-02:00"}]}}]
    with pytest.raises(ValueError, match=r"overlaps services\[0\] at 01:00-02:00"):
        Study(**study(strategies=strategies))
