import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import duckdb
import numpy as np
import pandas as pd
import pytest

from wattsweep.catalog import Catalog, CatalogError, Series
from wattsweep.catalog.series import Location


def load(*values, **fields):
    index = pd.date_range("2021-01-01", periods=len(values), freq="30min", tz="UTC")
    frame = pd.DataFrame({"value": np.array(values, dtype=float)}, index=index)
    return replace(Series("load", frame, 1800, "Europe/London", "meter.csv"), **fields)


def snapshot(folder):
    return {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def catalog(tmp_path):
    return Catalog(tmp_path / "catalog")


@pytest.mark.parametrize("remote", [False, True])
def test_a_series_comes_back_whole(tmp_path, remote):
    catalog = Catalog(f"memory://{tmp_path.name}" if remote else tmp_path)
    series = load(1, np.nan, np.nan, 4, location=Location(52, -1, 99), synthetic=True, notes=("n",))
    info = catalog.put("hq", series)
    back = pickle.loads(pickle.dumps(catalog)).read("hq")
    np.testing.assert_array_equal(back.frame["value"], [1, np.nan, np.nan, 4])
    assert list(back.frame.index) == list(series.frame.index)
    assert (back.location, back.synthetic, back.notes) == ((52, -1, 99), True, ("n",))
    assert info.quality == (4, 2, 1, 3600, 1, 2.5, 4)
    assert info.end == pd.Timestamp("2021-01-01 02:00Z")
    assert (catalog.names(), catalog.verify()) == (["hq"], [])


def test_sql_reads_a_version_with_gaps_as_nulls(catalog):
    catalog.put("hq", load(1, np.nan, 4))
    table = duckdb.read_parquet(f"{catalog.root}/series/*/*.parquet")
    assert table.aggregate("sum(value), epoch(min(time))").fetchall() == [(5, 1609459200)]


def test_the_same_content_changes_nothing_and_new_content_keeps_the_old(catalog, tmp_path):
    first = catalog.put("hq", load(0.0, 2))
    before = snapshot(tmp_path)
    assert catalog.put("hq", load(-0.0, 2, origin="copy.csv")) == first
    assert snapshot(tmp_path) == before
    catalog.put("hq", load(0, 3))
    assert catalog.read("hq").frame["value"].tolist() == [0, 3]
    assert catalog.read("hq", first.version).frame["value"].tolist() == [0, 2]


def test_the_version_follows_meaning():
    base = load(1, 2)
    others = [
        load(1, 2, kind="pv"),
        load(1, 2, kind="price", currency="GBP"),
        load(1, 2, kind="price", currency="EUR"),
        load(1, 2, synthetic=True),
        load(1, 2, typical_year=True),
        replace(base, frame=base.frame.shift(freq="1h")),
    ]
    assert len({series.version for series in [base, *others]}) == 7
    assert replace(base, frame=base.frame.set_axis(base.frame.index.as_unit("ns"))).version == (
        base.version
    )


def test_any_text_is_a_safe_name(catalog, tmp_path):
    names = ["O'Brien/2", "../x", "Växjö", "hq", "HQ", "*", "con", "東京", "a" * 500, "a\nb"]
    for number, name in enumerate(names):
        catalog.put(name, load(number))
    assert catalog.names() == sorted(names)
    assert [catalog.read(name).frame["value"].iloc[0] for name in names] == list(range(len(names)))
    assert [path.name for path in tmp_path.iterdir()] == ["catalog"]


def test_reading_creates_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WATTSWEEP_CATALOG", raising=False)
    catalog = Catalog()
    assert catalog.url == str(tmp_path / "wattsweep-data")
    assert (catalog.names(), catalog.verify()) == ([], [])
    with pytest.raises(CatalogError, match="No series named 'hq'"):
        catalog.read("hq")
    assert not list(tmp_path.iterdir())


def test_a_missing_name_or_version_says_what_exists(catalog):
    info = catalog.put("hq-meter", load(1))
    with pytest.raises(CatalogError, match="Did you mean 'hq-meter'"):
        catalog.info("HQ_meter")
    with pytest.raises(CatalogError, match=info.version):
        catalog.read("hq-meter", "../../x")


def test_a_newer_format_is_refused(tmp_path):
    Catalog(tmp_path).put("hq", load(1))
    (tmp_path / "catalog.json").write_text('{"format": 2}')
    for use in (Catalog.names, Catalog.prepare, Catalog.verify, lambda c: c.read("hq")):
        with pytest.raises(CatalogError, match="Upgrade wattsweep"):
            use(Catalog(tmp_path))


@pytest.mark.parametrize("swapped", [False, True])
def test_damage_is_found_and_ingesting_again_mends_it(catalog, tmp_path, swapped):
    old, new = catalog.put("hq", load(1)), catalog.put("hq", load(2))
    other, file = (next(tmp_path.rglob(f"{info.version}.parquet")) for info in (old, new))
    file.write_bytes(other.read_bytes() if swapped else file.read_bytes()[:-9])
    assert len(catalog.verify()) == 1
    with pytest.raises(CatalogError, match="damaged"):
        catalog.read("hq")
    catalog.put("hq", load(2))
    assert catalog.verify() == []


def test_a_failed_write_leaves_the_old_file(catalog, tmp_path):
    def fail(file):
        file.write(b"half")
        raise RuntimeError

    catalog.write_atomic("runs/a", lambda file: file.write(b"whole"))
    with pytest.raises(RuntimeError):
        catalog.write_atomic("runs/a", fail)
    assert [content for content, _ in snapshot(tmp_path).values()] == [b"whole"]


def test_ingests_at_once_all_survive(catalog):
    with ThreadPoolExecutor(8) as pool:
        infos = list(pool.map(lambda n: Catalog(catalog.url).put("hq", load(n % 8)), range(24)))
    assert catalog.versions("hq") == sorted({info.version for info in infos})
    assert (len(catalog.versions("hq")), catalog.verify()) == (8, [])


def test_an_irregular_or_naive_frame_is_refused():
    series = load(1, 2, 3)
    for frame in (series.frame.iloc[[0, 2]], series.frame.tz_localize(None)):
        with pytest.raises(CatalogError, match="needs"):
            replace(series, frame=frame)


def test_the_error_imports_without_pandas():
    code = "import sys, wattsweep.catalog.errors; print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
