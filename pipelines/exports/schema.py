"""The star schema. Its names and types are the same whatever the studies hold."""

from typing import NamedTuple

import pyarrow as pa

from ...catalog.results.views import CASH_FLOW_PARTS, CHARGE_KINDS
from ...engine.finance.appraisal import FIGURES
from ...scenarios.simulation.service_income import RESPONSE_COLUMNS

# What marks a file or a table as one that an export may replace.
MARK = "Written by wattsweep export, and replaced by the next."

TEXT, NUMBER, FLAG = pa.string(), pa.float64(), pa.bool_()
_MOMENT = pa.timestamp("us", "UTC")
_COSTS = [f"{kind}_cost" for kind in CHARGE_KINDS]
_MEASURES = [
    *("load_kwh", "pv_kwh", "import_kwh", "export_kwh", "curtailed_kwh", "charge_kwh"),
    *("discharge_kwh", "shifted_kwh", "stored_change_kwh", "peak_import_kw", "cycles"),
    *("calendar_fade", "cycle_fade", "peak_cell_temperature_c"),
    *("self_consumption", "self_sufficiency", "m1", "m2", "m3", "m4", "m_mean"),
    *("contracted_kw", "service_income", *RESPONSE_COLUMNS),
    *("emissions_kg", "avoided_emissions_kg", "emissions_change_kg"),
    *(*_COSTS, "bill", "baseline_bill", "saving", "optimal_share"),
    *("switching_saving", "connection_saving", "pv_saving", *FIGURES),
    *("shortfall_kwh", "shortfall_kw", "baseline_shortfall_kwh", "reserve_shortfall_kwh"),
]
_MONTHLY = ["import_kwh", "export_kwh", "peak_import_kw", *_COSTS, "bill", "baseline_bill"]
_KEYS = dict.fromkeys(
    ("scenario_key", "run_id", "site_key", "battery_key", "strategy_key", "tariff_key"), TEXT
)


class Table(NamedTuple):
    name: str
    view: str  # of the catalog, that its rows come from
    columns: dict[str, pa.DataType]
    key: str | None = None  # a column that is unique

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(self.columns)

    @property
    def is_dimension(self) -> bool:
        return self.name.startswith("dim_")


def _numbers(*names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names, NUMBER)


FACT_SCENARIO = Table(
    "fact_scenario",
    "results",
    _KEYS
    | {"scenario_id": TEXT, "study": TEXT, "currency": TEXT, "synthetic": FLAG}
    | _numbers(*_MEASURES)
    | {"limits_met": FLAG, "method": TEXT, "exact": FLAG, "notes": TEXT},
    "scenario_key",
)
SCENARIO_AXIS = Table(
    "scenario_axis",
    "results",
    {"scenario_key": TEXT, "axis": TEXT, "value_number": NUMBER, "value_text": TEXT},
)
TABLES = (
    Table(
        "dim_run",
        "runs",
        {"run_id": TEXT, "study": TEXT, "synthetic": FLAG, "currency": TEXT}
        | {"period_start": pa.date32(), "period_end": pa.date32(), "timezone": TEXT}
        | {"started": _MOMENT, "finished": _MOMENT, "scenarios": pa.int64()}
        | {"notes": TEXT, "skipped": TEXT, "wattsweep_version": TEXT},
        "run_id",
    ),
    Table("dim_site", "results", {"site_key": TEXT, "building": TEXT}, "site_key"),
    Table(
        "dim_battery",
        "results",
        {"battery_key": TEXT, "battery": TEXT} | _numbers("battery_kwh", "battery_kw"),
        "battery_key",
    ),
    Table("dim_strategy", "results", {"strategy_key": TEXT, "strategy": TEXT}, "strategy_key"),
    Table("dim_tariff", "results", {"tariff_key": TEXT, "tariff": TEXT}, "tariff_key"),
    FACT_SCENARIO,
    SCENARIO_AXIS,
    Table("fact_monthly", "monthly", _KEYS | {"month": pa.date32()} | _numbers(*_MONTHLY)),
    Table(
        "fact_charge",
        "charges",
        _KEYS | {"month": pa.date32(), "charge": TEXT, "kind": TEXT, "cost": NUMBER},
    ),
    Table(
        "fact_cash_flow",
        "cash_flows",
        _KEYS
        | {"year": pa.int32()}
        | _numbers(*CASH_FLOW_PARTS, "cash_flow")
        | {"chosen": pa.int32()},
    ),
)

# DuckDB and PostgreSQL both know these names.
SQL_TYPES = {
    TEXT: "text",
    NUMBER: "double precision",
    FLAG: "boolean",
    _MOMENT: "timestamptz",
    pa.date32(): "date",
    pa.int32(): "integer",
    pa.int64(): "bigint",
}
