"""Reading a meter file, beside pandas parsing it, and beside a tenth of it."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from wattsweep.catalog import read_file

from .measure import Result, Side, best_of, cpu_seconds

MINUTES = 525_600
ZONE = "Europe/London"
# 'About the same time' is taken to mean no more than half as long again.
ABOUT = 1 / 1.5


def _write(folder: str, rows: int) -> Path:
    """Synthetic 1-minute load on a clock with summer time."""
    path = Path(folder) / f"{rows}.csv"
    times = pd.date_range("2021", periods=rows, freq="min", tz=ZONE).tz_localize(None)
    power = np.random.default_rng(0).gamma(2, 20, rows).round(3)
    pd.DataFrame({"time": times, "load (kW)": power}).to_csv(path, index=False)
    return path


def _ours(path: Path) -> pd.DataFrame:
    return read_file(path, "load", tz=ZONE).frame


def _pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, parse_dates=["time"], index_col="time")


def _timer(work: partial[pd.DataFrame]) -> partial[float]:
    return partial(cpu_seconds, work)


def beside_pandas(_: Path) -> Result:
    with TemporaryDirectory() as folder:
        path = _write(folder, MINUTES)
        ours, peer = best_of(_timer(partial(_ours, path)), _timer(partial(_pandas, path)))
        difference = np.abs(_ours(path).to_numpy() - _pandas(path).to_numpy()).max()
    return Result(
        Side("wattsweep", "read_file on a synthetic 1-minute year, checked and put in UTC", ours),
        Side("pandas", "read_csv with its stamps parsed, left on the local clock", peer),
        ABOUT,
        f"values differ by at most {difference:.1g} kW",
    )


def ten_times_the_rows(_: Path) -> Result:
    with TemporaryDirectory() as folder:
        paths = [_write(folder, rows) for rows in (10 * MINUTES, MINUTES)]
        ten, one = best_of(*(_timer(partial(_ours, path)) for path in paths))
    return Result(
        Side("ten years", "read_file on ten synthetic 1-minute years, for each year", ten / 10),
        Side("one year", "the same on one", one),
        ABOUT,
        f"ten times the rows took {ten / one:.1f} times as long",
    )


CASES = {"ingest": beside_pandas, "ingest_scaling": ten_times_the_rows}
