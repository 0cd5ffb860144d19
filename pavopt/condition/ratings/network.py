"""A programme's integral: many sections, under each of the same many plans."""

from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.network import Measure, NetworkIntegral, SharedError
from pavopt.condition.ratings.drawing import Lots
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.stretches import Moments, distinct
from pavopt.condition.ratings.together import Together, judged
from pavopt.condition.ratings.wear import rounded
from pavopt.condition.ratings.year_zero import year_zero
from pavopt.condition.sections import Done, Sections
from pavopt.condition.treatments import Schedule


class RatingsOverNetwork(NetworkIntegral):
    samples = 2**17

    def __init__(
        self, ratings: Sequence[Rating], schedule: Schedule, horizon: int, sections: Sections, done: Sequence[Done]
    ) -> None:
        self.ratings, self.schedule, self.horizon = ratings, schedule, horizon
        self.number = {rating.name: number for number, rating in enumerate(ratings)}
        self.today = [year_zero(rating, sections, schedule.treatments, done) for rating in ratings]
        self.is_stale = np.any([today.is_stale for today in self.today], axis=0)

        moments = Moments.of(schedule, np.arange(horizon + 1.0)[None])
        self.together = Together(ratings, [today.roads for today in self.today], schedule, moments)
        integrals = [self.together.integral(number) for number in range(len(ratings))]
        asked = slice(len(moments.plan))
        draws = self.together.shared_draws(tuple(range(len(ratings))))
        examples, kind = distinct(*draws, *(integral.stretches.alike[asked] for integral in integrals))
        self.alike = examples[kind]

        # Once every rating has forgotten the old road, sections differ only if their factors do.
        self.is_common = np.all([integral.is_common[asked] for integral in integrals], axis=0)
        self.common: dict[Measure, Array] = {}

    def _as_read(self, number: int, moments: Array, rows: Array) -> tuple[Array, Array]:
        """The cells that are known from a reading in year 0 itself, and those readings."""
        readings = self.today[number].reading
        cells = np.flatnonzero(self.alike[moments] == 0)
        cells = cells[~np.isnan(readings[rows[cells]])]
        return cells, readings[rows[cells]]

    def _rating(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None) -> Array:
        number = self.number[measure.rating]
        integral = self.together.integral(number)
        if measure.kind == "mean":
            ratings = integral.mean(moments, rows, error)
        else:  # in whole steps, so that no road falls between `when` = "rating <= 5" and "rating >= 6"
            ratings = rounded(integral.quantiles(moments, rows, np.zeros(1))[:, 0], integral.wear.step)
        cells, readings = self._as_read(number, moments, rows)
        ratings[cells] = readings
        return ratings

    def _chance(self, kind: str, moments: Array, rows: Array, error: SharedError | None) -> Array:
        ratings = judged(self.ratings, kind)
        scores = self.together.scores(ratings, moments, rows, error)
        for own, (number, value) in zip(scores, ratings, strict=True):
            cells, readings = self._as_read(number, moments, rows)
            has_reached = self.ratings[number].wear.curve.trend * (readings - value) >= 0
            own[cells] = np.where(has_reached, -np.inf, np.inf)
        return self.together.chance(kind, ratings, scores, moments)

    def _worked_out(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        if not len(rows):
            return np.empty(0)
        if measure.rating:
            return self._rating(measure, moments, rows, error)
        return self._chance(measure.kind, moments, rows, error)

    def at(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        if error or not self.is_common.any():
            return self._worked_out(measure, moments, rows, error)
        if measure not in self.common:
            examples, same = np.unique(self.alike, return_inverse=True)
            self.common[measure] = self._worked_out(measure, examples, np.zeros_like(examples))[same]
        values, is_own = self.common[measure][moments], ~self.is_common[moments]
        values[is_own] = self._worked_out(measure, moments[is_own], rows[is_own])
        return values

    def readings(self, rating: str, moments: Array, rows: Array, scores: Array) -> Array:
        quantiles = self.together.integral(self.number[rating]).quantiles(moments, rows, scores)
        cells, readings = self._as_read(self.number[rating], moments, rows)
        quantiles[cells] = readings[:, None]
        return quantiles

    def drawn(self, measure: Measure, plans: Array, rows: Array, samples: int, rng: np.random.Generator) -> Array:
        lots = Lots(self.schedule.take(plans), rows, np.arange(1, self.horizon + 1), samples, rng)
        integral = self.together.integral
        if measure.rating:
            number = self.number[measure.rating]
            return lots.ratings(number, integral(number).effects, integral(number).roads)
        ratings, reached = judged(self.ratings, measure.kind), np.zeros(lots.shape, np.uint8)
        for number, value in ratings:
            lots.count_reached(number, integral(number).effects, integral(number).roads, value, reached)
        return np.asarray(reached >= min(len(ratings), 2) if measure.kind == "poor" else reached == 0)
