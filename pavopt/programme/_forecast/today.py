"""One rating of each section as it is today, by which neighbours are found alike or not."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import key_of
from pavopt.condition.network import Measure
from pavopt.condition.sections import RatingScale
from pavopt.programme._forecast.prospects import Prospects
from pavopt.programme._forecast.reading import Reading
from pavopt.programme._forecast.surfaces import Family, Past


class Today(NamedTuple):
    scale: RatingScale | None
    ratings: Array  # by section; NaN where none is known


def _scale(reading: Reading, measure: str | None) -> RatingScale | None:
    """The measure's own; or for a share, the first rating that it is judged by."""
    scales = list(reading.scales.values())
    named = [scale for scale in scales if key_of(scale.name) == key_of(measure or "")]
    return next(iter(named or [scale for scale in scales if scale.is_judged] or scales), None)


def _forecasts(families: Sequence[Family], measure: Measure) -> bool:
    return all(any(one.rating == measure.rating for one in family.law.measures()) for family in families)


def ratings_today(reading: Reading, measure: str | None, position: Array, prospects: Prospects, past: Past) -> Today:
    """The last reading, where that is under a year old and no works have followed it. Otherwise the law's median."""
    if (scale := _scale(reading, measure)) is None:
        return Today(None, np.full(len(position), np.nan))
    ratings = reading.surfaces.now[scale.name][position]
    is_stale = np.isnan(ratings) | (reading.surfaces.since[position] >= 1) | np.isfinite(past.last_work)
    median = Measure("median", scale.name)
    if is_stale.any() and _forecasts(prospects.families, median):
        sections = np.flatnonzero(is_stale)
        ratings[sections] = prospects.at(median, np.zeros_like(sections), sections).round(6)
    return Today(scale, ratings)
