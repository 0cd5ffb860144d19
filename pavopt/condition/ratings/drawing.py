"""Roads drawn by lot, which need no integral. A road is not its reading, so its luck has separate parts.

- Its **pace** and its **level** last as long as its surface.
- Its **wander** is a random walk, so that ln of its pace over h years has the variance wander²/(h + 1).
- The **raters' error** is new at each survey.

At any one date the parts add up to the integral's single score, each weighted by its share of the scatter then. So the
two ways agree on each date's chances, and differ in how often some one of several surveys finds a limit passed. Works
act on each road's own rating. The steps are in `_kernels/road.h`.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt._kernels import sections as kernel
from pavopt.condition.law import RatingOnMenu, SteppedRoad
from pavopt.condition.ratings.effects import Effects, Renewal, stacked
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.spans import law_for_kernel
from pavopt.condition.ratings.stretches import seal_shares
from pavopt.condition.treatments import Action, ByBefore, Schedule

_SEALS, _RENEWS = 1, 2  # as in road.h
_ROUNDING = 1e-12  # years along a curve


@functools.cache
def score_pool() -> Array:
    """Equally likely normal scores, in no order. Windows on it cost the kernels far less than fresh scores."""
    return generator(0).permutation(ndtri((np.arange(kernel.POOL_SIZE) + 0.5) / kernel.POOL_SIZE))


def _packed(renewal: Renewal) -> Array:
    covered = renewal.covered or ByBefore.constant(0)
    by_before = np.array([renewal.before, renewal.rating, renewal.pace, renewal.better, renewal.worse, renewal.fresh])
    knots = np.arange(max(len(renewal.before), len(covered.before)))
    tables = by_before, np.array([covered.before, covered.value])
    return np.vstack([table[:, knots.clip(max=table.shape[1] - 1)] for table in tables])


class PackedRating(NamedTuple):
    """A rating's law and what works do to it, as `Rating` in road.h has them."""

    number: int  # among those that are drawn together
    curve: Array
    terms: Array
    gains: Array
    renewals: Array
    scatter: Array
    loading: float
    when_new: float
    limit: float  # from which a survey reads it as failed
    limit_place: float

    @classmethod
    def of(cls, number: int, effects: Effects, value: float | None = None) -> "PackedRating":
        wear, curve, renewals = effects.wear, effects.wear.curve, list(effects.renewals.values())
        limit = curve.rating[-1] if value is None else wear.reached_at(value)
        place = float(curve.first_place(limit)) - _ROUNDING
        if curve.trend * (limit - curve.rating[-1]) > 0:
            place = np.inf
        elif curve.trend * (limit - curve.rating[0]) <= 0:
            place = -np.inf
        tables = stacked([_packed(renewal) for renewal in renewals], rows=8)
        scatter = np.array([(one.log_std, one.wander, one.ageing) for one in renewals], dtype=float).reshape(-1, 3)
        law = *law_for_kernel(wear), effects.gain_tables, tables, scatter
        return cls(number, *law, wear.loading, float(curve.at(0)), limit, place)


def _works(effects: Effects, roads: Roads, rows: Array, schedule: Schedule) -> Array:
    """(rows, works, fields), as the kernel takes them."""
    treatment = schedule.treatment
    renews = effects.renews[treatment]
    effect = np.where(renews, _RENEWS, _SEALS * (effects.size[treatment] > 0))
    number = np.where(renews, (effects.renews.cumsum() - 1)[treatment], effects.table[treatment])

    share, carry = seal_shares(schedule, effects)
    share = share * carry ** np.broadcast_to(roads.start.past_seals, len(roads.pace))[rows, None]
    share = np.where(renews, np.where(effects.remembers[treatment], share, 1), share * effects.size[treatment])
    pace = roads.pace[rows, None] * effects.of_thickness(treatment, schedule.millimetres)
    draw = schedule.may_renew.cumsum(axis=1)

    has_seen = np.zeros(len(effects.renews), bool)
    has_seen[[number for number, renewal in effects.renewals.items() if renewal.covered]] = True
    is_blind = has_seen[treatment] & (renews.cumsum(axis=1) == 1) & (schedule.years <= roads.unknown_until[rows, None])
    return np.stack(
        [schedule.years, effect, number, share, pace, draw, is_blind, schedule.is_overlay], axis=2, dtype=float
    )


class Lots:
    """Some `rows` of sections, each under its own plan of the `schedule`, at `years` that are in order."""

    def __init__(self, schedule: Schedule, rows: Array, years: Array, samples: int, rng: np.random.Generator) -> None:
        self.schedule, self.rows = schedule, rows
        self.years = np.array(years, dtype=float)
        self.seed = int(rng.integers(2**63))
        self.shape = len(rows), len(self.years), samples

    def _draw(self, law: PackedRating, effects: Effects, roads: Roads, **out: Array) -> None:
        starts, works = roads.start.take(self.rows).packed(), _works(effects, roads, self.rows, self.schedule)
        kernel.drawn_ratings(law, self.seed, starts, roads.log_std[self.rows], works, self.years, **out)

    def ratings(self, number: int, effects: Effects, roads: Roads) -> Array:
        """(rows, years, samples): what surveys read. Each rating has its own `number`."""
        ratings = np.empty(self.shape)
        self._draw(PackedRating.of(number, effects), effects, roads, ratings=ratings)
        return ratings

    def count_reached(self, number: int, effects: Effects, roads: Roads, value: float, counts: Array) -> None:
        """Add 1 to the `counts`, which are bytes, for each survey that reads that value or worse."""
        self._draw(PackedRating.of(number, effects, value), effects, roads, counts=counts)


def stepped_road(number: int, effects: Effects, roads: Roads, schedule: Schedule, limit: float) -> SteppedRoad:
    """One section under one plan, for a warranty's inspections."""
    as_new = effects.wear.start_after(effects.wear.as_new, {})
    is_laid_over = (schedule.is_overlay & effects.renews[schedule.treatment] & (schedule.years == 0)).any()
    packed = PackedRating.of(number, effects, limit)
    return SteppedRoad(
        packed=packed,
        loading=packed.loading,
        start=roads.start.packed(),
        as_new=as_new._replace(pace=as_new.pace * roads.pace).packed(),
        works=_works(effects, roads, np.zeros(1, int), schedule)[0],
        surfaces=1 + int(schedule.may_renew.sum()),
        is_new=bool(roads.unknown_until[0] == 0 and not is_laid_over),
        is_laid=bool(roads.unknown_until[0] == 0 or is_laid_over),
        has_noise=effects.wear.noise is not None,
    )


def rating_on_menu(number: int, rating: Rating, roads: Roads, actions: Sequence[Action]) -> RatingOnMenu:
    """One section, for triggers."""
    effects, wear, each = rating.effects(actions), rating.wear, np.arange(len(actions))
    each_alone = Schedule.of(np.ones((len(actions), 1)), each[:, None], actions)
    does_less = each_alone.is_seal[:, 0] & (effects.remembers | ~effects.renews)[each]
    return RatingOnMenu(
        name=rating.name,
        packed=PackedRating.of(number, effects, rating.limit),
        start=roads.start.packed(),
        works=_works(effects, roads, np.zeros_like(each), each_alone)[:, 0].copy(),
        repeats=np.where(does_less, effects.repeat[each], 1.0),
        has_limit=rating.limit is not None,
        terms=rating.terms,
        reached_at=wear.reached_at,
        check_on_scale=rating.check_on_scale,
        shared_spread=math.hypot(wear.shared.pace, wear.shared.group),
    )
