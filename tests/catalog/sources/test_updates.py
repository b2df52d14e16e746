"""What is fetched, what is kept, and what happens when a service fails. The data is synthetic."""

import gzip
import logging
import time
import traceback
from email.utils import formatdate
from itertools import pairwise

import fsspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from tests.replay import TOKEN, Replay, Reply
from wattsweep.catalog import CatalogError, Series
from wattsweep.catalog.errors import SourceDownError
from wattsweep.catalog.series import regular_index
from wattsweep.catalog.sources import web
from wattsweep.catalog.sources.update import lacking

DAY = ("2024-01-01", "2024-01-02")


def carbon(grams):
    def answer(seen):
        start, end = seen.path.split("/")[-2:]
        edges = pd.date_range(start, end, freq="30min").strftime("%Y-%m-%dT%H:%MZ")
        pairs = pairwise(edges)
        return {"data": [{"from": a, "to": b, "intensity": {"actual": grams}} for a, b in pairs]}

    return answer


def meter(day, kw):
    return b"time,kW\n" + "".join(f"2024-01-0{day}T{h:02}:00Z,{kw}\n" for h in range(24)).encode()


def days_asked(replay):
    return [tuple(int(edge[8:10]) for edge in seen.path.split("/")[-2:]) for seen in replay.seen]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_only_what_is_lacking_and_the_last_days_are_fetched(pull, replay, catalog, tmp_path):
    replay.serve(carbon(100))
    first = pull("neso", "2024-01-05", "2024-01-20")
    assert days_asked(replay) == [(5, 18), (18, 20)]
    before = contents(tmp_path)
    pull("neso", "2024-01-05", "2024-01-20")
    pull("neso", "2024-01-06", "2024-01-10")
    assert (days_asked(replay)[2:], contents(tmp_path)) == ([(17, 20)], before)

    replay.serve(carbon(200))
    revised = pull("neso", "2024-01-03", "2024-01-22")
    assert days_asked(replay) == [(3, 5), (17, 22)]
    assert revised.columns["value"][::48].tolist() == [0.2] * 2 + [0.1] * 12 + [0.2] * 5
    assert set(catalog.read("pulled", first.version).columns["value"]) == {0.1}
    replay.serve(carbon(None))
    assert pull("neso", "2024-01-03", "2024-01-22").version == revised.version


@given(
    st.lists(st.booleans(), min_size=1), st.integers(-9, 40), st.integers(1, 40), st.integers(0, 9)
)
def test_every_missing_day_is_asked_for_once(known, start, length, revised):
    day = 86400
    frame = pd.DataFrame({"value": np.where(known, 1.0, np.nan)}, regular_index(0, day, len(known)))
    held = Series("load", frame, day, "UTC", "synthetic")
    ranges = lacking(held, (start * day, (start + length) * day), revised * day)
    asked = [number for a, b in ranges for number in range(a // day, b // day)]
    wanted = set(range(start, start + length))
    settled = {number for number, has in enumerate(known) if has and number < len(known) - revised}
    assert len(asked) == len(set(asked))
    assert wanted - settled <= set(asked) <= wanted


def test_the_future_is_not_asked_for(pull, replay):
    replay.serve(carbon(100))
    now = pd.Timestamp.now("UTC")
    series = pull("neso", str((now - pd.Timedelta(days=1)).date()), "2200-01-01")
    assert len(replay.seen) == 1
    assert series.end < now + pd.Timedelta(hours=2)


def test_a_name_never_mixes_sources_or_options(pull, replay):
    replay.serve(meter(1, 5))
    pull("url", url=f"{replay.url}/?meter=1")
    with pytest.raises(CatalogError, match="cannot be mixed"):
        pull("url", url=f"{replay.url}/?meter=2")
    with pytest.raises(CatalogError, match="cannot be mixed"):
        pull("neso", *DAY)
    assert len(replay.seen) == 1


def test_faults_are_retried(pull, replay, monkeypatch):
    monkeypatch.setenv("WATTSWEEP_PULL_TIMEOUT", "0.5")
    cut = Reply(b"x" * 99, fault="cut")
    replay.serve(Reply(fault="hang"), Reply(fault="drop"), cut, Reply(status=529), carbon(100))
    assert pull("neso", *DAY).quality.steps == 48
    assert replay.waits == [1, 2, 4, 8]


def test_retry_after_is_obeyed_up_to_a_limit(pull, replay):
    later = formatdate(time.time() + 60, usegmt=True)
    replay.serve(*(Reply(b"", 429, {"Retry-After": wait}) for wait in (7, later, "soon", 600)))
    with pytest.raises(SourceDownError, match="wait of 600 s"):
        pull("neso", *DAY)
    assert replay.waits == [7, approx(60, abs=10), 30]


def test_size_is_bounded_after_unpacking(pull, replay, monkeypatch):
    monkeypatch.setattr(web, "MAX_BYTES", 100_000)
    replay.serve(Reply(gzip.compress(bytes(200_000)), headers={"Content-Encoding": "gzip"}))
    with pytest.raises(CatalogError, match=r"limit of 0\.1 MB"):
        pull("neso", *DAY)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (Reply(status=503), "after 5 tries"),
        (b"<html>Maintenance</html>", "Maintenance"),
        ({"error": {"message": "Bad range"}}, "Bad range"),
        ({"data": [{"from": "2024-01-15T00:00"}]}, "not in the form expected"),
    ],
)
def test_a_failure_half_way_changes_nothing(pull, replay, tmp_path, fault, message):
    replay.serve(carbon(100), carbon(200), fault)
    pull("neso", *DAY)
    before = contents(tmp_path)
    with pytest.raises(CatalogError, match=message):
        pull("neso", "2024-01-01", "2024-01-20")
    assert contents(tmp_path) == before


def test_an_interruption_changes_nothing(pull, replay, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(web, "sleep", interrupt)
    replay.serve(carbon(100), Reply(status=503))
    with pytest.raises(KeyboardInterrupt):
        pull("neso", "2024-01-01", "2024-01-20")
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("source", ["entsoe", "octopus-meter", "url"])
@pytest.mark.parametrize("fault", ["echo", "drop", "redirect"])
def test_a_secret_stays_secret(pull, replay, caplog, source, fault):
    caplog.set_level(logging.DEBUG)
    options = {
        "entsoe": {"zone": "FR"},
        "octopus-meter": {"mpan": "1234567890123", "serial": "1"},
        "url": {"url": f"{replay.url}/meter.csv?key={TOKEN}"},
    }[source]
    with Replay() as other:
        replies = {
            "echo": lambda seen: Reply(f"{'x' * 290}{TOKEN} {seen}".encode(), 401),
            "drop": Reply(fault="drop"),
            "redirect": Reply(b"", 302, {"Location": f"{other.url}/?key={TOKEN}"}),
        }
        replay.serve(replies[fault])
        with pytest.raises(CatalogError) as caught:
            pull(source, *DAY, **options)
    assert replay.seen
    assert not other.seen
    assert caught.value.__context__ is None
    assert TOKEN[:9] not in "".join(traceback.format_exception(caught.value)) + caplog.text


def test_a_url_may_redirect_but_its_login_stays_behind(pull, replay, tmp_path, monkeypatch):
    monkeypatch.setenv("WATTSWEEP_SECRET_METER", TOKEN)
    url = replay.url.replace("//", "//me:{WATTSWEEP_SECRET_METER}@") + "/{HOME}"
    with Replay() as other:
        other.serve(meter(1, 5), meter(2, 7))
        replay.serve(Reply(b"", 302, {"Location": f"{other.url}/signed"}))
        pull("url", url=url)
        monkeypatch.setenv("WATTSWEEP_SECRET_METER", "renewed")
        assert pull("url", url=url).columns["value"].tolist() == [5] * 24 + [7] * 24
    assert replay.seen[0].path == "/%7BHOME%7D"
    assert "Authorization" in replay.seen[0].headers
    assert "Authorization" not in other.seen[0].headers
    assert TOKEN.encode() not in b"".join(contents(tmp_path).values())


@pytest.mark.parametrize("scheme", ["", "memory://"])
def test_a_folder_gains_new_files_and_keeps_old_data(pull, catalog, tmp_path, scheme):
    place = f"{scheme}{tmp_path}/drop"
    fs, root = fsspec.url_to_fs(place)
    fs.makedirs(root)
    with pytest.raises(CatalogError, match="no file to read"):
        pull("folder", path=place)
    fs.pipe({f"{root}/a.csv": meter(1, 5), f"{root}/b.csv": meter(2, 6), f"{root}/c.part": b"t"})
    assert pull("folder", path=place).version == pull("folder", path=place).version
    fs.rm(f"{root}/a.csv")
    fs.pipe({f"{root}/c.csv": meter(2, 7), f"{root}/d.csv": meter(3, 8)})
    assert pull("folder", path=place).columns["value"][::24].tolist() == [5, 7, 8]
    assert "the later name wins" in catalog.info("pulled").notes[-2]
    fs.pipe(f"{root}/e.csv", b"not a table")
    with pytest.raises(CatalogError, match=r"e\.csv"):
        pull("folder", path=place)
    assert len(catalog.versions("pulled")) == 2
