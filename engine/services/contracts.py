"""Contracts that pay for power held ready (Elkazaz et al., sections 5 and 6)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..battery import Batteries
from ..reserves import within_power, within_socs
from ..site import Site
from .endurance import sustained_kw

_ROUNDING = 1e-12


class Kept(NamedTuple):
    """What the owner's reserves keep from a service at some of its steps. See `Limits`."""

    free_share: float = 1.0
    reserved_kw: float = 0.0
    soc_floor: float = 0.0
    soc_ceiling: float = 1.0


class Caps(NamedTuple):
    """The most kW that each thing lets each battery contract."""

    offer: Floats
    inwards: Floats  # the connection's headroom
    outwards: Floats
    reserved_power: Floats
    energy: Floats  # were none reserved
    reserved_energy: Floats

    @property
    def least_kw(self) -> Floats:
        return np.min(self, axis=0)


def flow_range_kw(site: Site) -> tuple[float, float]:
    """The lowest and the highest grid flow to which a battery may take the site when called."""
    limits, connection = site.limits, site.connection
    return (
        -connection.export_kw if limits is None or limits.battery_export else 0.0,
        connection.import_kw if limits is None or limits.grid_charging else 0.0,
    )


@dataclass(frozen=True, eq=False)
class Contract:
    """A battery offers a share of its power, as far as it could deliver at every step on call."""

    on_call: Flags
    power_share: float
    duration_hours: float
    soc_min: float  # while it is on call
    soc_max: float | None  # None if it only ever discharges
    minimum_kw: float = 0.0
    kept: tuple[Kept, ...] = (Kept(),)  # each that occurs while it is on call
    stands_by: bool = True  # false if dispatch need leave it no headroom, as when it delivers

    def contracted_kw(self, site: Site, batteries: Batteries) -> Floats:
        return self.eligible_kw(self.caps(site, batteries))

    def eligible_kw(self, caps: Caps) -> Floats:
        """The least of the caps, or zero for a battery that cannot reach `minimum_kw`."""
        kw = caps.least_kw
        return np.where(kw >= self.minimum_kw * (1 - _ROUNDING), kw, 0.0)

    def caps(self, site: Site, batteries: Batteries) -> Caps:
        inwards, outwards = self.headroom_kw(site)
        powers = {(each.free_share, each.reserved_kw) for each in self.kept}
        ranges = {(each.soc_floor, each.soc_ceiling) for each in self.kept} - {(0.0, 1.0)}
        lasting_kw = self._lasting_kw(batteries)
        narrowed = [self._lasting_kw(within_socs(batteries, *socs)) for socs in ranges]
        if any(each[2:] == (0.0, 1.0) for each in self.kept):
            narrowed.append(lasting_kw)
        reserved_kw = np.min(narrowed, axis=0)
        return Caps(
            self.power_share * self._rating_kw(batteries),
            np.full(len(batteries), inwards),
            np.full(len(batteries), outwards),
            np.min([self._rating_kw(within_power(batteries, *each)) for each in powers], axis=0),
            np.maximum(lasting_kw, reserved_kw),
            reserved_kw,
        )

    def headroom_kw(self, site: Site) -> tuple[float, float]:
        """The least that the connection has to spare on call, inwards and outwards."""
        lowest, highest = flow_range_kw(site)
        net_kw = site.net_kw[self.on_call]
        inwards = np.inf if self.soc_max is None else highest - net_kw.max(initial=-np.inf)
        return max(inwards, 0.0), max(net_kw.min(initial=np.inf) - lowest, 0.0)

    def unreserved(self, batteries: Batteries) -> Batteries:
        """The batteries within the range that a call may use at every step."""
        floor = max(each.soc_floor for each in self.kept)
        return within_socs(batteries, floor, min(each.soc_ceiling for each in self.kept))

    def _rating_kw(self, batteries: Batteries) -> Floats:
        if self.soc_max is None:
            return batteries.discharge_kw
        return np.minimum(batteries.charge_kw, batteries.discharge_kw)

    def _lasting_kw(self, batteries: Batteries) -> Floats:
        """What lasts `duration_hours` down from the held `soc_min`, and up from `soc_max`."""

        def from_soc(soc: float, charging: bool) -> Floats:
            start = np.clip(soc, batteries.soc_min, batteries.soc_max)
            return sustained_kw(
                replace(batteries, soc_initial=start), self.duration_hours, charging
            )

        kw = from_soc(self.soc_min, False)
        return kw if self.soc_max is None else np.minimum(kw, from_soc(self.soc_max, True))
