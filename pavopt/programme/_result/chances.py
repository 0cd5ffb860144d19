"""How far a network's mean may fall from its forecast: by the errors that all sections share, and by each one's own.

The weightiest sections are drawn one by one, since a few may decide a small network. The rest add up to a normal error.
"""

import functools

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator, strata
from pavopt.condition.network import Measure, SharedError
from pavopt.programme._forecast.forecast import Forecast

_DRAWS, _WEIGHTIEST, _SAMPLE = 2000, 60, 1000
_SCORES = ndtri((np.arange(200) + 0.5) / 200)  # equally likely
_ROUGH = np.polynomial.hermite_e.hermegauss(5)  # for a variance
_EDGE = float(ndtri(0.9))


@functools.cache
def _lots() -> Array:
    """(3 + weightiest, draws): chances that are evenly spread, in orders that do not go together."""
    return (strata(generator(0), 3 + _WEIGHTIEST, _DRAWS) + 0.5) / _DRAWS


def _readings(forecast: Forecast, measure: Measure, sections: Array, plans: Array, scores: Array) -> Array:
    """(sections, years, scores)."""
    prospects = forecast.prospects
    readings = np.empty((len(sections), prospects.horizon + 1, len(scores)))
    for integral, own, rows in prospects.by_family(sections):
        moments = prospects.moments[plans[sections][own]]
        flat = integral.readings(measure.rating, moments.ravel(), np.repeat(rows, moments.shape[1]), scores)
        readings[own] = flat.reshape(*moments.shape, len(scores))
    return readings


def _sample(weights: Array) -> tuple[Array, Array]:
    """Some sections, and weights that make them stand for all."""
    if np.count_nonzero(weights) <= _SAMPLE:
        return np.flatnonzero(weights), weights[weights > 0]
    marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * weights.sum()
    return np.searchsorted(weights.cumsum(), marks), np.full(_SAMPLE, weights.sum() / _SAMPLE)


def _own(forecast: Forecast, measure: Measure, plans: Array, shares: Array, values: Array) -> Array:
    """(years, draws)."""
    weightiest, lots = np.argsort(-shares, kind="stable")[:_WEIGHTIEST], _lots()
    squares = np.square(shares)
    squares[weightiest] = 0
    if measure.rating:
        sample, weights = _sample(squares)
        strays = _readings(forecast, measure, sample, plans, _ROUGH[0]) - values[sample, :, None]
        variance = weights @ (np.square(strays) @ (_ROUGH[1] / _ROUGH[1].sum()))
        readings = _readings(forecast, measure, weightiest, plans, _SCORES)
        drawn = (own[:, (lot * len(_SCORES)).astype(int)] for own, lot in zip(readings, lots[3:], strict=False))
    else:
        variance = squares @ (values * (1 - values)).clip(0)
        drawn = (lot < own[:, None] for own, lot in zip(values[weightiest], lots[3:], strict=False))
    errors = np.sqrt(variance)[:, None] * ndtri(lots[0])
    for section, outcomes in zip(weightiest, drawn, strict=True):
        errors += shares[section] * (outcomes - values[section, :, None])
    return errors


def _shared(forecast: Forecast, measure: Measure, plans: Array, shares: Array, values: Array) -> Array:
    """(years, draws). Each error is followed to its own 10% and 90% points, and goes on straight beyond them."""
    errors, (sample, weights) = np.zeros((values.shape[1], _DRAWS)), _sample(shares)
    if not any(scale.usual for scale in forecast.reading.scales.values()):
        return errors

    def mean(**scores: float) -> Array:
        error = SharedError(groups=forecast.reading.groups, **scores)
        return weights @ forecast.prospects.along(measure, sample, plans[sample], error) - weights @ values[sample]

    for kind, lot in zip(("pace", "level"), _lots()[1:3], strict=True):
        better, worse, score = mean(**{kind: -_EDGE}), mean(**{kind: _EDGE}), ndtri(lot)
        errors += np.where(score < 0, better[:, None], worse[:, None]) * abs(score) / _EDGE
    return errors


def outcomes(forecast: Forecast, measure: Measure, plans: Array, shares: Array, values: Array) -> Array:
    """(1 + horizon, draws): what the mean with these `shares` may turn out to be. `values` are the sections'."""
    arguments = forecast, measure, plans, shares, values
    drawn = (shares @ values)[:, None] + _own(*arguments) + _shared(*arguments)
    return drawn if measure.rating else drawn.clip(0, 1)
