"""Normal regression, by maximum likelihood, on values that are known only to lie in intervals."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array
from pavopt._core.statistics import student

_WIDEST = 30.0  # a standard deviation beyond this is no fit
_EXACT = 1e-9  # an interval this narrow is a value


def log_chances(low: Array, high: Array, mean: Any, std: Any) -> Array:
    """ln of the probability of each interval, or of the density where its ends are equal. Either may be infinite."""
    a, b = (low - mean) / std, (high - mean) / std
    near, far = log_ndtr(np.where(a > 0, -a, b)), log_ndtr(np.where(a > 0, -b, a))  # from the nearer tail
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            high - low < _EXACT,
            -(a**2) / 2 - np.log(std * math.sqrt(2 * math.pi)),
            near + np.log1p(-np.exp(far - near)),
        )


class Sample(NamedTuple):
    """Each row's interval, its terms (rows, terms), of which the first is 1, and its weight.

    A row with an `entry` is in the sample only because its value was known to lie above that (left truncation).
    """

    low: Array
    high: Array
    terms: Array
    weights: Array
    entry: Array  # minus infinity for a row that would have been seen whatever its value

    @classmethod
    def of(
        cls, low: Array, high: Array, *terms: Array, weights: Array | None = None, entry: Array | None = None
    ) -> "Sample":
        ones = np.ones(len(low))
        weights, entry = ones if weights is None else weights, -np.inf * ones if entry is None else entry
        return cls(low, high, np.column_stack([ones, *terms]), weights, entry)

    def take(self, rows: Array) -> "Sample":
        return Sample(*(column[rows] for column in self))

    def slopes(self, x: Array) -> tuple[float, Array, Array]:
        """The log likelihood, each row's gradient, and minus the Hessian, in x = (coefficients, 1) / std.

        Each row's chance is divided by that of reaching its entry.
        """
        height, gradients, curvature = self._of_intervals(x)
        if (is_late := np.isfinite(self.entry)).any():
            late = self.take(is_late)
            reached = late._replace(low=late.entry, high=np.full(len(late.low), np.inf))._of_intervals(x)
            height, curvature = height - reached[0], curvature - reached[2]
            gradients[is_late] -= reached[1]
        return height, gradients, curvature

    def _of_intervals(self, x: Array) -> tuple[float, Array, Array]:
        """This part is concave (Burridge, 1981), so Newton's method finds its peak."""
        mean, sharpness, is_exact = self.terms @ x[:-1], x[-1], self.high - self.low < _EXACT
        log_p = log_chances(self.low, self.high, mean / sharpness, 1 / sharpness)
        is_end = np.isfinite(self[:2])
        low, high = ends = np.where(is_end, self[:2], 0)
        a, b = z = sharpness * ends - mean
        with np.errstate(over="ignore", invalid="ignore"):
            at_a, at_b = np.where(is_end & ~is_exact, np.exp(-(z**2) / 2 - log_p), 0) / math.sqrt(2 * math.pi)
            by_mean = np.where(is_exact, a, at_a - at_b)
            by_sharpness = np.where(is_exact, 1 / sharpness - a * low, at_b * high - at_a * low)
            aa, bb, ab = at_a * (at_a - a) + is_exact, at_b * (at_b + b), -at_a * at_b
            mixed = -self.weights * (aa * low + bb * high + ab * (low + high))
            curvature = np.empty((len(x), len(x)))
            curvature[:-1, :-1] = self.terms.T * (self.weights * (aa + bb + 2 * ab)) @ self.terms
            curvature[-1, :-1] = curvature[:-1, -1] = mixed @ self.terms
            curvature[-1, -1] = self.weights @ (
                aa * low**2 + bb * high**2 + 2 * ab * low * high + is_exact / x[-1] ** 2
            )
            gradients = np.column_stack([self.terms * by_mean[:, None], by_sharpness]) * self.weights[:, None]
        return float(self.weights @ log_p), gradients, curvature


class Censored(NamedTuple):
    sample: Sample
    coefficients: Array
    std: float
    log_likelihood: float

    @classmethod
    def fit(cls, sample: Sample, start: "Censored | None" = None) -> "Censored | None":
        """None if the likelihood has no peak: one line suits every interval, or the wider the better."""
        if not len(sample.low) or sample.low.max() <= sample.high.min():
            return None
        ends = np.r_[sample.low, sample.high][np.isfinite(np.r_[sample.low, sample.high])]
        flat = np.r_[ends.mean(), np.zeros(sample.terms.shape[1] - 1), 1] / ends.std()
        x = np.r_[start.coefficients, 1] / start.std if start else flat
        height, gradients, curvature = sample.slopes(x)
        for _ in range(60):
            if not np.linalg.cond(np.nan_to_num(curvature)) < 1e12:
                return None
            bends, axes = np.linalg.eigh(curvature)  # late entries can bend it upward, far from the peak
            step = axes @ (gradients.sum(axis=0) @ axes / abs(bends))
            if abs(step).max() < 1e-6 * (1 + x[-1]) and bends.min() > 0:
                peak = x + step
                return cls(sample, peak[:-1] / peak[-1], 1 / peak[-1], height) if x[-1] > 1 / _WIDEST else None
            floor = height - 1e-12 * abs(height)
            for share in 0.5 ** np.arange(30):
                if (moved := x + share * step)[-1] > 0 and (there := sample.slopes(moved))[0] >= floor:
                    break
            else:
                return None
            x, (height, gradients, curvature) = moved, there
        return None

    @property
    def mean(self) -> float:
        """Where every term but the first is 0."""
        return float(self.coefficients[0])

    def covariance(self) -> Array:
        """Of the coefficients and then the deviation, from the likelihood's curvature."""
        curvature = self.sample.slopes(np.r_[self.coefficients, 1] / self.std)[2]
        slopes = self.std * np.eye(len(curvature))
        slopes[:, -1] = -self.std * np.r_[self.coefficients, self.std]
        return np.asarray(slopes @ np.linalg.solve(curvature, slopes.T))

    def wald_intervals(self, combinations: Array, clusters: Array) -> tuple[Array, Array]:
        """95% intervals of some `combinations` (any, terms) of the coefficients, and of the deviation.

        Rows of one cluster may err together. The wider of that error (the sandwich) and the usual one counts.
        """
        _, gradients, curvature = self.sample.slopes(np.r_[self.coefficients, 1] / self.std)
        values = np.r_[combinations @ self.coefficients, math.log(self.std)]
        slopes = self.std * np.column_stack([np.pad(combinations, [(0, 1), (0, 0)]), -np.r_[values[:-1], 1]])
        spread = np.linalg.solve(curvature, slopes.T)
        cluster = np.unique(clusters, return_inverse=True)[1]
        by_cluster = np.array([np.bincount(cluster, column) for column in (gradients @ spread).T])
        count, failures = by_cluster.shape[1], self.sample.weights[np.isfinite(self.sample.high)].sum()
        variance = np.maximum((by_cluster**2).sum(axis=1) * count / max(count - 1, 1), np.diag(slopes @ spread))
        half = student(max(min(count, round(failures)), 3)) * np.sqrt(variance)
        ends = np.column_stack([values - half, values + half])
        return ends[:-1], np.exp(ends[-1])

    def profile_intervals(self) -> tuple[list[float], list[float]]:
        """With no terms: 95% profile-likelihood intervals of the mean and the deviation. An end may be infinite."""
        from scipy.optimize import brentq, minimize_scalar

        # Exact for the mean of a whole normal sample; the usual 1.92 is too short for a few dozen sections.
        size = max(int(np.isfinite(self.sample.high).sum()), 3)
        floor = self.log_likelihood - size / 2 * math.log1p(student(size) ** 2 / (size - 1))

        def height(point: Callable[[float], tuple[float, float]]) -> float:
            return (
                -minimize_scalar(
                    lambda t: -log_chances(*self.sample[:2], *point(t)).sum(), bounds=(-8, 8), method="bounded"
                ).fun
                - floor
            )

        def ends(profile: Callable[[float], float], reach: float) -> list[float]:
            return [
                brentq(profile, 0, far, xtol=1e-4) if profile(far) < 0 else math.inf * far for far in (-reach, reach)
            ]

        shifts = ends(lambda x: height(lambda t: (self.mean + x * self.std, self.std * math.exp(t))), 8)
        scales = ends(
            lambda x: height(lambda t: (self.mean + t * self.std * max(math.exp(x), 1), self.std * math.exp(x))), 3
        )
        return [self.mean + x * self.std for x in shifts], [self.std * math.exp(x) for x in scales]
