"""The risk cost as a search needs it. Every plan gets the same jobs and sections, so it changes only in small steps."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.spread import Spread

_FEW = 32  # sections. With more, the steps from one count to the next no longer matter.
_MOST_SECTIONS = 128  # that stand for a job's
_FEWEST_DRAWN = 16  # sections for each job. A short job is drawn several times over.
_BAND = 0.1  # of the chance above a percentile
_FIRST_STREAM = 2**21


def _with_repeats(claims: Claims, counts: Array) -> Array:
    """As `Claims.paid`, but the repeats are normal, with their mean and variance."""
    paid = claims.remedies @ counts
    for number, repeats in enumerate(claims.repeats):
        (now, before), (tier, rate, late, shared) = repeats.failed(counts), repeats
        exposed = before + late * now
        mean = claims.remedies[tier] @ (rate * exposed)
        variance = claims.remedies[tier] ** 2 @ (rate * ((1 - shared) * exposed + shared * exposed**2))
        spread = np.sqrt(variance.sum(axis=0)) / np.maximum(mean.sum(axis=0), 1e-300)
        paid = paid + mean * np.maximum(1 + spread * generator(0, number).standard_normal(len(spread)), 0)
    return np.asarray(paid)


def _paid(claims: Claims) -> tuple[Array, Array]:
    """What each job claims (years, jobs), and its weight."""
    jobs, sections = claims.jobs, claims.cover.sections
    drawn, turns = min(sections, _MOST_SECTIONS), -(-_FEWEST_DRAWN // sections)
    # Jobs that are alike need all of their sections, or the scatter among so few would pass for theirs.
    if claims.cover.correlation < 0.2:
        drawn = min(sections, 8 * _MOST_SECTIONS)
    in_twins = sections >= 2 * drawn and claims.cover.correlation >= 0.2
    tallies = [jobs.tally(jobs.every, drawn, _FIRST_STREAM + turn, in_twins=in_twins) for turn in range(turns)]
    counts = np.concatenate([tally.counts for tally in tallies], axis=2) * (sections / drawn)
    return _with_repeats(claims, counts), np.tile(jobs.every.weights, turns)


def _percentile(spread: Spread, level: float, sections: int) -> float:
    """The mean over a narrow band of levels.

    With few sections the percentile has cliffs, and the cheapest plan is at the foot of one. The band then lies
    above the level, so that the plan stands clear of it.
    """
    width = _BAND * (1 - level)
    low = level if sections <= _FEW else level - width / 2
    return float(np.diff(spread.chances.cumsum().clip(low, low + width), prepend=low) @ spread.totals / width)


def smooth_risk(claims: Claims, percentile: float | None) -> float:
    """That percentile of the claims' present value, or else their mean."""
    if (claims.terms.is_minimal or not percentile) and not np.isfinite(claims.counts).all():
        return float(claims.counts.sum())
    if percentile:
        paid, weights = _paid(claims)
        return _percentile(Spread.of(claims.discount @ claims.capped(paid), weights), percentile, claims.cover.sections)
    expected = claims.cover.sections * claims.counts * claims.remedies
    if claims.cover.cap is not None:
        expected = claims.within_the_cap(expected, *_paid(claims))
    return float(claims.discount @ expected.sum(axis=1))
