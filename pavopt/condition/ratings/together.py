"""Several ratings of the same cells: the chances of being sound, Good and Poor."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import SharedError
from pavopt.condition.ratings.integral import RatingIntegral, Roads
from pavopt.condition.ratings.joint import none_and_one
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.stretches import Moments
from pavopt.condition.treatments import Schedule


class Judged(NamedTuple):
    """A rating, by its place among them all, with the value that counts against it."""

    number: int
    value: float


def judged(ratings: Sequence[Rating], kind: str) -> list[Judged]:
    """Those that have a say in being "sound", "good" or "poor"."""
    values = (
        rating.limit if kind == "sound" else rating.band and (rating.band.fair if kind == "good" else rating.band.poor)
        for rating in ratings
    )
    return [Judged(number, value) for number, value in enumerate(values) if value is not None]


class Together:
    """`roads` are by rating."""

    def __init__(self, ratings: Sequence[Rating], roads: Sequence[Roads], schedule: Schedule, moments: Moments) -> None:
        self.ratings, self.roads, self.schedule, self.moments = ratings, roads, schedule, moments
        self.integral = functools.cache(self._integral)
        self.shared_draws = functools.cache(self._shared_draws)

    def _integral(self, number: int) -> RatingIntegral:
        effects = self.ratings[number].effects(self.schedule.treatments)
        return RatingIntegral(effects, self.roads[number], self.schedule, self.moments)

    def _shared_draws(self, numbers: tuple[int, ...]) -> Array:
        """(ratings, moments). Ratings that one work has renewed share a draw, which is named by the first of them."""
        renewal = np.array([self.integral(number).stretches.renewal[: len(self.moments.plan)] for number in numbers])
        return np.asarray((renewal[:, None] == renewal).argmax(axis=1), np.int8)

    def loadings(self, ratings: Sequence[Judged]) -> Array:
        return np.array([self.ratings[one.number].wear.loading for one in ratings])

    def scores(self, ratings: Sequence[Judged], moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        """(ratings, cells): from which each reads at its value or worse."""
        scores = np.empty((len(ratings), len(moments)))
        for own, (number, value) in zip(scores, ratings, strict=True):
            integral = self.integral(number)
            own[:] = integral.reaching(moments, rows, integral.wear.reached_at(value), error)
        return scores

    def chance(self, kind: str, ratings: Sequence[Judged], scores: Array, moments: Array) -> Array:
        """Sound and Good take every rating. Poor takes two, or the only one."""
        if not ratings:
            return np.ones(len(moments))
        draws = self.shared_draws(tuple(one.number for one in ratings))[:, moments]
        none, one = none_and_one(scores, draws, self.loadings(ratings))
        if kind != "poor":
            return none
        return np.clip(1 - none - (one if len(ratings) > 1 else 0), 0, 1)
