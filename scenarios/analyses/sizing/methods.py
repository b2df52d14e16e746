"""Searches over battery energy, battery power and PV size, which see only a function to try."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np


class Size(NamedTuple):
    kwh: float
    rating: float  # kW, or the C-rate where the study gives that
    kwp: float


class Span(NamedTuple):
    low: float
    high: float

    def clip(self, value: float) -> float:
        return float(min(max(value, self.low), self.high))


class Space(NamedTuple):
    kwh: Span
    rating: Span
    kwp: Span
    by_c_rate: bool

    def clip(self, size: Sequence[float]) -> Size:
        return Size(*(span.clip(value) for span, value in zip(self[:3], size, strict=True)))


class Score(NamedTuple):
    loss: float  # to be made least; infinite where a limit is broken
    capital: float


Trial = Callable[[Sequence[Size]], list[Score]]

_SMALLEST = 1e-3  # of a span's top, where the span starts at zero
_AROUND = (0.5, 0.8, 1.0, 1.25, 2.0)
_HALVINGS = 14
_RESTARTS = 8


def _tiny(span: Span) -> float:
    return max(span.low, span.high * _SMALLEST)


def _along(span: Span, loss: Callable[[float], float], tolerance: float) -> float:
    from scipy.optimize import minimize_scalar

    if span.low == span.high:
        return span.low
    found = minimize_scalar(loss, bounds=span, options={"xatol": tolerance})
    return float(found.x)  # pyright: ignore[reportAttributeAccessIssue]


def _start(space: Space, trial: Trial, kwp: float) -> Size:
    """A rough best battery, from a few sizes and durations."""
    energies = [space.kwh.clip(space.kwh.high * share) for share in (1, 1 / 4, 1 / 16)]
    sizes = [
        space.clip((kwh, c_rate * (1 if space.by_c_rate else kwh), kwp))
        for kwh, c_rate in product(energies, (1 / 6, 1 / 2))
    ]
    (bare,), scores = trial([Size(0, 0, kwp)]), trial(sizes)
    if min(score.loss for score in scores) < bare.loss or not np.isfinite(bare.loss):
        held = any(np.isfinite(score.loss) for score in scores)
        largest = Size(space.kwh.high, space.rating.high, kwp)
        return sizes[np.argmin([score.loss for score in scores])] if held else largest

    # Nothing tried pays. The first kWh earn most, so see if a small battery of any duration does.
    kwh = space.kwh.clip(space.kwh.high / 64)

    def loss_on_capital(log_rating: float) -> float:
        (score,) = trial([space.clip((kwh, np.exp(log_rating), kwp))])
        return (score.loss - bare.loss) / max(score.capital - bare.capital, 1e-9)

    scale = 1 if space.by_c_rate else kwh
    ratings = Span(*np.log([space.rating.clip(scale * c_rate) for c_rate in (1 / 24, 4)]))
    return space.clip((kwh, np.exp(_along(ratings, loss_on_capital, 0.05)), kwp))


def least_loss(space: Space, trial: Trial) -> None:
    """Nelder-Mead on the logarithms of the free sizes. The caller keeps the best that is tried."""
    from scipy.optimize import minimize

    trial([Size(0, 0, kwp) for kwp in space.kwp])
    kwp = _along(space.kwp, lambda kwp: trial([Size(0, 0, kwp)])[0].loss, space.kwp.high / 500)
    free = [i for i, span in enumerate(space[:3]) if span.low < span.high]
    if space.kwh.high == 0 or space.rating.high == 0:
        return
    start = np.array(_start(space, trial, kwp))
    if not free:
        return
    spans = [space[:3][i] for i in free]
    bounds = np.log([(_tiny(span), span.high) for span in spans])
    first = np.log(np.maximum(start[free], [_tiny(span) for span in spans]))

    def loss(logs: np.ndarray) -> float:
        # Outside the bounds, the nearest size inside and a slope back: a clipped simplex goes flat.
        inside = np.clip(logs, *bounds.T)
        size = start.copy()
        size[free] = np.where(inside == bounds[:, 1], [s.high for s in spans], np.exp(inside))
        (score,) = trial([space.clip(size.tolist())])
        return min(score.loss, 1e30) + 0.02 * score.capital * float(np.abs(logs - inside).sum())

    reach = 0.5
    for _ in range(_RESTARTS):
        steps = np.where(first + reach > bounds[:, 1], -reach, reach)
        simplex = np.vstack([first, first + np.diag(steps)])
        options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": np.inf, "maxfev": 300}
        found = minimize(loss, first, method="Nelder-Mead", options=options)
        # A simplex can collapse on a crease. If one size alone can still improve, go on from there.
        nearby = found.x + np.vstack([np.eye(len(free)), -np.eye(len(free))]) * 0.03
        first, reach = min(nearby, key=loss), 0.1
        if loss(first) >= found.fun:
            break


def least_that_holds(space: Space, trial: Trial) -> None:
    """The least energy at the highest power, then the least power for that energy."""
    kwp = space.kwp.low

    def least(span: Span, size: Callable[[float], Size]) -> float | None:
        fails, holds = span
        if np.isinf(trial([size(holds)])[0].loss):
            return None
        if np.isfinite(trial([size(fails)])[0].loss):
            return fails
        for _ in range(_HALVINGS):
            middle = (fails + holds) / 2
            missed = np.isinf(trial([size(middle)])[0].loss)
            fails, holds = (middle, holds) if missed else (fails, middle)
        return holds

    if np.isinf(trial([Size(0, 0, kwp)])[0].loss):
        kwh = least(space.kwh, lambda kwh: Size(kwh, space.rating.high, kwp))
        if kwh is not None:
            least(space.rating, lambda rating: Size(kwh, rating, kwp))


def surface(space: Space, best: Size) -> list[Size]:
    """Sizes around the best, or across the spans where the best is no battery."""
    centre = best if best.kwh else Size(space.kwh.high / 2, space.rating.high / 2, best.kwp)
    sizes = [(centre.kwh * a, centre.rating * b, best.kwp) for a, b in product(_AROUND, repeat=2)]
    arrays = [best._replace(kwp=space.kwp.clip(best.kwp * share)) for share in _AROUND]
    return list(dict.fromkeys([*map(space.clip, sizes), *arrays]))
