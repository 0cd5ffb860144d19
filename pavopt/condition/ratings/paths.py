"""One rating's paths under a batch of schedules. A *stretch* lasts from year 0, or a reset, to the next reset."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.wear import Start, Wear

_FARTHEST = 8.0  # a score that is never reached
_GRID, _PASSES = np.linspace(0, 1, 17), 3
_INSTANT = 1e-9  # years


class Stretch(NamedTuple):
    """The arrays are (rows,), or one value for all."""

    surface: int  # on which it begins, which is also the number of its draw of scores
    laid: Array | float
    head_start: Array | float  # the years that it has travelled by then
    start: Start


def score_reaching(wear_at: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
    """The least score at which `wear_at` (..., scores) is 0 or more, by finer and finer grids. It must only rise."""
    low, width = np.full((*shape, 1), -_FARTHEST), 2 * _FARTHEST
    for done in range(_PASSES):
        excess = wear_at(low + width * _GRID)
        short = (excess < 0).sum(axis=-1, keepdims=True)
        if not done:
            beyond = np.where(short == 0, -np.inf, np.where(short == len(_GRID), np.inf, 0))
        cell, width = (short - 1).clip(0, len(_GRID) - 2), width * _GRID[1]
        low = low + cell * width
    below, above = (np.take_along_axis(excess, cell + side, -1) for side in (0, 1))
    return np.asarray(beyond + low + width * (below / np.minimum(below - above, -1e-300)).clip(0, 1))[..., 0]


class Moments:
    """Some moments (rows, moments) on a rating's paths, each with the stretch that it lies in."""

    def __init__(
        self, wear: Wear, stretches: Sequence[Stretch], seals: Array, gain: float, years: Array, surface: Array
    ) -> None:
        first = np.array([one.surface for one in stretches])
        own, rows = np.searchsorted(first, surface, "right") - 1, np.arange(len(seals))[:, None]

        def gathered(values: Sequence[Array | float]) -> Array:
            return np.array([np.broadcast_to(one, len(seals)) for one in values])[own, rows, None]

        self.wear, self.gain, self.draw = wear, gain, np.broadcast_to(first[own], (len(seals), own.shape[1]))
        self.start = Start(*map(gathered, zip(*(one.start for one in stretches), strict=True)))
        laid = gathered([one.laid for one in stretches])
        origin, years = laid - gathered([one.head_start for one in stretches]), np.atleast_3d(years)
        self.elapsed = np.maximum(years - origin, 0)
        self.seals = []  # whether each acts by then, and how far into the stretch it comes
        for sealed in np.sort(seals).T[..., None, None] if gain else ():
            if (acts := (sealed >= laid) & (sealed < years - _INSTANT)).any():
                self.seals.append((acts, np.where(acts, sealed - origin, 0)))
        self.middle = wear.curve.at(self._places(0.0)) if wear.noise else None

    def _places(self, scores: Array | float) -> Array:
        base = self.start.place
        for acts, elapsed in self.seals:
            place = base + self.wear.travel(self.start, elapsed, scores)
            base = base - acts * place.clip(0, self.gain)  # back along the curve, but not past its start
        return base + self.wear.travel(self.start, self.elapsed, scores)

    def readings(self, scores: Array) -> Array:
        """(rows, moments, scores)."""
        return self.wear.reading(self.start, self._places(scores), self.middle, scores)

    def excess(self, scores: Array, value: float) -> Array:
        """How far past the value, or short of it."""
        return self.wear.curve.trend * (self.readings(scores) - value)

    def reaching(self, value: float) -> Array:
        """The score from which a road is at that value or past it."""
        return score_reaching(lambda scores: self.excess(scores, value), self.draw.shape)
