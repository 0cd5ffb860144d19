"""Quantile regression of later readings on earlier ones, through the law of `ratings/wear.py`.

It minimises the pinball loss at 2, 10, 50, 90 and 98%. That is how a forecast is judged, and a few wild readings
cannot move it. Ratings are here as wear: 0 at the best, and 1 at nearly the worst.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt.condition.ratings.wear import NEAR_BEST, tailed

LEVELS = np.array([0.1, 0.5, 0.9])
_FITTED = np.array([0.02, 0.1, 0.5, 0.9, 0.98])[:, None]
_SCORES, _MIDDLE = ndtri(_FITTED), 2
_IS_WORSE = (_SCORES[:, 0] > 0).astype(int)
_WIDEST = (1.5, 2.5)  # of ln pace, lasting and wandering. More would explain a few sudden failures, and spoil the mean.
STEEPEST_AGEING = -0.9  # the power of the age; below -1, a road would go back along its curve
SIDES_ALIKE = np.array([[1, 1, 0, 0], [1, -1, 0, 0], [0, 0, 1, 1], [0, 0, 1, -1]])  # the contrasts of `sides`
Values = dict[str, Array]  # the parameters, by block


def pinball(misses: Array) -> Array:
    """Of readings less their quantiles (levels, pairs), as a mean over the levels."""
    return np.maximum(LEVELS[:, None] * misses, (LEVELS[:, None] - 1) * misses).mean(axis=0)


class Prior(NamedTuple):
    """`contrasts` times a block's values are normal, with these means and standard deviations."""

    mean: Array | float
    std: Array | float
    contrasts: Array | None = None
    least: Array | float = -np.inf  # of the values themselves
    most: Array | float = np.inf


def scatter_prior(usual: Array) -> Prior:
    return Prior(usual, np.array([0.4, 0.7]), most=np.log(_WIDEST))


class _Located(NamedTuple):
    segment: Array
    share: Array  # of the way through it

    @classmethod
    def on(cls, edges: Array, values: Array) -> "_Located":
        position = np.interp(values, edges, np.arange(len(edges)))
        segment = np.minimum(position.astype(np.intp), len(edges) - 2)
        return cls(segment, position - segment)

    def passed(self, weights: Array, count: int) -> Array:
        """For each segment, the sum of the weights, each times how much of that segment lies behind its point."""
        segment = self.segment.ravel()
        whole, part = (np.bincount(segment, x.ravel(), count) for x in (weights, weights * self.share))
        return whole.sum() - whole.cumsum() + part


class Regression(NamedTuple):
    """The blocks of parameters are `times` (ln of each segment's years), `scatter` (ln of the lasting spread of ln
    pace, and of its wander), `sides` (ln size and growth of each side's noise), and one for each of the `terms`.

    Those are matrices (pairs, any) that add to the `start`, or to ln of the `pace`, the `spread` or the `noise`.
    """

    knots: Array
    bounds: tuple[float, float]
    step: float  # readings are taken as lying evenly within half of this either way
    early: Array
    late: Array
    years: Array
    level: Array
    log_pace: Array | float
    terms: Mapping[str, Array]
    noise: Array | None = None  # (2, pairs): each side's, where it is known, and `sides` is not fitted
    fades: bool = False  # as in `Noise`

    def loss(self, values: Values) -> tuple[float, Values]:
        """The mean loss, and its gradient."""
        added = {name: terms @ values[name] for name, terms in self.terms.items()}
        times, widths = np.exp(values["times"]), np.diff(self.knots)
        ages, slopes = np.r_[0, times.cumsum()], widths / times

        # Along the curve.
        start = self.early + added.get("start", 0)
        origin = _Located.on(self.knots, start)
        lasting, wander = np.exp(2 * values["scatter"])
        variance = lasting + wander / (self.years + 1)
        spread = np.sqrt(variance) * np.exp(added.get("spread", 0))
        log_pace = self.log_pace + added.get("pace", 0) + spread * _SCORES
        travel = self.years * np.exp(np.minimum(log_pace, 50))  # a trial step may be wild
        place = ages[origin.segment] + origin.share * times[origin.segment] + travel
        end = _Located.on(ages, place)
        wear = self.knots[end.segment] + end.share * widths[end.segment]

        # With the noise, on the better side and the worse.
        size, growth = values["sides"].reshape(2, 2, 1)
        noise = np.exp(size + growth * self.level + added.get("noise", 0)) if self.noise is None else self.noise
        whole_noise = noise = noise[_IS_WORSE] * tailed(_SCORES)
        if self.fades:
            share = np.minimum((np.maximum(wear, wear[_MIDDLE]) - self.bounds[0]) / NEAR_BEST, 1)
            noise = whole_noise * share
        gaps = wear - wear[_MIDDLE]
        reach = np.sqrt(np.square(gaps) + np.square(noise) + 1e-30)
        quantiles = wear[_MIDDLE] + np.sign(_SCORES) * reach
        misses = self.late - np.clip(quantiles, *self.bounds)
        near = np.clip(misses, -self.step / 2, self.step / 2)
        losses = (_FITTED - 0.5) * misses + near * (misses - near / 2) / self.step

        # And back again.
        by_quantile = (0.5 - _FITTED - near / self.step) / misses.size
        by_quantile *= (quantiles > self.bounds[0]) & (quantiles < self.bounds[1])
        by_reach = by_quantile * np.sign(_SCORES) / reach
        by_wear, by_noise = by_reach * gaps, np.add.reduceat(by_reach * np.square(noise), [0, _MIDDLE])
        by_wear[_MIDDLE] = by_quantile.sum(axis=0) - by_wear.sum(axis=0)
        if self.fades:
            by_share = by_reach * noise * whole_noise * (share < 1) / NEAR_BEST
            by_wear[_MIDDLE + 1 :] += by_share[_MIDDLE + 1 :]
            by_wear[_MIDDLE] += by_share[:_MIDDLE].sum(axis=0)
        by_place = by_wear * slopes[end.segment] * (place < ages[-1])
        by_origin, by_travel = by_place.sum(axis=0), by_place * travel
        by_spread = _SCORES[:, 0] @ by_travel * spread
        by_terms = {
            "start": by_origin / slopes[origin.segment] * ((start > self.knots[0]) & (start < self.knots[-1])),
            "pace": by_travel.sum(axis=0),
            "spread": by_spread,
            "noise": by_noise.sum(axis=0),
        }
        of_lasting = by_spread @ (lasting / variance)
        gradient = {name: by_terms[name] @ terms for name, terms in self.terms.items()} | {
            "times": times * (origin.passed(by_origin, len(times)) - end.passed(by_place, len(times))),
            "scatter": np.array([of_lasting, by_spread.sum() - of_lasting]),
            "sides": np.r_[by_noise.sum(axis=1), by_noise @ self.level],
        }
        return float(losses.mean()) + self.step / 8, gradient

    def solved(self, values: Values, priors: Mapping[str, Prior], evidence: float) -> Values:
        """The blocks that have `priors` are fitted, and the others held. `evidence` is in independent readings."""
        from scipy.optimize import minimize

        cuts = np.cumsum([len(values[name]) for name in priors])[:-1]

        def unpacked(x: Array) -> Values:
            return values | dict(zip(priors, np.split(x, cuts), strict=True))

        def objective(x: Array) -> tuple[float, Array]:
            loss, gradient = self.loss(now := unpacked(x))
            total, slopes = np.log(loss), []
            for name, (mean, std, contrasts, *_) in priors.items():
                contrasts = np.eye(len(now[name])) if contrasts is None else contrasts
                distance = (contrasts @ now[name] - mean) / std
                total += distance @ distance / 2 / evidence
                slopes.append(gradient[name] / loss + (distance / std) @ contrasts / evidence)
            return total, np.concatenate(slopes)

        first = np.concatenate([values[name] for name in priors])
        options = {"maxiter": 150, "ftol": 2e-7, "gtol": 1e-6, "maxcor": 25}
        most = np.concatenate([np.minimum(values[name] + 12, prior.most) for name, prior in priors.items()])
        least = np.concatenate([np.maximum(values[name] - 12, prior.least) for name, prior in priors.items()])
        bounds = np.column_stack([least, most])
        return unpacked(minimize(objective, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)
