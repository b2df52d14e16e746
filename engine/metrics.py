"""Figures of a simulated period: an array over scenarios, or one number for them all."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Floats, add_up, ratio
from .battery import Batteries
from .meter import ABOVE_SQUARED, STEPS_ABOVE
from .readings import Readings
from .simulate import Outcome
from .site import Site


def energy_metrics(site: Site, batteries: Batteries, outcome: Outcome) -> dict[str, Any]:
    step_h, readings = site.clock.step_h, outcome.readings
    load_kwh, pv_kwh = site.load_kw.sum() * step_h, site.pv_kw.sum() * step_h
    import_kwh, export_kwh = add_up(readings.import_kwh()), add_up(readings.export_kwh())
    drawn_kwh = outcome.discharge_kwh / batteries.discharge_efficiency
    if outcome.wear is not None:
        drawn_kwh = outcome.wear.drawn_kwh
    return {
        "load_kwh": load_kwh,
        "pv_kwh": pv_kwh,
        "import_kwh": import_kwh,
        "export_kwh": export_kwh,
        "curtailed_kwh": outcome.curtailed_kwh,
        "charge_kwh": outcome.charge_kwh,
        "discharge_kwh": outcome.discharge_kwh,
        "shifted_kwh": outcome.shifted_kwh,
        "stored_change_kwh": outcome.stored_change_kwh,
        "peak_import_kw": readings.peak_kw().max(axis=0),
        "cycles": ratio(drawn_kwh, batteries.energy_kwh),
        # A battery that trades with the grid can export more than the PV makes, or import more
        # than the load uses, which would take these shares below zero.
        "self_consumption": np.clip(1 - ratio(export_kwh + outcome.curtailed_kwh, pv_kwh), 0, 1),
        "self_sufficiency": np.clip(1 - ratio(import_kwh, load_kwh), 0, 1),
    }


def wear_metrics(batteries: Batteries, outcome: Outcome) -> dict[str, Any]:
    """NaN without physics, or without a battery."""
    names, wear = ("calendar_fade", "cycle_fade", "peak_cell_temperature_c"), outcome.wear
    if wear is None:
        return dict.fromkeys(names, np.nan)
    figures = wear.calendar_fade, wear.cycle_fade, wear.hottest_c
    return dict(zip(names, np.where(batteries.energy_kwh > 0, figures, np.nan), strict=True))


def limit_metrics(site: Site, outcome: Outcome, baseline: Outcome) -> dict[str, Any]:
    """By how much the limits were missed. Less than a solver's rounding counts as nothing."""
    names = "shortfall_kwh", "shortfall_kw", "baseline_shortfall_kwh", "reserve_shortfall_kwh"
    if site.limits is None:
        return dict.fromkeys(names, 0.0) | {"limits_met": np.ones(outcome.readings.scenarios, bool)}
    missed_by = np.broadcast_arrays(
        outcome.over_limit_kwh,
        outcome.readings.peak_kw().max(axis=0) - site.limits.import_kw,
        baseline.over_limit_kwh,
        outcome.reserve_shortfall_kwh,
    )
    shortfalls = dict(
        zip(names, np.where(np.greater(missed_by, 1e-5), missed_by, 0.0), strict=True)
    )
    missed = shortfalls["shortfall_kw"] + shortfalls["reserve_shortfall_kwh"]
    return shortfalls | {"limits_met": missed == 0}


def peak_metrics(outcome: Outcome, baseline: Outcome) -> dict[str, Any]:
    """Jankowiak et al., table 1, whose sigmoid takes 10 * m4. NaN without a threshold."""
    names = "m1", "m2", "m3", "m4", "m_mean"
    if not outcome.tariff.thresholds_kw:
        return dict.fromkeys(names, np.nan)
    (threshold_kw,) = outcome.tariff.thresholds_kw

    def relative(read: Callable[[Readings], Floats]) -> Floats:
        return ratio(add_up(read(outcome.readings)), add_up(read(baseline.readings)))

    m1 = relative(lambda readings: readings.at_threshold(threshold_kw, ABOVE_SQUARED))
    m2 = relative(lambda readings: readings.at_threshold(threshold_kw, STEPS_ABOVE))
    m3, m4 = 1 - relative(Readings.export_kwh), relative(Readings.import_kwh) - 1
    mean = ((1 - m1) + (1 - m2) + m3 + (1 - np.tanh(5 * m4)) / 2) / 4
    return dict(zip(names, (m1, m2, m3, m4, mean), strict=True))


def carbon_metrics(outcome: Outcome, baseline: Outcome) -> dict[str, Any]:
    """NaN without a carbon series. An export is taken to displace the grid's mix of its time."""
    names = "emissions_kg", "avoided_emissions_kg", "emissions_change_kg"
    carbon = outcome.tariff.carbon
    if carbon is None:
        return dict.fromkeys(names, np.nan)
    (caused, avoided), (was_caused, was_avoided) = (
        (add_up(each.readings.imports_at(carbon)), add_up(each.readings.exports_at(carbon)))
        for each in (outcome, baseline)
    )
    change = (caused - avoided) - (was_caused - was_avoided)
    return dict(zip(names, (caused, avoided, change), strict=True))
