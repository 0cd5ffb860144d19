"""From several ratings' paths to chances and forecasts: exactly, and by lot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt.condition.law import Outlook, Schedule, Sections
from pavopt.condition.ratings.joint import all_below
from pavopt.condition.ratings.paths import Moments
from pavopt.condition.ratings.rating import Rating
from pavopt.condition.ratings.wear import EDGE

_NODES = np.linspace(-5, 5, 161)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_QUANTILES = {"p10": -EDGE, "p50": 0.0, "p90": EDGE}


class Paths(NamedTuple):
    """Some ratings of some sections, under their schedule."""

    ratings: Sequence[Rating]
    schedule: Schedule
    sections: Sections

    @property
    def loadings(self) -> Array:
        return np.array([one.wear.loading for one in self.ratings])

    def at(self, years: Array, surface: Array | None = None) -> list[Moments]:
        surface = self.schedule.surface_at(years) if surface is None else surface
        return [one.moments(self.schedule, self.sections, years, surface) for one in self.ratings]

    def scores(self, moments: list[Moments], values: Sequence[float | None]) -> Array:
        """(draws, ratings, rows, moments): from which each rating has reached its value, in the draw that it is on."""
        draws = np.arange(len(self.schedule.overlays) + 1)[:, None, None]
        reached = (
            (own.draw, own.reaching(own.wear.reached_at(value or 0)))
            for own, value in zip(moments, values, strict=True)
        )
        return np.stack([np.where(draw == draws, score, np.inf) for draw, score in reached], axis=1)

    def _by_mode(self, scores: Array) -> Array:
        return np.concatenate([ndtr(scores).prod(axis=0), [all_below(scores, self.loadings)]])

    def sound(self, years: Array, surface: Array) -> Array:
        return self._by_mode(self.scores(self.at(years, surface), [one.limit for one in self.ratings]))

    def turning_points(self) -> tuple[Array, Array]:
        """The years (rows, any) in which a rating may get better, so that it is at its worst just before; and whether
        each counts, as works in year 0 come before any traffic.
        """
        years = np.hstack([self.schedule.overlay_years, self.schedule.seal_years])
        counts = (years > 0) & np.isfinite(years)
        return np.where(counts, years, 0), counts

    def is_in_use(self, years: Array) -> Array:
        return np.asarray((years > 0) | ~(self.schedule.overlay_years == 0).any(axis=1, keepdims=True))

    def never_failed(self, years: Array) -> Array:
        least, back = self.least_scores(years)
        return self._by_mode(least)[..., back]

    def least_scores(self, years: Array) -> tuple[Array, Array]:
        """The limits' `scores` at their least so far, by the distinct columns of `years`; and each column's place."""
        turns, counts = self.turning_points()
        years, back = np.unique(np.broadcast_to(years, (len(turns), years.shape[1])), axis=1, return_inverse=True)
        scores = self.scores(self.at(np.hstack([turns, years])), [one.limit for one in self.ratings])
        least = np.where(self.is_in_use(years), scores[..., turns.shape[1] :], np.inf)
        for i in range(turns.shape[1]):
            is_past = counts[:, i, None] & (turns[:, i, None] <= years)
            least = np.minimum(least, np.where(is_past, scores[..., i, None], np.inf))
        return least, back.ravel()

    def shares(self, years: Array) -> dict[str, Array]:
        """Good takes every rating. Poor takes two, or the only one."""
        moments, bands = self.at(years), [one.band for one in self.ratings if one.band]
        good = all_below(self.scores(moments, [band.fair for band in bands]), self.loadings)
        scores = self.scores(moments, [band.poor for band in bands])
        not_poor = none = all_below(scores, self.loadings)
        for i in range(len(bands) if len(bands) > 1 else 0):
            not_poor = not_poor + all_below(np.delete(scores, i, 1), np.delete(self.loadings, i)) - none
        return {"good": good, "fair": (not_poor - good).clip(0, 1), "poor": (1 - not_poor).clip(0, 1)}

    def outlook(self, years: Array) -> Outlook:
        forecasts = {}
        for rating, moments in zip(self.ratings, self.at(years), strict=True):
            quantiles = moments.readings(rating.wear.curve.trend * np.array(list(_QUANTILES.values())))
            forecasts[rating.name] = {"mean": moments.readings(_NODES) @ _WEIGHTS}
            forecasts[rating.name] |= dict(zip(_QUANTILES, np.moveaxis(quantiles, 2, 0), strict=True))
        banded = self._replace(ratings=[one for one in self.ratings if one.band])
        return Outlook(forecasts, banded.shares(years) if banded.ratings else None)


class DrawnPaths:
    """Each sample's ratings are worked out and compared with their limits, with no search and no integral."""

    def __init__(self, paths: Paths, samples: int, rng: np.random.Generator) -> None:
        shape = len(paths.schedule.overlays) + 1, len(paths.schedule.overlay_years), samples
        common, self.paths, self.samples = rng.standard_normal(shape), paths, samples
        self.scores = [x * common + np.sqrt(1 - x**2) * rng.standard_normal(shape) for x in paths.loadings]

    def _is_failed(self, years: Array, surface: Array) -> Array:
        """(rows, samples), at one moment of each row. Its `years` may differ by sample."""
        rows, is_failed = np.arange(len(surface)), np.zeros((len(surface), self.samples), bool)
        every = self.paths.at(years[:, None], surface[:, None])
        for rating, moments, scores in zip(self.paths.ratings, every, self.scores, strict=True):
            is_failed |= (
                moments.excess(scores[moments.draw[:, 0], rows, None], rating.wear.reached_at(rating.limit or 0))[:, 0]
                >= 0
            )
        return is_failed

    def failed(self, years: Array, surface: Array) -> Array:
        return np.transpose([self._is_failed(*moment).sum(axis=1) for moment in zip(years.T, surface.T, strict=True)])

    def ever_failed(self, years: Array) -> Array:
        schedule, (turns, counts) = self.paths.schedule, self.paths.turning_points()
        first = np.full((len(turns), self.samples), np.inf)
        for year, surface, does_count in zip(turns.T, schedule.surface_at(turns).T, counts.T, strict=True):
            first = np.minimum(
                first, np.where(self._is_failed(year, surface) & does_count[:, None], year[:, None], np.inf)
            )
        found = np.empty(years.shape[:2])
        for i, moment in enumerate(years.swapaxes(0, 1)):
            own = moment if moment.shape[1] == 1 else moment[:, np.arange(self.samples) % moment.shape[1]]
            has_failed, surfaces = first <= own, schedule.surface_at(own)
            for surface in np.unique(surfaces):
                is_on_it = (surfaces == surface) & self.paths.is_in_use(own)
                has_failed |= self._is_failed(own, np.full(len(own), surface)) & is_on_it
            found[:, i] = has_failed.sum(axis=1)
        return found
