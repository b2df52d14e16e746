import gzip
import io
import zipfile
from dataclasses import fields, replace
from inspect import signature

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattsweep.catalog import Catalog, CatalogError, Series, read_file
from wattsweep.catalog.plausibility import warnings_of
from wattsweep.catalog.readers import columnar, containers, merge, read_bytes, read_sheet
from wattsweep.catalog.readers.options import Options
from wattsweep.catalog.series import Location, regular_index
from wattsweep.pipelines.commands.data import ingest
from wattsweep.scenarios.schema.sources import READ_OPTIONS, Source

EARLY = b"time,kW\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n"
LATE = b"time,kW\n2024-01-01T01:00Z,2\n2024-01-01T02:00Z,3\n"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def xlsx(**sheets):
    """Each sheet is its cells by address. Numbers in column A are dates."""

    def cell(address, value):
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{address}" s="{int(address[0] == "A")}"><v>{value}</v></c>'

    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(
        f'<Relationship Id="{name}" Type="{kind}/worksheet" Target="worksheets/{name}.xml"/>'
        for name in sheets
    )
    files = {
        "_rels/.rels": f'<Relationships><Relationship Id="a" Type="{kind}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
        "</styleSheet>",
    }
    for name, cells in sheets.items():
        body = "".join(f"<row>{cell(*each)}</row>" for each in cells.items())
        files[f"xl/worksheets/{name}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    return zipped(files)


def meter_sheet(kw):
    cells = {"A1": "time", "B1": "kW"}
    for hour in range(5):
        cells |= {f"A{hour + 2}": round(45292 + hour / 24, 7), f"B{hour + 2}": kw}
    return cells


def made(values, kind="load", start_s=0, step_s=3600, **more):
    index = regular_index(start_s, step_s, len(values))
    frame = pd.DataFrame({"value": np.array(values, dtype=float)}, index)
    return Series(kind, frame, step_s, "UTC", "synthetic", **more)


def values(series):
    return series.columns["value"].tolist()


def test_every_option_is_a_keyword_a_flag_and_a_study_key():
    wanted = {field.name for field in fields(Options)} - {"kind", "stated_tz"} | {"sheet", "member"}
    assert wanted == set(READ_OPTIONS) == signature(read_file).parameters.keys() - {"path", "kind"}
    assert wanted <= signature(ingest).parameters.keys() & Source.model_fields.keys()


def test_a_folder_a_pattern_and_a_zip_join_their_files(tmp_path):
    files = {"b.csv": EARLY, "a.csv.gz": gzip.compress(LATE), ".DS_Store": b"\0"}
    folder = tmp_path / "meter [1]"
    folder.mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    assert values(read_file(folder, "load")) == [1, 2, 3]
    assert values(read_file(folder / "*.gz", "load")) == [2, 3]
    archive = zipped(files | {"README": "Hello"})
    assert values(read_bytes(archive, "zip", "load", member="*.csv*")) == [1, 2, 3]
    with pytest.raises(CatalogError, match=r"zip: README: .*--member"):
        read_bytes(archive, "zip", "load")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (zipped({"a": EARLY, "b": LATE.replace(b",2", b",5")}), "a and b give different"),
        (zipped({"a": EARLY * 1000}), "when unpacked"),
        (gzip.compress(EARLY * 1000), "when unpacked"),
        (zipped({str(n): EARLY for n in range(11)}), "over 10 files"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(EARLY)))), "nested"),
        (gzip.compress(EARLY)[:-9], "cannot be opened"),
        (zipped({"a": EARLY})[:-9], "cannot be opened"),
        (zipped({}), "no data"),
        (b"PAR1" + EARLY, "Parquet"),
        (xlsx(far={"A1": "a", "XFD1048576": "b"}), "spans over"),
        (xlsx(one={"A1": '<!ENTITY a "b">'}), "entities"),
        (xlsx(a=meter_sheet(1), b=meter_sheet(2)), "--sheet from: 'a', 'b'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(monkeypatch, data, message):
    monkeypatch.setattr(containers, "MAX_BYTES", 10_000)
    monkeypatch.setattr(containers, "MAX_FILES", 10)
    with pytest.raises(CatalogError, match=message):
        read_bytes(data, "file", "load")


def test_a_workbook_gives_its_one_sheet_of_readings_or_the_one_chosen():
    series = read_bytes(xlsx(notes={"A1": "Hello"}, a=meter_sheet(1.234)), "x", "load", tz="UTC")
    assert (values(series), series.start) == ([1.234] * 5, pd.Timestamp("2024-01-01 00:00Z"))
    book = xlsx(a=meter_sheet(1), b=meter_sheet(2))
    assert values(read_bytes(book, "x", "load", tz="UTC", sheet="b")) == [2] * 5


def test_sheet_rows_keep_their_numbers(tmp_path):
    (tmp_path / "a").write_bytes(xlsx(sites={"A1": "name", "B1": "kw", "A3": "x", "B3": 5}))
    (tmp_path / "b").write_text("name;kw\n\nx; 5\n", encoding="utf-16")
    for path in tmp_path.iterdir():
        assert read_sheet(path).rows[::2] == [["name", "kw"], ["x", "5"]]


def test_parquet_keeps_zone_numbers_and_gaps():
    index = pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin", name="time")
    data = pd.DataFrame({"site": "a", "kW": [1.234, None, 2.345, 3.456]}, index).to_parquet()
    series = read_bytes(data, "x", "load")
    np.testing.assert_array_equal(values(series), [1.234, np.nan, 2.345, 3.456])
    assert series.start == pd.Timestamp("2024-10-26 23:00Z")


def test_parquet_is_measured_before_its_text_is_unpacked(monkeypatch):
    monkeypatch.setattr(columnar, "MAX_BYTES", 10_000)
    with pytest.raises(CatalogError, match="when unpacked"):
        read_bytes(pd.DataFrame({"a": ["x" * 100] * 200}).to_parquet(), "x", "load")


@given(st.permutations(range(4)), st.integers(0, 3))
def test_overlapping_pieces_merge_to_the_whole_in_any_order(order, overlap):
    whole = list(range(12))
    pieces = [made(whole[3 * i : 3 * i + 3 + overlap], start_s=3 * i * 3600) for i in order]
    assert merge(pieces).version == made(whole).version


def test_the_later_piece_may_win_but_its_gaps_erase_nothing():
    pieces = [made([1, 2]), made([np.nan, 5, 6], start_s=3600, step_s=1800)]
    assert values(merge(pieces, later_wins=True)) == [1, 1, 2, 5, 6]
    with pytest.raises(CatalogError, match="currency"):
        merge([made([1], "price", currency=code) for code in ("GBP", "EUR")])


def test_attribution_is_stored_and_is_no_part_of_the_version(tmp_path):
    credited = replace(made([1, 2]), attribution="A publisher")
    assert Catalog(tmp_path).put("a", credited).version == made([1, 2]).version
    assert Catalog(tmp_path).read("a").attribution == "A publisher"


NOON = [0] * 9 + [1, 2, 3, 3, 2, 1] + [0] * 9


@pytest.mark.parametrize(
    ("series", "warning"),
    [
        (made(NOON, "pv"), None),
        (made(NOON, "pv", start_s=43200), "at night"),
        (made(NOON, "pv", location=Location(-34, 151, 0)), "at night"),
        (made([45, 50], "price", currency="GBP"), "very large"),
        (made([45, 50], "price", currency="HUF"), None),
        (made([0.0002, 0.0003], "price", currency="EUR"), "very small"),
        (made([1] + [2] * 24), "stays at 2 kW for 24 h from 1970-01-01 01:00"),
        (made([1] + [2] * 23), None),
        (made([1, -2]), "negative"),
        (made([59.9, 60.1], "frequency"), None),
        (made([50, 0, 50.1], "frequency"), "far from"),
        (made([120, 130], "carbon"), "unlike"),
    ],
)
def test_warnings(series, warning):
    assert [warning in text for text in warnings_of(series)] == [True] * bool(warning)
