"""A study as plain dicts and lists, with marks on the values that vary."""

import re
from copy import deepcopy
from typing import NamedTuple

import yaml


class Number(float):
    """A number that could be any other from `low` to `high`, and so an axis or a distribution."""

    low: float
    high: float
    digits: int

    @classmethod
    def draw(cls, rng, low, high, digits):
        number = cls(round(rng.uniform(low, high), digits))
        number.low, number.high, number.digits = low, high, digits
        return number

    def another(self, rng):
        return self.draw(rng, self.low, self.high, self.digits)


class Word(str):
    """A word that could be any other of `words`, and so an axis."""

    words: tuple[str, ...]

    @classmethod
    def draw(cls, rng, words):
        word = cls(rng.choice(words))
        word.words = words
        return word

    def another(self, rng):
        return self.draw(rng, self.words)


class Axis(list):
    """A list that makes an axis."""


class Sampled(dict):
    """A distribution, and the number that it took the place of."""

    plain: Number


def walk(part, path=()):
    """Each (path, holder, key) below `part`. It does not look inside an axis or a distribution."""
    if isinstance(part, Axis | Sampled) or not isinstance(part, dict | list):
        return
    for key in list(part) if isinstance(part, dict) else range(len(part)):
        yield (*path, key), part, key
        yield from walk(part[key], (*path, key))


def places(part, kind):
    return [place for place in walk(part) if isinstance(place[1][place[2]], kind)]


def varies(part):
    return bool(places([part], Axis | Sampled))


def is_sampled(part):
    return bool(places([part], Sampled))


def as_list(value):
    return [] if value is None else value if isinstance(value, list) else [value]


def first(value):
    """One value in place of an axis or a distribution."""
    if isinstance(value, Sampled):
        return value.plain
    return value[0] if isinstance(value, Axis) else value


def pinned(study, keep=()):
    """A copy with no axis or distribution, but for the keys in `keep`."""
    study = deepcopy(study)
    for path, holder, key in places(study, Axis | Sampled):
        if not (path[0] == "battery" and key in keep):
            holder[key] = first(holder[key])
    return study


def strategies(study):
    """Each listed strategy's (kind, keys), by name."""
    listed = (next(iter(strategy.items())) for strategy in study["strategies"])
    return {keys["name"]: (kind, keys) for kind, keys in listed}


def simulated(kind, keys):
    """The (kind, keys) that a strategy runs: its own, or the options of `best_each_year`."""
    if kind != "best_each_year":
        return [(kind, keys)]
    return [next(iter(option.items())) for option in keys["of"]]


def every_strategy(study):
    return [own for listed in strategies(study).values() for own in simulated(*listed)]


def products(study):
    """Each battery's keys with those that it inherits, by name; None names a grid of sizes."""
    shared = {key: value for key, value in study["battery"].items() if key != "products"}
    return {
        name: shared | own for name, own in study["battery"].get("products", {None: {}}).items()
    }


def buys_pv(study):
    return study.get("finance", {}).get("investment") == "pv_and_battery"


def baseline_rates(study, tariff):
    baseline = study["tariffs"][tariff].get("baseline")
    if isinstance(baseline, str):
        baseline = {k: v for k, v in study["tariffs"][baseline].items() if k != "baseline"}
    return deepcopy(baseline)


class Swept(NamedTuple):
    """An axis, which multiplies only the member that it is written in."""

    section: str  # the column that names the member, or `finance`
    member: str | None
    path: tuple
    values: Axis

    @property
    def column(self):
        """As docs/studies.md names it."""
        path = [part for part in self.path if part not in STRATEGY_KINDS]
        name = re.sub("^charges_", "charge_", "_".join(map(str, path)))
        return {"energy_kwh": "battery_kwh", "power_kw": "battery_kw"}.get(name, name)

    def applies_to(self, row):
        return self.member is None or row[self.section] == self.member


STRATEGY_KINDS = (
    *("none", "self_consumption", "time_of_use", "e7", "e5", "e0", "grid_limit"),
    *("soc_reference", "peak_shaving", "hybrid", "predictive", "optimal"),
)


def axes(study):
    sections = {
        "building": study["buildings"],
        "battery": products(study),
        "strategy": {name: keys for name, (_, keys) in strategies(study).items()},
        "tariff": study["tariffs"],
        "finance": {None: study.get("finance")},
    }
    return [
        Swept(section, name, path, holder[key])
        for section, members in sections.items()
        for name, member in members.items()
        for path, holder, key in places(member, Axis)
    ]


def _plain(part):
    if isinstance(part, dict):
        return {key: _plain(value) for key, value in part.items()}
    if isinstance(part, list):
        return [_plain(value) for value in part]
    return float(part) if isinstance(part, float) else str(part) if isinstance(part, str) else part


def as_yaml(study):
    """`monte_carlo` is left out of a study that has nothing to sample."""
    keys = {key: part for key, part in study.items() if key != "monte_carlo" or is_sampled(study)}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        _plain(keys), None, dumper, sort_keys=False, default_flow_style=None, width=100
    )
    return f"# Generated, on synthetic data.\n{text}"
