"""A normal distribution, by maximum likelihood, from values that are known only to lie in intervals."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array
from pavopt._core.statistics import student

_WIDEST = 30.0  # a standard deviation beyond this is no fit


def log_chances(low: Array, high: Array, mean: Any, std: Any) -> Array:
    """ln of the probability of each interval, or of the density where its ends are equal. Either may be infinite."""
    a, b = (low - mean) / std, (high - mean) / std
    near, far = log_ndtr(np.where(a > 0, -a, b)), log_ndtr(np.where(a > 0, -b, a))  # from the nearer tail
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(
            b - a < 1e-9, -(a**2) / 2 - np.log(std * math.sqrt(2 * math.pi)), near + np.log1p(-np.exp(far - near))
        )


class Censored(NamedTuple):
    low: Array
    high: Array
    mean: float
    std: float
    log_likelihood: float

    @classmethod
    def fit(cls, low: Array, high: Array, start: tuple[float, float] | None = None) -> "Censored | None":
        """None if the likelihood has no peak: one value suits every interval, or the wider the better."""
        from scipy.optimize import minimize

        if low.max() <= high.min():
            return None
        ends = np.r_[low, high][np.isfinite(np.r_[low, high])]
        mean, std = start or (ends.mean(), ends.std())
        # In mean/std and 1/std, the log likelihood is concave.
        found = minimize(
            lambda x: -log_chances(low, high, mean + x[0] / x[1], 1 / x[1]).mean(),
            [0, 1 / std],
            method="L-BFGS-B",
            bounds=[(None, None), (1 / _WIDEST, 1e4)],
            options={"ftol": 1e-13, "gtol": 1e-7},
        )
        shift, sharpness = found.x
        return (
            cls(low, high, mean + shift / sharpness, 1 / sharpness, -found.fun * len(low))
            if sharpness > 1.01 / _WIDEST
            else None
        )

    def intervals(self) -> tuple[list[float], list[float]]:
        """95% profile-likelihood intervals of the mean and the deviation. An end may be infinite."""
        from scipy.optimize import brentq, minimize_scalar

        # Exact for the mean of a whole normal sample; the usual 1.92 is too short for a few dozen sections.
        size = max(int(np.isfinite(self.high).sum()), 3)
        floor = self.log_likelihood - size / 2 * math.log1p(student(size) ** 2 / (size - 1))

        def height(point: Callable[[float], tuple[float, float]]) -> float:
            return (
                -minimize_scalar(
                    lambda t: -log_chances(self.low, self.high, *point(t)).sum(), bounds=(-8, 8), method="bounded"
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
