"""Before each step, a site behaves as it would have then. Worked by hand, on 31 days."""

from pytest import approx

from tests.cases import run, study

DAYS = 31
NO_BATTERY = {"energy_kwh": 0, "power_kw": 0}
FINANCE = {"years": 1, "discount_rate": 0}
ROOF = {"series": "roof", "measured_kwp": 15}  # 15 kW from 10:00 to 14:00


def fleet(charging):
    """40 kWh a day, at up to 20 kW, from 08:00 to 16:00."""
    shifts = [{"hours": "08:00-16:00", "energy_kwh": 40}]
    keys = {"vehicles": 1, "charger_kw": 20, "shifts": shifts, "charging": charging}
    return {"model": "fleet"} | keys


def cheap(hours, price=0.1):
    return {"bands": [{"hours": hours, "price": price}], "otherwise": 0.3}


def row(catalog, building, tariff, **finance):
    keys = {"buildings": {"a": building}, "battery": NO_BATTERY, "tariffs": {"t": tariff}}
    return run(study(**keys, finance=FINANCE | finance), catalog).iloc[0]


def test_a_fleet_follows_the_baselines_own_prices(catalog):
    tariff = {"import_price": cheap("08:00-10:00")}
    tariff["baseline"] = {"import_price": cheap("14:00-16:00")}
    assert row(catalog, {"load": fleet("cheapest")}, tariff).switching_saving == approx(0)


def test_a_fleet_does_not_wait_for_pv_that_is_not_bought(catalog):
    tariff = {"import_price": cheap("08:00-10:00")}
    building = {"load": fleet("cheapest"), "pv": ROOF}
    found = row(catalog, building, tariff, investment="pv_and_battery")
    assert (found.bill, found.pv_saving) == approx((0, DAYS * 40 * 0.1))


def test_a_fleet_stays_under_the_existing_connection(catalog):
    building = {"load": fleet("cheapest"), "connection_kw": 20, "existing_connection_kw": 10}
    found = row(catalog, building, {"import_price": cheap("08:00-10:00")})
    assert found.connection_saving == approx(DAYS * 20 * (0.3 - 0.1))


def test_pv_is_curtailed_by_the_baselines_own_prices(catalog):
    building = {"load": "meter", "pv": ROOF, "curtail_at_negative_prices": True}
    tariff = {"import_price": 0.2, "export_price": -0.1}
    tariff["baseline"] = {"import_price": 0.2, "export_price": 0.05}
    assert row(catalog, building, tariff).switching_saving == approx(-DAYS * 4 * 5 * 0.05)


def test_pv_is_bought_at_sites_with_and_without_limits(catalog):
    free = {"load": "meter", "pv": ROOF}
    source = study(
        buildings={"a": free, "b": free | {"import_limit_kw": 50}},
        finance=FINANCE | {"investment": "pv_and_battery"},
    )
    assert run(source, catalog).pv_saving.tolist() == approx([DAYS * 4 * 10 * 0.2] * 2)
