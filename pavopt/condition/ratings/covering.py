"""The integral through works that remember the road that they cover.

What follows such works depends on the past only through the road's own rating just before them. So a cell has *shares*:
the chance that this rating was at each node of one grid. Any figure of the cell is then a mixture,

    figure[cell] = Σ over the nodes of  share[cell, node] · table[stretch, node]

and the table, which follows a road from each node, serves every section of one *sort*. The shares at the next such
works are a figure too, so a plan may have any number of them.
"""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.spans import Spans
from pavopt.condition.ratings.stretches import distinct
from pavopt.condition.ratings.wear import EDGE, Start

if TYPE_CHECKING:
    from pavopt.condition.ratings.integral import RatingIntegral, Roads

Figure = Callable[[Spans], Array]  # (cells,) or (cells, any)

_PACE_STEP, _LOG_STD_STEP = 0.01, 0.005  # of ln pace, and of a section's own scatter, from one sort to the next
_KEPT = 2**23  # values in the tables of one figure


class _Fineness(NamedTuple):
    nodes: int  # of the grid
    scores: Array  # between two of them, a road's rating is taken to lie evenly

    @property
    def levels(self) -> Array:
        return np.asarray(np.r_[0, ndtr(self.scores[1:-1]), 1])


_FINE = _Fineness(65, np.union1d(np.r_[-4.5, -3.5, np.linspace(-3, 3, 31), 3.5, 4.5], [-EDGE, EDGE]))  # for one road
_ROUGH = _Fineness(33, np.r_[-4, -3, np.linspace(-2.4, 2.4, 15), 3, 4])  # for a network


def _grid(knots: Array, nodes: int) -> Array:
    """The tables' knots, with about so many nodes in all. There are as many between any two."""
    steps = max(round((nodes - 1) / (len(knots) - 1)), 1)
    return np.interp(np.arange(steps * (len(knots) - 1) + 1) / steps, np.arange(len(knots)), knots)


def _distinct_pairs(first: Array, second: Array) -> tuple[Array, Array]:
    """As `distinct`, for whole numbers. A programme's pairs fill much of a small table, which is quicker to mark."""
    least = second.min()
    width = second.max() - least + 1
    keys = first * width + (second - least)
    if (size := keys.max() + 1) > 4 * len(keys):
        return distinct(keys)
    example = np.full(size, -1)
    example[keys] = np.arange(len(keys))
    is_used = example >= 0
    return example[is_used], (is_used.cumsum() - 1)[keys]


def _sorts(roads: "Roads") -> tuple[Array, Array]:
    """The pace, the log_std and the past seals of each sort (3, sorts), and each row's sort."""
    pace, log_std = roads.pace, roads.log_std
    if len(pace) > 1:
        pace = np.exp(np.round(np.log(pace) / _PACE_STEP) * _PACE_STEP)
        log_std = np.round(log_std / _LOG_STD_STEP) * _LOG_STD_STEP
    past_seals = np.broadcast_to(roads.start.past_seals, len(pace))
    examples, sort = distinct(pace, np.nan_to_num(log_std, nan=-1), past_seals)
    return np.array([pace, log_std, past_seals])[:, examples], sort


class Covering:
    """For the cells of an integral whose stretch remembers. `faster` multiplies every pace."""

    def __init__(self, integral: "RatingIntegral") -> None:
        self.integral, self.stretches, self.wear = integral, integral.stretches, integral.wear
        self.sorts, self.sort = _sorts(integral.roads)
        self._tables: dict[Hashable, dict[tuple[int, int], Array]] = {}

        renewals = [one for one in integral.effects.renewals.values() if one.remembers]
        knots = np.unique(np.concatenate([one.before for one in renewals]))
        self.fineness = _FINE if len(self.sort) == 1 else _ROUGH
        self.grid = _grid(knots, self.fineness.nodes)
        if len(self.sort) == 1:  # works in year 0 then cover just the rating that was given
            today = Spans.left_alone(self.wear, integral.roads.start, 0).readings(np.zeros(1))[0]
            self.grid = np.union1d(self.grid, today.clip(knots[0], knots[-1]))
        self.grid = self.grid[:: -(-len(self.grid) // kernel.LARGEST_GRID)].copy()

    def _from_nodes(self, stretch: Array, sort: Array, faster: float) -> Spans:
        """(pairs × nodes) cells, for some pairs of a stretch and a sort."""
        nodes, origin = len(self.grid), self.stretches.stretch_origin[stretch]
        examples, start = distinct(origin, sort)
        starts = np.empty((len(examples), nodes, len(Start._fields)))
        for number in np.unique(origin):
            is_own = origin[examples] == number
            pace, log_std, past_seals = self.sorts[:, sort[examples[is_own]], None]
            renewed = self.integral.renewed(number, self.grid, pace, log_std, past_seals)
            starts[is_own] = renewed.packed().reshape(-1, *starts.shape[1:])
        start_by_cell = (nodes * start[:, None] + np.arange(nodes)).ravel()
        span_by_cell = np.repeat(self.stretches.stretch_span[stretch], nodes)
        return self.integral.spans_from(starts.reshape(-1, starts.shape[2]), start_by_cell, span_by_cell, faster)

    def tables(self, name: Hashable, figure: Figure, moments: Array, rows: Array, faster: float) -> tuple[Array, Array]:
        """A figure from each node (tables, nodes, any), and each cell's table. They are kept under its `name`."""
        stretch, sort = self.stretches.stretch[moments], self.sort[rows]
        examples, table = _distinct_pairs(stretch, sort)
        keys = list(zip(stretch[examples].tolist(), sort[examples].tolist(), strict=True))
        kept = self._tables.setdefault((name, faster), {})
        if missing := [key for key in keys if key not in kept]:
            stretch, sort = np.transpose(missing)
            made = figure(self._from_nodes(stretch, sort, faster)).reshape(len(missing), len(self.grid), -1)
            kept.update(zip(missing, made, strict=True))
        tables = np.array([kept[key] for key in keys])
        if len(kept) * tables[0].size > _KEPT:
            self._tables.pop((name, faster), None)
        return tables, table

    def _on_grid(self, ratings: Array) -> Array:
        """The shares (cells, nodes) of roads whose ratings at its scores are those."""
        shares = np.empty((len(ratings), len(self.grid)))
        kernel.shares_on_grid(np.ascontiguousarray(ratings), np.diff(self.fineness.levels), self.grid, shares)
        return shares

    def _at_the_end(self, spans: Spans, short_of: float | None) -> Array:
        """The shares at each span's end. With a limit, they add up to the chance of not having reached it by then."""
        if short_of is None:
            return self._on_grid(spans.without_error().readings(self.fineness.scores))
        has_carried_traffic = spans.years[spans.span] > 0
        lasts = np.where(has_carried_traffic, ndtr(spans.ever_reaching(short_of)), 1).clip(1e-12)[:, None]
        scores = np.minimum(ndtri(lasts * self.fineness.levels.clip(1e-6, 1 - 1e-6)), self.fineness.scores)
        return lasts * self._on_grid(spans.without_error().readings(scores))

    def _of_unknown_roads(self, moments: Array, rows: Array, shares: Array) -> None:
        """In place. Where nothing is known of the old road, it is one of those that such works were seen to cover."""
        stretches, roads = self.stretches, self.integral.roads
        previous = stretches.previous[moments]
        is_unknown = (stretches.origin[previous] == 0) & (stretches.year[previous] <= roads.unknown_until[rows])
        treatment = stretches.origins.treatment[stretches.origin[moments]]
        for number in np.unique(treatment[is_unknown]):
            if covered := self.integral.effects.renewals[number].covered:
                shares[is_unknown & (treatment == number)] = self._on_grid(covered.at(self.fineness.scores)[None])

    def shares(
        self, moments: Array, rows: Array, faster: float = 1.0, short_of: float | None = None
    ) -> tuple[Array, Array]:
        """Some shares (any, nodes), and each cell's. With a limit, they are of the roads that had never reached it."""
        examples, own = _distinct_pairs(self.stretches.covers[moments], rows)
        moments, rows = moments[examples], rows[examples]
        previous = self.stretches.previous[moments]
        remembers = self.stretches.remembers[previous]

        def at_the_end(spans: Spans) -> Array:
            return self._at_the_end(spans, short_of)

        shares = np.empty((len(examples), len(self.grid)))
        shares[~remembers] = at_the_end(self.integral.spans(previous[~remembers], rows[~remembers], faster))
        if remembers.any():
            cells = previous[remembers], rows[remembers]
            shares[remembers] = self.mixed(("shares", short_of), at_the_end, *cells, faster, short_of)
        if short_of is not None:
            shares /= shares.sum(axis=1, keepdims=True)
        self._of_unknown_roads(moments, rows, shares)
        return shares, own

    def mixed(
        self, name: Hashable, figure: Figure, moments: Array, rows: Array, faster: float, short_of: float | None = None
    ) -> Array:
        """(cells, any): a figure that is a mean over roads, as a chance is."""
        tables, table = self.tables(name, figure, moments, rows, faster)
        mixture = np.empty((len(moments), tables.shape[2]))
        kernel.mixture(*self.shares(moments, rows, faster, short_of), tables, table, mixture)
        return mixture

    def quantiles(self, moments: Array, rows: Array, scores: Array) -> Array:
        """As `Spans.quantiles`."""
        trend = self.wear.curve.trend

        def rising_quantiles(spans: Spans) -> Array:
            return trend * spans.quantiles(_FINE.scores)

        tables, table = self.tables("quantiles", rising_quantiles, moments, rows, 1.0)
        rising = np.empty((len(moments), len(scores)))
        kernel.mixture_quantiles(*self.shares(moments, rows), tables, table, _FINE.levels, ndtr(scores), rising)
        return trend * rising
