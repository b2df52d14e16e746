"""What a real controller captures of the optimum. Exits 1 if a target is missed."""

import argparse
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from tests.cases import planned, run
from wattsweep.catalog import Catalog
from wattsweep.engine.battery import Batteries
from wattsweep.engine.billing.tariff import Tariff
from wattsweep.engine.dispatch.optimal import Optimal
from wattsweep.engine.dispatch.predictive.controller import Predictive
from wattsweep.engine.simulate import simulate
from wattsweep.engine.site import Site
from wattsweep.scenarios.schema.strategies import PredictiveSpec
from wattsweep.scenarios.simulation.input_cache import InputCache, Key, SiteKey

from ..measure import best_of, cpu_seconds
from . import beside_sam, homes, paper, suite

STRATEGIES = ["predictive", {"predictive": {"name": "perfect", "forecast": "perfect"}}, "optimal"]


def show(title: str, table: pd.DataFrame, form: str = "{:.1%}") -> None:
    print(f"\n{title}\n{table.to_string(float_format=form.format)}", flush=True)


def met(target: str, holds: Any) -> bool:
    print(f"{'Met' if holds else 'MISSED'}: {target}")
    return bool(holds)


def summary(shares: pd.Series) -> pd.Series:
    figures = {"median": shares.median(), "tenth": shares.quantile(0.1), "least": shares.min()}
    return pd.Series(figures | {"cases": f"{len(shares)}", "lose money": f"{(shares < 0).sum()}"})


def the_suite(catalog: Catalog) -> bool:
    rows = pd.concat(run(suite.study_of(n, catalog, STRATEGIES), catalog) for n in suite.LOADS)
    rows["loads"] = rows.building.map(
        lambda name: "held out" if name in suite.HELD_OUT else "tuned"
    )
    real, perfect = (rows[rows.strategy == name] for name in ("predictive", "perfect"))
    for title, own in (("predictive", real), ("With a perfect forecast", perfect)):
        parts = {
            "all": own,
            **dict(list(own.groupby("loads"))),
            **dict(list(own.groupby("building"))),
        }
        show(title, pd.DataFrame({k: summary(v.optimal_share) for k, v in parts.items()}).T)
        show("Medians", own.pivot_table("optimal_share", "loads", "tariff", "median", margins=True))
    share, ideal = real.optimal_share, perfect.optimal_share
    return all(
        [
            met("median 80 %", share.median() >= 0.8),
            met("tenth percentile 60 %", share.quantile(0.1) >= 0.6),
            met("no case loses money", share.min() >= 0),
            met("perfect: median 97 %, least 85 %", ideal.median() >= 0.97 and ideal.min() >= 0.85),
        ]
    )


def the_homes(catalog: Catalog) -> bool:
    strategies = ["predictive", "self_consumption", "optimal"]
    rows = pd.concat(run(homes.study_of(n, catalog, strategies), catalog) for n in homes.HOMES)
    real = rows[rows.strategy == "predictive"]
    show("Homes", real.pivot_table("optimal_share", "building", ["export_price", "battery_kwh"]))
    show("All", rows.groupby("strategy").optimal_share.apply(summary).unstack())
    return met("homes: median 85 %", real.optimal_share.median() >= 0.85)


def _cases(name: str, catalog: Catalog) -> Iterator[tuple[str, int, Site, Tariff, Batteries]]:
    """A load's tariffs, without PV and with, and the two batteries."""
    cache = InputCache(planned(suite.study_of(name, catalog, ["predictive"]), catalog), catalog)
    for pv in range(2):
        for number, tariff in enumerate(suite.TARIFFS):
            site = cache.site_under(SiteKey(pv), Key(number), PredictiveSpec())[0]
            rates = cache.tariff_at(SiteKey(pv), Key(number)).built
            yield tariff, pv, site, rates, cache.batteries(range(2)).built.batteries


def _seconds(site: Site, tariff: Tariff, batteries: Batteries, strategy: Any) -> float:
    """For each battery. A copy of the site has none of an earlier call's work."""
    return cpu_seconds(lambda: simulate(replace(site), tariff, batteries, strategy)) / len(
        batteries
    )


def the_speed(catalog: Catalog) -> bool:
    rows = []
    for name in suite.HELD_OUT:
        for tariff, pv, site, rates, both in _cases(name, catalog):
            one = both[pv : pv + 1]
            if simulate(site, rates, one, Optimal()).method[0].startswith("highs"):
                continue  # which takes seconds, and would flatter the ratio
            timers = (partial(_seconds, site, rates, one, s) for s in (Predictive(), Optimal()))
            ours, bound = best_of(*timers)
            swept = _seconds(site, rates, one[[0] * 16], Predictive())
            rows.append((tariff, ours * 1e3, swept * 1e3, bound * 1e3, ours / bound))
    table = pd.DataFrame(rows, columns=["tariff", "alone", "in a sweep", "optimal", "ratio"])
    medians = table.groupby("tariff", sort=False).median()
    medians.loc["all"] = table.drop(columns="tariff").median()
    show(f"CPU ms for one battery's year: medians of {len(table)} cases", medians, "{:.1f}")
    print(f"The ratio is over 3 in {(table.ratio > 3).sum()}, and at most {table.ratio.max():.1f}.")
    return met("three times optimal's cost", table.ratio.median() <= 3)


def with_sam(catalog: Catalog) -> bool:
    found = {
        name: beside_sam.shares(site, rates, both[1:])
        for name in suite.HELD_OUT
        for tariff, pv, site, rates, both in _cases(name, catalog)
        if (tariff, pv) == ("monthly", 0)
    }
    show("Beside SAM: `monthly`, 400 kWh, no PV", pd.DataFrame(found))
    return True


def the_paper(catalog: Catalog) -> bool:
    found = {name: paper.findings(name, catalog) for name in suite.LOADS}
    show("The commercial paper's findings", pd.DataFrame(found))
    return True


PARTS: dict[str, Callable[[Catalog], bool]] = {
    "suite": the_suite,
    "homes": the_homes,
    "speed": the_speed,
    "sam": with_sam,
    "paper": the_paper,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.control", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    names = parser.parse_args().parts or PARTS
    if unknown := set(names) - set(PARTS):
        parser.error(f"no part is named {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as folder:
        return int(not all([PARTS[name](Catalog(folder)) for name in names]))


if __name__ == "__main__":
    sys.exit(main())
