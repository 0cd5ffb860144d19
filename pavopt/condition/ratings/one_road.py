"""A study's integral: one section, under a batch of plans."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt.condition.law import Limits
from pavopt.condition.ratings.integral import Roads
from pavopt.condition.ratings.joint import none_and_one
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.spans import QUANTILES
from pavopt.condition.ratings.stretches import Moments
from pavopt.condition.ratings.together import Judged, Together, judged
from pavopt.condition.treatments import Schedule


class OneRoad:
    """At `years` (plans, any). Every figure has that shape, after any axes of its own."""

    def __init__(self, ratings: Sequence[Rating], roads: Sequence[Roads], schedule: Schedule, years: Array) -> None:
        self.ratings, self.schedule = ratings, schedule
        self.years = np.broadcast_to(years, (len(schedule.years), years.shape[1]))
        self.together = Together(ratings, roads, schedule, Moments.of(schedule, years))
        self.moments = np.arange(self.years.size)
        self.rows = np.zeros(self.years.size, int)
        self.limited = judged(ratings, "sound")

    def _chances(self, kind: str) -> tuple[Array, Array]:
        """Each rating's scores, and the chance for them all."""
        ratings = judged(self.ratings, kind)
        scores = self.together.scores(ratings, self.moments, self.rows)
        chance = self.together.chance(kind, ratings, scores, self.moments)
        return scores.reshape(len(ratings), *self.years.shape), chance.reshape(self.years.shape)

    def sound(self) -> Array:
        """For each rating with a limit, and last for them all."""
        scores, together = self._chances("sound")
        return np.concatenate([ndtr(scores), [together]])

    def shares(self) -> dict[str, Array] | None:
        if not any(rating.band for rating in self.ratings):
            return None
        good, poor = (self._chances(kind)[1] for kind in ("good", "poor"))
        return {"good": good, "fair": (1 - good - poor).clip(0, 1), "poor": poor}

    def mean(self, number: int) -> Array:
        return self.together.integral(number).mean(self.moments, self.rows).reshape(self.years.shape)

    def median(self, number: int) -> Array:
        return self.together.integral(number).quantiles(self.moments, self.rows, np.zeros(1)).reshape(self.years.shape)

    def forecast(self, number: int) -> dict[str, Array]:
        """One rating's mean and quantiles."""
        integral = self.together.integral(number)
        quantiles = integral.quantiles(self.moments, self.rows, integral.wear.curve.trend * QUANTILES)
        figures = [integral.mean(self.moments, self.rows), *quantiles.T]
        return {key: x.reshape(self.years.shape) for key, x in zip(("mean", "p10", "p50", "p90"), figures, strict=True)}

    def _least_scores(self, rating: Judged, draw_of_work: Array, out: Array) -> None:
        """`out` is (draws, plans, years). `draw_of_work` has the first surface's last, where −1 finds it."""
        integral = self.together.integral(rating.number)
        stretches, value = integral.stretches, integral.wear.reached_at(rating.value)
        every = np.arange(len(stretches.year))
        scores = integral.ever_reaching(every, np.zeros_like(every), value)

        # The stretch that each moment lies in.
        plan, column = np.divmod(self.moments, self.years.shape[1])
        is_in_use = self.schedule.is_in_use(self.years).ravel()
        draw = draw_of_work[plan, stretches.renewal[self.moments]]
        out[draw, plan, column] = np.where(is_in_use, scores[self.moments], np.inf)

        # And those that have ended by then, unless they were covered at once.
        plan, work = np.nonzero(stretches.end >= 0)
        end = stretches.end[plan, work]
        has_ended = self.together.moments.done.reshape(self.years.shape)[plan] > work[:, None]
        has_ended &= (stretches.span_years[stretches.span[end]] > 0)[:, None]
        draw = draw_of_work[plan, stretches.renewal[end]]
        out[draw, plan] = np.where(has_ended, scores[end, None], out[draw, plan])

    def limits(self) -> Limits:
        starts_a_draw = self.schedule.may_renew
        draw_of_work = np.column_stack([starts_a_draw.cumsum(axis=1), np.zeros(len(starts_a_draw), int)])
        scores = np.full((draw_of_work.max() + 1, len(self.limited), *self.years.shape), np.inf)
        for mode, rating in enumerate(self.limited):
            self._least_scores(rating, draw_of_work, scores[:, mode])
        return Limits(scores, self.together.loadings(self.limited))

    def never_failed(self) -> Array:
        """As `sound`."""
        scores, loadings = self.limits()
        if not self.limited:
            return np.ones((1, *self.years.shape))
        by_mode = scores.swapaxes(0, 1).reshape(len(self.limited), -1)
        by_draw = none_and_one(by_mode, np.zeros(by_mode.shape, np.int8), loadings)[0].reshape(-1, *self.years.shape)
        return np.concatenate([ndtr(scores).prod(axis=0), [by_draw.prod(axis=0)]])
