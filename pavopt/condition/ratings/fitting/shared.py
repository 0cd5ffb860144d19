"""The errors that all sections share. They never average out, and only a count of years can measure them.

Between two survey years, the network's mean step is a steady drift, plus what each year between them added by being
hard or mild, plus the later survey's shift, less the earlier one's. That is a linear model with normal effects.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.fitting.readings import FARTHEST, NEAREST, Readings
from pavopt.condition.ratings.wear import Shared

_USUAL = 0.25  # of a year's drift: each kind's standard deviation, until the history shows otherwise
_DOUBT = 0.7  # of ln of that
_LASTING = 0.1  # of ln pace: traffic, climate and methods change, however long the history
_WIDEST = 0.5
_ALIKE = 1e-3  # of a step's square: the least variance that is believed, as readings may agree by being rounded
_LONGEST = 60  # years of history


class SurveyEffects(NamedTuple):
    shared: Shared
    shifts: dict[int, float]  # by year: how much worse that survey read, on an average road
    steadied: Readings  # without those shifts, and with a clock that runs faster in hard years


class _Steps(NamedTuple):
    """The mean steps, one for each pair of survey years."""

    early: Array
    late: Array
    years: Array
    change: Array
    variance: Array


def _sizes(wear: Array, late: Array, gaps: Array) -> Array:
    """For each reading, the usual size of a step from there, as a multiple of the average road's."""
    level, size = wear[late - 1], abs(wear[late] - wear[late - 1]) / np.sqrt(gaps)
    growth = ((level - level.mean()) @ size) / (max(level.var(), _ALIKE * size.mean() ** 2) * len(level) * size.mean())
    return np.clip(1 + growth * (wear - level.mean()), 0.2, 5)


def _mean_steps(year: Array, late: Array, gaps: Array, changes: Array) -> _Steps:
    span = year.max() + 1
    cell, own = np.unique(year[late - 1] * span + year[late], return_inverse=True)
    counts, scatter = np.bincount(own), np.var(changes - gaps * changes.sum() / gaps.sum())
    years, change = (np.bincount(own, x) / counts for x in (gaps, changes))
    return _Steps(cell // span, cell % span, years, change, max(scatter, _ALIKE * np.mean(changes**2)) / counts)


def _posterior(steps: _Steps, shift: float, yearly: float) -> tuple[float, float, Array]:
    """The restricted log-likelihood, the drift's variance, and each survey's shift over each year's excess."""
    years = np.arange(steps.late.max() + 1)
    of_shifts = 1.0 * (steps.late[:, None] == years) - (steps.early[:, None] == years)
    of_years = (steps.early[:, None] < years) & (years <= steps.late[:, None])
    terms = np.column_stack([steps.years, shift * of_shifts, yearly * of_years]) / np.sqrt(steps.variance)[:, None]
    changes = steps.change / np.sqrt(steps.variance)
    precision = terms.T @ terms + np.diag(np.r_[0, np.ones(2 * len(years))])
    effects = (covariance := np.linalg.inv(precision)) @ (terms.T @ changes)
    likelihood = -(changes @ (changes - terms @ effects) + np.linalg.slogdet(precision)[1]) / 2
    return likelihood, covariance[0, 0], effects[1:].reshape(2, -1) * [[shift], [yearly]]


def survey_effects(readings: Readings, trend: int, best: float) -> SurveyEffects:
    wear, late = trend * readings.value, np.flatnonzero(~readings.is_first)
    if len(late) < 2:
        return SurveyEffects(Shared(pace=_WIDEST), {}, readings)
    first = int(max(readings.year.min(), readings.year.max() - _LONGEST))
    year = np.floor(readings.year - first).astype(int)
    gaps = readings.year[late] - readings.year[late - 1]
    is_used = (gaps >= NEAREST) & (gaps <= FARTHEST) & (year[late - 1] >= 0)
    late, gaps = late[is_used], gaps[is_used]
    if len(late) < 2 or not (changes := wear[late] - wear[late - 1]).any():
        return SurveyEffects(Shared(pace=_WIDEST), {}, readings)
    sizes = _sizes(wear, late, gaps)
    steps = _mean_steps(year, late, gaps, changes / (sizes[late - 1] + sizes[late]) * 2)
    drift = max(changes.sum(), 0.1 * abs(changes).sum()) / gaps.sum()

    # Few years cannot settle the two standard deviations, so this averages over them.
    logs = np.array(list(itertools.product(np.arange(-2, 2.6, 0.5), repeat=2)))
    stds = _USUAL * drift * np.exp(logs)
    likelihood, drift_variance, effects = map(np.array, zip(*(_posterior(steps, *pair) for pair in stds), strict=True))
    likelihood -= np.square(logs / _DOUBT).sum(axis=1) / 2
    weights = np.exp(likelihood - likelihood.max())
    weights /= weights.sum()

    shift, yearly = np.sqrt(weights @ stds**2).tolist()
    pace = min(float(np.sqrt(_LASTING**2 + weights @ drift_variance / drift**2)), _WIDEST)
    shifts, excess = np.pad(np.tensordot(weights, effects, 1), [(0, 0), (0, year.max() - steps.late.max())])
    clock = readings.year + np.cumsum(np.clip(excess / drift, -0.7, 2))[year.clip(0)]
    moved = trend * shifts[year.clip(0)] * sizes * (readings.value != best) * (year >= 0)
    seen = {first + int(one): float(shifts[one]) for one in np.union1d(steps.early, steps.late)}
    return SurveyEffects(
        Shared(shift, yearly, pace), seen, readings._replace(value=readings.value - moved, clock=clock)
    )
