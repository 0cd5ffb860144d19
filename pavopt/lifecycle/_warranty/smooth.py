"""The risk cost as a search needs it: smooth in the plan, where drawn claims would jump.

Given a job, the number of sections that claim is binomial. What so many cost is taken as normal, with its exact
mean and variance. The answer's own figures are drawn in full afterwards.
"""

import numpy as np
from scipy.special import binom

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.spread import Spread
from pavopt.reliability.estimator import normal_points

_FEW = 32  # sections. With more, the steps from one count to the next no longer matter.
_DRAWS = 2**12  # where the jobs are all alike
_BAND = 0.1  # of the chance above a percentile


def _totals(claims: Claims) -> Spread:
    """The job's present value, with no cap."""
    (_, chance, mean, square, shock), sections = claims.moments, claims.cover.sections
    size = len(chance) if len(chance) > 1 else _DRAWS
    # Shuffled, as the jobs are points of the same sequence.
    by_count, by_cost = normal_points(2, size)[:, generator(0).permutation(size)]
    weights, scatter = np.broadcast_to(claims.weights, size), np.sqrt(sections * chance * (1 - chance))
    if sections <= _FEW:
        count = np.arange(sections + 1.0)[:, None]
        weights = weights * binom(sections, count) * chance**count * (1 - chance) ** (sections - count)
    else:
        skew = (1 - 2 * chance) * (by_count**2 - 1) / 6 * scatter**2 / (0.1 + scatter**2)
        count = (sections * chance + scatter * by_count + skew).clip(0, sections)
    each, square, shock = (x / np.maximum(chance, 1e-300) for x in (mean, square, shock))
    variance = count * np.maximum(square - each**2, 0) + count**2 * shock
    return Spread.of(np.maximum(count * each + np.sqrt(variance) * by_cost, 0).ravel(), weights.ravel())


def _percentile(spread: Spread, level: float, sections: int) -> float:
    """The mean over a narrow band of levels.

    With few sections the percentile has cliffs, and the cheapest plan is at the foot of one. The band then lies
    above the level, so that the plan stands clear of it.
    """
    width = _BAND * (1 - level)
    low = level if sections <= _FEW else level - width / 2
    return float(np.diff(spread.chances.cumsum().clip(low, low + width), prepend=low) @ spread.totals / width)


def _capped(claims: Claims, totals: Array) -> Array:
    """What is paid of each present value, if its claims are spread over the years as the expected ones are."""
    profile = claims.counts @ claims.remedies
    if claims.cover.cap is None or not (worth := claims.discount @ profile):
        return totals
    return claims.discount @ claims.capped(np.outer(profile, totals / worth))


def smooth_risk(claims: Claims, percentile: float | None) -> float:
    """That percentile of the claims' present value, or else their mean."""
    if not np.isfinite(claims.counts).all():
        return float(claims.counts.sum())
    if percentile:
        return _capped(claims, np.array([_percentile(_totals(claims), percentile, claims.cover.sections)])).item()
    mean = claims.cover.sections * float((claims.counts * claims.worth).sum())
    if claims.cover.cap is None or not (spread := _totals(claims)).mean:
        return mean
    return float(spread.chances @ _capped(claims, spread.totals * (mean / spread.mean)))
