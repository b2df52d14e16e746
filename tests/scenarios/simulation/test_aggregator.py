"""An aggregator shares only in what the battery earns."""

import numpy as np
import pytest

from tests.cases import run, study

approx = pytest.approx
RESPONSE = {"type": "frequency_response", "fee_per_kw_hour": 0.01}
SHARE = {"aggregator_share": 0.2, "aggregator_of": "net"}


def site(strategy, **finance):
    """It buys PV, switches tariff and upgrades its connection, and each of those saves."""
    building = {"load": "meter", "pv": {"series": "roof", "measured_kwp": 15}}
    capacity = {"type": "capacity", "per_kva_day": 0.1, "exceeded_per_kva_day": 1}
    today = {"import_price": 0.3, "charges": {"c": capacity}}
    return study(
        period={"start": "2024-01-01", "end": "2025-01-01"},
        buildings={"a": building | {"connection_kw": 200, "existing_connection_kw": 1}},
        battery={"energy_kwh": [0, 100], "c_rate": 0.5},
        strategies=[strategy],
        tariffs={"t": today | {"import_price": 0.2, "baseline": today}},
        finance={"years": 3, "discount_rate": 0.05, "investment": "pv_and_battery"}
        | {"count_switching": True, "pv_cost_per_kwp": 1000, "connection_cost_per_kw": 10}
        | finance,
    )


def test_it_takes_nothing_of_the_pv_the_switch_or_the_connection(catalog):
    years = run(site({"none": SHARE | {"services": [RESPONSE]}}), catalog, "cash_flows")
    assert years.query("year == 1").aggregator.tolist() == approx([0, -0.2 * 50 * 0.0095 * 8784])


@pytest.mark.parametrize("seed", range(3))
def test_only_the_batterys_upkeep_comes_off_its_share(catalog, seed):
    per_kwh, per_kwp, share, inflation, rise = np.random.default_rng(seed).uniform(0, 0.02, 5)
    keys = {"maintenance_per_kwh": per_kwh * 100, "pv_maintenance_per_kwp": per_kwp * 1000}
    keys |= {"maintenance_share": share, "cost_per_kwh": 100, "cost_fixed": 500}
    source = site({"self_consumption": SHARE}, **keys, inflation=inflation, price_escalation=rise)
    rows, years = run(source, catalog), run(source, catalog, "cash_flows")
    n, upkeep = np.arange(3), 1e4 * per_kwh + 10500 * share
    earned = rows.saving[1] * (1 + rise) ** n - upkeep * (1 + inflation) ** n
    assert earned.min() > 0
    assert years.query("year > 0").aggregator.tolist() == approx([0, 0, 0, *(-0.2 * earned)])
    assert rows.battery_npv.tolist() == approx([0, rows.npv[1] - rows.npv[0]])
