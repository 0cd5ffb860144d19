"""The integral of one rating over its score. A *span* is some years with any seals in them, from one `Start`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array, dense, slices
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.wear import EDGE, NEAR_BEST, Start, Wear

NODES = np.linspace(-4, 4, 33)  # of the score
_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
QUANTILES = np.array([-EDGE, 0, EDGE])  # the scores of p10, p50 and p90, for a rating that rises
_FINE = np.linspace(-4, 4, 257)
_FINE_CHANCES = np.diff(ndtr(np.r_[-np.inf, _FINE[1:-1], np.inf]))
_NO_GAINS = np.empty((0, 2, 1))
_HEAD_START = Start._fields.index("head_start")


class Seals(NamedTuple):
    """Each is (spans, most), in order of time."""

    year: Array  # from the span's beginning
    table: Array  # among the gains' tables, or −1 for a constant gain
    size: Array  # that gain, or what multiplies the table's; 0 after the last seal
    carry: Array  # what multiplies that again for each of `Start.past_seals`


def law_for_kernel(wear: Wear) -> tuple[Array, Array]:
    """The curve, and the other fields of `Wear` in curve.h."""
    low, high = wear.bounds
    ends = [-np.inf if low is None else low, np.inf if high is None else high]
    age = wear.effects.get("age")
    of_age = [age.low, age.high, age.offset, age.centre] if age else [1, 1, 0, 0]
    fade = NEAR_BEST * (wear.noise.worst - wear.noise.best) if wear.noise and wear.noise.fades else 0
    terms = [wear.curve.trend, *ends, wear.shared.pace, wear.noise is not None, *of_age, fade]
    return np.array([wear.curve.age, wear.curve.rating], dtype=float), np.array(terms, dtype=float)


@dataclass(frozen=True)
class Spans:
    """Some cells, each of which follows one of the `starts` over one of the spans."""

    wear: Wear
    starts: Array  # as `Start.packed` gives them
    years: Array  # (spans,)
    pace: Array  # (spans,): what multiplies the start's
    seals: Array  # (spans, most, 4): the fields of `Seals`
    start: Array  # (cells,)
    span: Array  # (cells,)
    gain_tables: Array
    is_reordered: bool = False  # a seal may have put a road with a higher score ahead of one with a lower

    @classmethod
    def left_alone(cls, wear: Wear, start: Start, years: ArrayLike) -> "Spans":
        """A cell for each pair of a start and some years, with no works. The two broadcast together."""
        starts, years = start.packed(), np.array(years, dtype=float).ravel()
        first, span = (np.array(x) for x in np.broadcast_arrays(np.arange(len(starts)), np.arange(len(years))))
        return cls(wear, starts, years, np.ones(len(years)), np.empty((len(years), 0, 4)), first, span, _NO_GAINS)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, cells: Array | slice) -> "Spans":
        return replace(self, start=self.start[cells], span=self.span[cells])

    @property
    def elapsed(self) -> Array:
        """The years since each cell's start."""
        return np.maximum(self.starts[self.start, _HEAD_START] + self.years[self.span], 0)

    def _follow(self, out: Array, scores: Array | None = None, weights: Array | None = None) -> Array:
        if len(self):
            tables = self.gain_tables, self.starts, self.years, self.pace, self.seals
            kernel.follow_cells(
                *law_for_kernel(self.wear), *tables, self.start, self.span, out.ravel(), scores, weights
            )
        return out

    def mean(self) -> Array:
        if self.is_reordered:  # the reading then has steps, which few nodes would blur
            return self._follow(np.empty(len(self)), (_FINE[None, 1:] + _FINE[:-1]) / 2, _FINE_CHANCES)
        return self._follow(np.empty(len(self)), NODES[None], _WEIGHTS)

    def readings(self, scores: Array) -> Array:
        """(cells, scores): of the roads with those scores, which are (scores,) or (cells, scores)."""
        scores = np.ascontiguousarray(np.atleast_2d(scores), dtype=float)
        return self._follow(np.empty((len(self), scores.shape[1])), scores)

    def quantiles(self, scores: Array) -> Array:
        """(cells, scores): the ratings that the share Φ(score) of roads are no worse than."""
        if not self.is_reordered:
            return self.readings(scores)
        quantiles, trend = np.empty((len(self), len(scores))), self.wear.curve.trend
        for cells in slices(len(self), 2**12):
            wear = trend * self.take(cells).readings((_FINE[1:] + _FINE[:-1]) / 2)
            order = np.argsort(wear, axis=1)
            levels = _FINE_CHANCES[order].cumsum(axis=1) - _FINE_CHANCES[order] / 2
            rows = np.arange(len(wear))[:, None]  # added to the levels, they make one table of all the cells
            wanted = np.clip(ndtr(scores), levels[:, :1], levels[:, -1:])
            quantiles[cells] = trend * np.interp(rows + wanted, (rows + levels).ravel(), wear[rows, order].ravel())
        return quantiles

    def reaching(self, values: Array | float) -> Array:
        """The score from which each cell is at its value or past it. Φ of that is the chance of being short of it."""
        values = dense(values, (len(self),)).copy()
        if not self.is_reordered:
            return self._follow(values)
        for cells in slices(len(self), 2**12):
            excess = self.wear.curve.trend * (self.take(cells).readings(_FINE) - values[cells, None])
            low, high = np.minimum(excess[:, :-1], excess[:, 1:]), np.maximum(excess[:, :-1], excess[:, 1:])
            short = np.where(high < 0, 1, (-low / np.maximum(high - low, 1e-300)).clip(0, 1))
            values[cells] = ndtri((short @ _FINE_CHANCES / _FINE_CHANCES.sum()).clip(0, 1))
        return values

    def ever_reaching(self, value: float) -> Array:
        """The same, at any time in the span. A road is at its worst at the end, or just before a seal."""
        scores, seals = self.reaching(value), Seals(*np.moveaxis(self.seals, 2, 0))
        for seal, (years, size) in enumerate(zip(seals.year.T, seals.size.T, strict=True)):
            cells = np.flatnonzero(((size > 0) & (years > 0))[self.span])
            earlier = np.ascontiguousarray(self.seals[:, :seal])
            until_then = replace(self.take(cells), years=np.ascontiguousarray(years), seals=earlier)
            scores[cells] = np.minimum(scores[cells], until_then.reaching(value))
        return scores

    def without_error(self) -> "Spans":
        """For the roads' own ratings, in place of what a survey would read."""
        if self.wear.noise is None:
            return self
        used, start = np.unique(self.start, return_inverse=True)
        starts = Start(*self.starts[used].T)
        lasting = np.sqrt(1 - starts.fresh)
        starts = starts._replace(better=starts.better * lasting, worse=starts.worse * lasting)
        return replace(self, starts=starts.packed(), start=start)
