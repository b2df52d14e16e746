"""The eight offices of Georgakarakos et al. (2021), Tables 2 and 3."""

from itertools import product
from typing import NamedTuple


class Fabric(NamedTuple):
    """What the offices differ in. Each field is a key of the thermal model."""

    wall_u: float
    roof_u: float
    floor_u: float
    window_u: float
    glazing_share: float
    infiltration_ach: float
    mass_kj_per_m2k: float
    night_cooling: bool


def _office(weight: str, standard: str, glazing: int) -> Fabric:
    part_l, heavy = standard == "L", weight == "Hw"
    window_u = {30: (2.2, 1.6), 80: (1.3, 0.8)}[glazing][0 if part_l else 1]
    wall_u, roof_u, floor_u = (0.35, 0.25, 0.25) if part_l else (0.26, 0.18, 0.22)
    # The paper has only words for these. Leaks are 7 % of a poor 7 and a medium 3.5 air changes
    # an hour at 50 Pa; the masses are ISO 13790's heavy and light classes.
    leaks, mass = 0.5 if part_l else 0.25, 260.0 if heavy else 110.0
    return Fabric(wall_u, roof_u, floor_u, window_u, glazing / 100, leaks, mass, heavy)


OFFICES = {
    f"{weight}{standard}{glazing}": _office(weight, standard, glazing)
    for weight, standard, glazing in product(("Hw", "Lw"), "LB", (30, 80))
}
