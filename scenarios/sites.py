"""From a building to its load and PV on the study's calendar."""

import numpy as np

from ..engine.arrays import Floats
from ..engine.site import Site
from .inputs import Inputs
from .pv import Array
from .schema.buildings import Building, MeasuredLoad, MeasuredPv, ModelledPv


def _load_kw(load: MeasuredLoad, inputs: Inputs, notes: list[str]) -> Floats:
    values, more = inputs.aligned(load)
    notes += more
    if load.annual_kwh is None:
        return values["value"] * load.scale
    calendar = inputs.calendar
    yearly_kwh = values["value"].sum() * calendar.clock.step_h / calendar.years
    return values["value"] * (load.annual_kwh / yearly_kwh)


def _pv_kw(pv: MeasuredPv | ModelledPv | None, inputs: Inputs, notes: list[str]) -> Floats:
    if pv is None:
        return np.zeros(inputs.calendar.clock.steps)
    if isinstance(pv, ModelledPv):
        array = Array(pv.tilt, pv.azimuth, pv.losses, pv.dc_ac_ratio)
        (values, more), scale = inputs.aligned(pv.weather, array), pv.kwp
    else:
        values, more = inputs.aligned(pv)
        scale = 1.0 if pv.kwp is None or pv.measured_kwp is None else pv.kwp / pv.measured_kwp
    notes += more
    return values["value"] * scale


def build_site(building: Building, inputs: Inputs) -> tuple[Site, list[str]]:
    """The site, and notes on what was done to its data."""
    notes: list[str] = []
    load_kw, pv_kw = _load_kw(building.load, inputs, notes), _pv_kw(building.pv, inputs, notes)
    return Site(inputs.calendar.clock, load_kw, pv_kw), notes
