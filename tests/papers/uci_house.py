"""Write the UCI house's readings as a CSV that `wattsweep ingest` reads.

The download is a zip, with dates and times in separate columns and years in two styles.
Usage: python -m tests.papers.uci_house ZIP CSV
"""

import sys

import numpy as np
import pandas as pd


def measured_kw(archive):
    table = pd.read_csv(archive, usecols=["Date", "Time", "Global_active_power"], na_values="?")
    days = {text: pd.to_datetime(text, dayfirst=True) for text in table.Date.unique()}
    times = {text: pd.Timedelta(text) for text in table.Time.unique()}
    stamps = table.Date.map(days) + table.Time.map(times)
    return pd.Series(table.Global_active_power.to_numpy(), stamps).dropna()


def write_csv(archive, target):
    load = measured_kw(archive)
    stamps = np.datetime_as_string(load.index.to_numpy(), "s", "UTC")
    pd.DataFrame({"time": stamps, "load": load.to_numpy()}).to_csv(target, index=False)


if __name__ == "__main__":
    write_csv(*sys.argv[1:])
