"""One rating's integral, for some sections under some plans. A study is one section, and a forecast the empty plan.

A *cell* is one section, or *row*, at one moment. A *figure* is what is asked of some cells' `Spans`.
"""

import functools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.network import SharedError
from pavopt.condition.ratings.covering import Covering, Figure
from pavopt.condition.ratings.effects import Effects
from pavopt.condition.ratings.spans import Spans
from pavopt.condition.ratings.stretches import Moments, Stretches, distinct
from pavopt.condition.ratings.wear import Start, Wear
from pavopt.condition.treatments import Schedule

ByCell = Callable[[Array, Array], Array]  # from some cells' moments and rows


class Roads(NamedTuple):
    """What one rating sets out from, by row."""

    start: Start  # in year 0
    pace: Array  # what its factors multiply the pace of a new surface by
    log_std: Array  # its own, or NaN
    unknown_until: Array  # the last year in which works would cover a road that nothing is known of; or −∞

    def take(self, rows: Array) -> "Roads":
        return Roads(self.start.take(rows), self.pace[rows], self.log_std[rows], self.unknown_until[rows])


def _faster(wear: Wear, error: SharedError | None) -> float:
    """What an error that all sections share multiplies their pace by."""
    if error is None:
        return 1.0
    return float(np.exp(error.pace * np.sqrt(wear.shared.pace**2 + wear.shared.group**2 / error.groups)))


def _shift(spans: Spans, error: SharedError | None) -> Array | float:
    """And what it adds to their readings: two surveys' shifts, and the years' hardness in between."""
    if error is None:
        return 0.0
    shared = spans.wear.shared
    return np.asarray(
        spans.wear.curve.trend * error.level * np.sqrt(2 * shared.shift**2 + spans.elapsed * shared.yearly**2)
    )


class RatingIntegral:
    def __init__(self, effects: Effects, roads: Roads, schedule: Schedule, moments: Moments) -> None:
        self.effects, self.wear, self.roads = effects, effects.wear, roads
        self.stretches = Stretches(schedule, effects, moments)
        # Once renewed, rows differ only by these, so those of one sort share their starts.
        self._examples, self._sort = distinct(roads.pace, np.nan_to_num(roads.log_std, nan=-1))

    @property
    def is_common(self) -> Array:
        """By moment: whether it is the same for every row."""
        return np.asarray((self.stretches.origin > 0) & ~self.stretches.remembers & (len(self._examples) == 1))

    def renewed(
        self, origin: int, before: Array | float, pace: Array, log_std: Array, past_seals: Array | float
    ) -> Start:
        """From one origin, for roads with that rating before it. The last three are as in `Roads`."""
        treatment, share, carry = (column[origin] for column in self.stretches.origins)
        start = self.effects.renewals[int(treatment)].start(self.wear, before, share * carry**past_seals)
        log_std = np.where(np.isnan(log_std), start.log_std, log_std)
        return start._replace(pace=start.pace * pace, log_std=log_std, past_seals=past_seals)

    @functools.cached_property
    def _starts(self) -> Array:
        """Each row's in year 0, and then for each later origin, each sort's."""
        own = self.roads.pace[self._examples], self.roads.log_std[self._examples], 0.0
        later = (self.renewed(origin, 0.0, *own) for origin in range(1, len(self.stretches.origins.treatment)))
        return np.vstack([start.packed() for start in (self.roads.start, *later)])

    def spans_from(self, starts: Array, start: Array, span: Array, faster: float = 1.0) -> Spans:
        stretches, effects = self.stretches, self.effects
        tables = stretches.span_years, stretches.span_pace * faster, stretches.span_seals
        return Spans(self.wear, starts, *tables, start, span, effects.gain_tables, effects.reorders)

    def spans(self, moments: Array, rows: Array, faster: float = 1.0) -> Spans:
        """For cells whose stretch has forgotten what it covers. `faster` multiplies every pace."""
        origin = self.stretches.origin[moments]
        renewed = len(self._sort) + (origin - 1) * len(self._examples) + self._sort[rows]
        return self.spans_from(self._starts, np.where(origin == 0, rows, renewed), self.stretches.span[moments], faster)

    @functools.cached_property
    def covering(self) -> Covering:
        return Covering(self)

    def _by_memory(self, moments: Array, rows: Array, forgetful: ByCell, remembering: ByCell) -> Array:
        """Each cell's figure, by the way that suits its stretch."""
        remembers = self.stretches.remembers[moments]
        if not remembers.any():
            return forgetful(moments, rows)
        of_remembering = remembering(moments[remembers], rows[remembers])
        figures = np.empty((len(moments), *of_remembering.shape[1:]))
        figures[remembers] = of_remembering
        figures[~remembers] = forgetful(moments[~remembers], rows[~remembers])
        return figures

    def mean(self, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        faster = _faster(self.wear, error)

        def mean(spans: Spans) -> Array:
            return spans.mean() + _shift(spans, error)

        return self._by_memory(
            moments,
            rows,
            lambda moments, rows: mean(self.spans(moments, rows, faster)),
            lambda moments, rows: self.covering.mixed(("mean", error), mean, moments, rows, faster)[:, 0],
        )

    def quantiles(self, moments: Array, rows: Array, scores: Array) -> Array:
        """As `Spans.quantiles`."""
        return self._by_memory(
            moments,
            rows,
            lambda moments, rows: self.spans(moments, rows).quantiles(scores),
            lambda moments, rows: self.covering.quantiles(moments, rows, scores),
        )

    def _scores(
        self, name: Hashable, scores: Figure, moments: Array, rows: Array, faster: float, short_of: float | None = None
    ) -> Array:
        """Scores cannot be mixed, but their chances can."""

        def mixed(moments: Array, rows: Array) -> Array:
            chances = self.covering.mixed(name, lambda spans: ndtr(scores(spans)), moments, rows, faster, short_of)
            kernel.to_normal_scores(chances.ravel())
            return chances[:, 0]

        return self._by_memory(moments, rows, lambda moments, rows: scores(self.spans(moments, rows, faster)), mixed)

    def reaching(self, moments: Array, rows: Array, value: float, error: SharedError | None = None) -> Array:
        """As `Spans.reaching`."""

        def scores(spans: Spans) -> Array:
            return spans.reaching(value - _shift(spans, error))

        return self._scores(("reaching", value, error), scores, moments, rows, _faster(self.wear, error))

    def ever_reaching(self, moments: Array, rows: Array, value: float) -> Array:
        """The same at any time in the cell's stretch, for a road that had not reached it before."""
        return self._scores(("ever", value), lambda spans: spans.ever_reaching(value), moments, rows, 1.0, value)
