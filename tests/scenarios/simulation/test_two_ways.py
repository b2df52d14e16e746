"""A constraint gives one result, however it is written."""

import numpy as np
import pytest

from tests.cases import run, series, study

TARIFF = {
    "import_price": {"bands": [{"hours": "17:00-20:00", "price": 0.4}], "otherwise": 0.09},
    "export_price": 0.15,
}


def test_a_site_with_no_pv_exports_nothing_either_way(catalog):
    # A load that stops early is far below its forecast, which is then corrected to below zero.
    ends = np.random.default_rng(0).integers(10, 19, 31).repeat(24)
    hour = np.arange(len(ends)) % 24
    catalog.put("shifts", series("load", np.where((hour >= 8) & (hour < ends), 60, 6)))

    def bill(building, strategy):
        source = study(
            buildings={"a": {"load": "shifts"} | building},
            battery={"energy_kwh": 36, "power_kw": 18},
            strategies=[{"predictive": strategy}],
            tariffs={"t": TARIFF},
        )
        return run(source, catalog).bill[0]

    assert bill({}, {"battery_export": False}) == pytest.approx(bill({"export_limit_kw": 0}, {}))
