"""A period that is not whole years is scaled to a year charge by charge."""

import numpy as np
import pytest

from tests import cases
from tests.cases import run, study

approx = pytest.approx
LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1, "soc_min": 0}
FEBRUARY, JULY = ("2023-02-01", "2023-03-01"), ("2022-07-01", "2022-08-01")
PERIODS = [FEBRUARY, ("2023-01-25", "2023-02-08"), ("2021-07-01", "2023-01-11")]
PEAK = {"type": "demand", "price": 20}
RESPONSE = {"type": "frequency_response", "fee_per_kw_hour": 0.01, "availability": 1}


@pytest.fixture
def one_year(catalog):
    """A project of a year, at 100 kW with 150 from 17:00 to 18:00: 2,450 kWh a day."""
    catalog.put(
        "peaky", cases.series("load", np.tile(100 + 50 * (np.arange(24) == 17), 1095), "2021")
    )

    def row(period, charges, strategy="optimal", price=0.1):
        source = study(
            period={"start": period[0], "end": period[1]},
            buildings={"a": {"load": "peaky"}},
            battery={"energy_kwh": 50, "power_kw": 25, **LOSSLESS},
            strategies=[strategy],
            tariffs={"t": {"import_price": price, "charges": charges}},
            finance={"years": 1, "discount_rate": 0},
        )
        return run(source, catalog).iloc[0]

    return row


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize(
    ("keys", "bills"),
    [
        ({}, 12),
        ({"when": "16:00-19:00"}, 12),
        ({"when": {"months": "nov-feb"}}, 4),
        ({"per": "year"}, 1),
        ({"per": "year", "when": {"months": "feb"}}, 1),
    ],
)
def test_a_demand_charge_is_paid_as_often_as_in_a_year(one_year, period, keys, bills):
    row = one_year(period, {"peak": PEAK | keys})
    assert row.npv == approx(bills * 25 * 20)
    assert row.reference_present_cost == approx(365 * 245 + bills * 150 * 20)
    assert ("finance counts the charge 'peak' for 4 month(s)" in row.notes) == (bills == 4)


def test_a_charge_of_another_season_is_left_out_and_named(one_year):
    row = one_year(JULY, {"peak": PEAK | {"when": {"months": "nov-feb"}}})
    assert row.npv == approx(0, abs=1e-6) and "'peak' never applies in the period" in row.notes


@pytest.mark.parametrize("period", PERIODS)
@pytest.mark.parametrize("seed", range(3))
def test_fixed_charges_and_tax_add_up_to_a_years(one_year, period, seed):
    day, month, year, kva, over, rate = np.random.default_rng(seed).uniform(0, 1, 6)
    capacity = {"type": "capacity", "kva": 140, "per_kva_day": kva, "exceeded_per_kva_day": over}
    charges = {
        "fixed": {"type": "standing", "per_day": day, "per_month": month * 900, "per_year": year},
        "capacity": capacity | {"exceeded_by": ["day", "month", "hour"][seed]},
        "peak": PEAK,
        "vat": {"type": "tax", "rate": rate},
    }
    daily = 245 + day + 140 * kva + 10 * over
    expected = (365 * daily + 12 * (month * 900 + 3000) + year) * (1 + rate)
    assert one_year(period, charges, "none").net_present_cost == approx(expected)


@pytest.mark.parametrize("least", [{"per_month": 10200}, {"per_year": 122400}])
def test_a_minimum_is_judged_on_the_years_lines(one_year, least):
    # February's bill is under a twelfth of the minimum, but a year's is 125,425 with no battery.
    row = one_year(FEBRUARY, {"peak": PEAK, "least": {"type": "minimum"} | least}, "peak_shaving")
    assert (row.saving, row.npv) == approx((0, 365 * 245 + 36000 - 122400))


@pytest.mark.parametrize("period", [*PERIODS, JULY])
def test_a_seasonal_service_is_paid_for_the_years_hours(one_year, period):
    winter = RESPONSE | {"when": {"months": "nov-feb", "hours": "00:00-06:00"}}
    market = {"type": "capacity_market", "fee_per_kw_year": 40, "when": "16:00-19:00"}
    row = one_year(period, {}, {"none": {"services": [winter, market]}}, price=0)
    assert row.npv == approx(25 * (120 * 6 * 0.01 + 40))
    assert "finance pays frequency_response for its 720 h on call" in row.notes


def test_whole_years_have_no_such_notes(one_year):
    row = one_year(("2021-01-01", "2023-01-01"), {"peak": PEAK | {"when": {"months": "nov-feb"}}})
    assert row.npv == approx(4 * 500) and "finance" not in str(row.notes)
