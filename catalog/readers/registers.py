"""A meter's running total, into the energy of each step."""

import numpy as np

from ..errors import CatalogError
from ..series import Floats, timestamp

# A rise this many times the usual one is another meter's reading, not a step's energy.
_LEAP = 1000


def refuse_running_total(grid: Floats, label: str) -> None:
    changes = np.diff(grid[~np.isnan(grid)])
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    if len(changes) >= 48 and rises > 20 * falls and (rises > len(changes) / 4 or rises > 48):
        raise CatalogError(
            f"{label} hardly ever falls, so it looks like a meter's running total. "
            "Give --cumulative, or the energy used in each step."
        )


def differences(grid: Floats, start_s: int, step_s: int, label: str, notes: list[str]) -> Floats:
    """The rise from each reading to the next, NaN beside a missing reading and at a reset."""
    known = np.flatnonzero(~np.isnan(grid))
    changes, strides = np.diff(grid[known]), np.diff(known)
    rates, falls = changes / strides, np.flatnonzero(changes < 0)

    def when(change: int) -> str:
        return f"{timestamp(start_s + known[change + 1] * step_s):%Y-%m-%d %H:%M} UTC"

    # A reading that drops out and comes back would otherwise count the whole register as use.
    if len(falls) and rates.max() > -changes[falls].max() / 2:
        raise CatalogError(
            f"{label} falls at {when(falls[changes[falls].argmax()])}, and not as at a reset. "
            "Blank the faulty readings, or leave out --cumulative if it is not a running total."
        )
    if (rates > 0).any() and rates.max() > _LEAP * np.median(rates[rates > 0]):
        raise CatalogError(
            f"{label} leaps at {when(int(rates.argmax()))}. Blank the reading if it is faulty, "
            "or split the file there if the meter was changed."
        )
    if len(falls):
        notes.append(
            f"{len(falls)} reset(s) or roll-over(s) taken as gaps, the first at {when(falls[0])}"
        )
    if unplaced := changes[(strides > 1) & (changes > 0)].sum():
        notes.append(f"the register rose by {unplaced:g} during gaps, which the total leaves out")
    energy = np.diff(grid)
    if not (energy >= 0).any():
        raise CatalogError(f"{label} has no two readings a step apart. Check --column.")
    return np.where(energy < 0, np.nan, energy)
