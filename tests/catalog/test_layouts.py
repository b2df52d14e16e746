"""Table layouts, on small tables whose right values are known by construction."""

import csv
import io
from datetime import datetime
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from wattsweep.catalog import CatalogError
from wattsweep.catalog.readers import stamps
from wattsweep.catalog.readers.cells import Column
from wattsweep.catalog.readers.grid import from_csv
from wattsweep.catalog.readers.options import Options
from wattsweep.catalog.readers.tables import read_meters, read_rows, read_text_table

LONDON = "Europe/London"
DAY = pd.Timestamp("2021-01-13", tz="UTC")
CLOCK = [f"{n // 2:02}:{n % 2 * 30:02}" for n in range(49)]


def text(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def read(content, kind="load", **flags):
    return read_text_table(content, "test", Options(kind, **flags))


def values(series):
    return series.frame["value"].tolist()


def hourly(header, *columns):
    times = pd.date_range("2021-01-13", periods=len(columns[0]), freq="h")
    return text(["time", *header], *zip(times, *columns, strict=True))


@given(
    st.lists(st.lists(st.text('a1 ,"é\n', max_size=3), max_size=4), max_size=6), st.integers(1, 4)
)
def test_cells_and_lines_are_those_that_were_written(rows, width):
    file, expected = io.StringIO(), []
    for row in [*rows, ["end"]]:
        row = [cell.replace(' "', '"').rstrip(" ") for cell in row]
        if any(cells := [cell.strip() for cell in row]):
            expected.append((file.getvalue().count("\n") + 1, cells))
        csv.writer(file, lineterminator="\n").writerow(row)
    assert from_csv(file.getvalue(), ",", width).head(99) == expected


@pytest.mark.parametrize("row", ['2021-01-13 01:00:00,"2', '"2021-01-13 01:00:00,2'])
def test_an_open_quotation_mark_does_not_swallow_rows(row):
    content = hourly(["kW"], [1, 2, 3, 4]).replace("2021-01-13 01:00:00,2", row)
    with pytest.raises(CatalogError, match=r"line 3.*never closed"):
        read(content, tz="UTC")


@pytest.mark.parametrize(
    ("day", "count", "start"),
    [
        ("20210328", 46, "2021-03-28"),
        ("20210613", 48, "2021-06-12 23:00"),
        ("20211031", 50, "2021-10-30 23:00"),
    ],
)
def test_periods_count_from_local_midnight(day, count, start):
    rows = [("Settlement Date", "Settlement Period", "kW")]
    rows += [(day, n, n) for n in range(1, count + 1)]
    wide = text(["date", *range(1, 51)], [day, *range(1, count + 1)])
    for series in (read(text(*rows)), read(wide, unit="kW", tz=LONDON)):
        assert series.start == pd.Timestamp(start, tz="UTC")
        assert (series.step_s, values(series)) == (1800, list(range(1, count + 1)))
    with pytest.raises(CatalogError, match=f"line {count + 2}.*not a half-hour of that day"):
        read(text(*rows, (day, count + 1, 1)))


@pytest.mark.parametrize(
    "names",
    [
        CLOCK[:48],
        CLOCK[1:],
        [*CLOCK[1:48], "00:00"],
        [f"{a} - {b}" for a, b in pairwise(CLOCK)],
        [f"{time} (kW)" for time in CLOCK[:48]],
        [f"HH{n}" for n in range(1, 49)],
    ],
)
def test_a_day_in_each_row(names):
    rows = [("14/01/2021", *range(48, 96), 999), ("13/01/2021", *range(48), 999)]
    series = read(text(["date", *names, "total"], *rows), unit="kW", tz=LONDON)
    assert (series.start, series.step_s, values(series)) == (DAY, 1800, list(range(96)))


def energyplus(*days):
    rows = [
        (f" {day}  {hour:02}:00:00", 3.6e6 * (hour % 5)) for day in days for hour in range(1, 25)
    ]
    return text(["Date/Time", "Electricity:Facility [J](Hourly)"], *rows)


def test_energyplus_in_joules_after_design_days():
    year = pd.date_range("2017", "2017-12-31").strftime("%m/%d")
    series = read(energyplus("01/21", "07/21", *year), start="2017-01-01", tz="UTC")
    assert series.start == pd.Timestamp("2017", tz="UTC")
    assert values(series) == approx([hour % 5 for hour in range(1, 25)] * 365)


@pytest.mark.parametrize(("count", "step_s"), [(8760, 3600), (8784, 3600), (35_040, 900)])
def test_a_bare_column(count, step_s):
    series = read("kW\n" + "1,5\n2\n" * (count // 2), start="2020-01-01", tz="Europe/Berlin")
    assert (series.start, series.step_s) == (pd.Timestamp("2019-12-31 23:00Z"), step_s)
    assert values(series) == [1.5, 2] * (count // 2)


@pytest.mark.parametrize(
    ("heading", "first", "stride", "flags"),
    [
        ("unix time", 1610496000, 3600, {}),
        ("t", 1610496000000, 3600000, {"epoch": "ms"}),
        ("t", 44209, 0.04167, {"epoch": "excel", "tz": "UTC"}),
    ],
)
def test_numbers_as_stamps(heading, first, stride, flags):
    series = read(text([heading, "kW"], *((first + n * stride, n) for n in range(3))), **flags)
    assert (series.start, series.step_s, values(series)) == (DAY, 3600, [0, 1, 2])


def test_a_register_with_a_roll_over_and_a_gap():
    content = hourly(["kWh"], [9990, 9992, 9997, 1, 4, "", 10, 11])
    series = read(content, tz="UTC", cumulative=True)
    assert series.start == DAY
    np.testing.assert_equal(values(series), [2, 5, np.nan, 3, np.nan, np.nan, 1])
    assert "roll-over" in str(series.notes) and "rose by 6" in str(series.notes)


def test_net_load():
    flags = {"tz": "UTC", "export_column": "out (Wh)"}
    header = ["in (kWh)", "out (Wh)"]
    assert values(read(hourly(header, [3, 0, 1], [0, 2000, 500]), **flags)) == [3, -2, 0.5]
    registers = hourly(header, [10, 13, 13], [0, 0, 2000])
    assert values(read(registers, cumulative=True, **flags)) == [3, -2]


BARE = {"unit": "kW", "start": "2017-01-01"}


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("1\n" * 8760, {"unit": "kW"}, "--start"),
        ("1\n" * 8760, BARE | {"tz": None}, "--tz"),
        (
            text(
                ["date", *(f"Meter {n}" for n in range(24))],
                *([f"2021-01-1{d}"] + [1] * 24 for d in (3, 4)),
            ),
            {},
            "24 h apart",
        ),
        ("1\n" * 8759, BARE, "8,759 rows"),
        ("1,5\n" * 8760, BARE, "--decimal"),
        ("1\n" * 8760, BARE | {"unit": "fraction"}, "--total-kwh"),
        ("1\n" * 8760, BARE | {"unit": "fraction", "total_kwh": 5}, "sums to 8760"),
        (energyplus("01/13"), {}, "--start"),
        (energyplus("01/01", "01/02"), BARE, "--date-order"),
        (energyplus("01/21", "07/21", "01/01"), BARE, "design days"),
        (energyplus("02/28", "02/29"), {"start": "2017-02-28"}, "line 26"),
        ("t,kW\n1610496000,1\n1610499600,2", {}, "--epoch"),
        ("t,kW\n1610496000,1\n1610499600,2", {"epoch": "ms", "time_column": "t"}, "line 2"),
        (hourly(["kW"], [1, 2]), BARE, "Leave out --start"),
        (hourly(["kWh"], [n % 70 for n in range(99)]), {}, "--cumulative"),
        (hourly(["kWh"], [500, 501, 0, 0, 504]), {"cumulative": True}, "falls at.*02:00"),
        (hourly(["kWh"], [1, 2, 3, 9000, 9001]), {"cumulative": True}, "leaps at.*03:00"),
        (hourly(["kW"], [1, 2]), {"cumulative": True}, "unit of energy"),
        (hourly(["kW", "b kW"], [1, 2], [0, -1]), {"export_column": "3"}, "line 3.*negative"),
    ],
    ids=lambda _: "",
)
def test_what_a_layout_leaves_open_is_refused(content, flags, message):
    with pytest.raises(CatalogError, match=message):
        read(content, **({"tz": "UTC"} | flags))


def test_many_meters_and_workbook_rows():
    options, times = Options("load", "kW", "UTC"), ["2021-01-13 00:00:00", "2021-01-13 01:00:00"]
    tall = text(["id", "t", "v"], *((m, t, m + n) for n, t in enumerate(times) for m in (10, 20)))
    wide = [[], ["t", "10", "20"], [times[0], "10", "20"], [times[1], "11", "21"]]
    for meters in (read_meters(tall, "", options, "id"), read_meters(wide, "", options, "columns")):
        assert {name: values(s) for name, s in meters.items()} == {"10": [10, 11], "20": [20, 21]}
    assert values(read_rows([row[:2] for row in wide], "", options)) == [10, 11]


@pytest.mark.parametrize("top", ["HDR;FREQUENCY DATA", "Report\nHDR;DATA", "sep=;"])
def test_compact_stamps_under_a_title(top):
    rows = "FREQ;20210113000000;50,039\nFREQ;20210113000015.0;49,990\nFTR;2"
    series = read(f"{top}\n{rows}", "frequency", unit="Hz", tz="UTC")
    assert (series.start, series.step_s, values(series)) == (DAY, 15, [50.039, 49.99])


@given(st.lists(st.datetimes(datetime(1971, 1, 1), datetime(2099, 1, 1)), min_size=1, max_size=9))
def test_stamps_of_mixed_widths(times):
    cells = [f"{t.day}/{t.month}/{t.year} {t.hour}:{t:%M:%S}" for t in times]
    column = Column("", 1, pa.array(["time", *cells])[1:], np.arange(len(cells)))
    clock = stamps.parse(column, None, "dmy").clock
    assert clock.tolist() == np.array(times, dtype="datetime64[s]").astype(int).tolist()
