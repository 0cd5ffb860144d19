"""Marginal distributions, each as a map from a standard normal variable."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri, ndtri_exp

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.statistics import hermite
from pavopt._kernels import reliability as kernel

_LEAST_LOG_SHARE = -650  # beyond 36 standard normal deviations, only a normal or a lognormal is still exact


class Distribution(ABC):
    """A continuous random variable. Make one with `normal`, `lognormal` and their like."""

    FAMILIES: ClassVar = ("lognormal", "normal", "weibull", "gumbel")  # those that a mean and a deviation settle
    mean: float
    std: float

    @staticmethod
    def of_family(family: str, mean: float, std: float | None = None, cv: float | None = None) -> "Distribution":
        return BY_MOMENTS[family](mean, std, cv=cv)

    @abstractmethod
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a value below `x`."""

    @abstractmethod
    def from_normal(self, z: ArrayLike) -> Array:
        """The values that are as likely to be exceeded as the standard normal values `z`."""

    def _score(self, x: float) -> float:
        """The inverse of `from_normal`."""
        return float(ndtri(self.cdf(x)))

    def with_moments(self, mean: float, std: float) -> "Distribution":
        """The same kind of distribution with another mean and standard deviation."""
        return _Stretched(self, mean, std)

    def share_outside(self, low: float, high: float) -> float:
        return float(self.cdf(low)) + 1 - float(self.cdf(high))

    def within(self, low: float, high: float) -> "Distribution":
        """This variable, given that it lies between two bounds.

        `mean` and `std` stay the nominal ones while the bounds hold that mean, and are otherwise its own.
        """
        if not low < high:
            raise InputError(f"within needs low < high, not {low} and {high}.")
        return Truncated(self, low, high) if self.share_outside(low, high) > 1e-15 else self


@dataclass(frozen=True)
class Compiled(Distribution):
    """One of the kernel's families."""

    family: str
    mean: float
    std: float
    parameters: tuple[float, float, float]

    def cdf(self, x: ArrayLike) -> Array:
        x, (a, b, c) = np.asarray(x, dtype=float), self.parameters
        with np.errstate(all="ignore"):
            match self.family:
                case "normal":
                    return ndtr((x - a) / b)
                case "lognormal":
                    return ndtr((np.log(np.maximum(x, 0)) - a) / b)
                case "uniform":
                    return np.clip((x - a) / (b - a), 0, 1)
                case "gumbel":
                    return np.exp(-np.exp((a - x) / b))
                case "weibull":
                    return -np.expm1(-((np.maximum(x, 0) / a) ** b))
            rising, falling = (x - a) ** 2 / ((c - a) * (b - a)), 1 - (c - x) ** 2 / ((c - a) * (c - b))
            return np.select([x <= a, x >= c, x < b], [0.0, 1.0, rising], falling)

    def _score(self, x: float) -> float:
        """Far in the upper tail a probability rounds to 1, and far in the lower one to 0."""
        a, b, _ = self.parameters
        with np.errstate(all="ignore"):
            match self.family:
                case "normal":
                    return (x - a) / b
                case "lognormal":
                    return float((np.log(max(x, 0)) - a) / b)
                case "gumbel":
                    return float(ndtri_exp(-np.exp((a - x) / b)))
                case "weibull":
                    return float(-ndtri_exp(-np.power(max(x, 0) / a, b)))
        return super()._score(x)

    def from_normal(self, z: ArrayLike) -> Array:
        row = np.ascontiguousarray(z, dtype=float).reshape(1, -1)
        out, family = np.empty_like(row), np.array([kernel.FAMILIES.index(self.family)], dtype=np.intc)
        kernel.transform(row, np.ones((1, 1)), family, np.array([self.parameters], dtype=float), out)
        return out.reshape(np.shape(z))

    def with_moments(self, mean: float, std: float) -> Distribution:
        if self.family in BY_MOMENTS:
            return BY_MOMENTS[self.family](mean, std)
        return super().with_moments(mean, std)


@dataclass(frozen=True)
class _Stretched(Distribution):
    base: Distribution
    mean: float
    std: float

    def cdf(self, x: ArrayLike) -> Array:
        return self.base.cdf(self.base.mean + (np.asarray(x) - self.mean) * self.base.std / self.std)

    def _score(self, x: float) -> float:
        return self.base._score(self.base.mean + (x - self.mean) * self.base.std / self.std)

    def from_normal(self, z: ArrayLike) -> Array:
        return self.mean + (self.base.from_normal(z) - self.base.mean) * self.std / self.base.std


def _log_between(low: ArrayLike, high: ArrayLike) -> Array:
    """ln of a standard normal variable's chance of lying between two scores, exact in both tails."""
    low, high = np.where(
        np.greater(low, 0), np.negative(np.broadcast_arrays(high, low)), np.broadcast_arrays(low, high)
    )
    with np.errstate(all="ignore"):
        return np.where(high > low, log_ndtr(high) + np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high))), -np.inf)


class Truncated(Distribution):
    """`base` given that it lies between two bounds. It works in logarithms, so that they may lie far in a tail."""

    def __init__(self, base: Distribution, low: float, high: float) -> None:
        self.base, self.low, self.high, self.mean, self.std = base, low, high, base.mean, base.std
        self.scores = base._score(low), base._score(high)
        self.log_kept = float(_log_between(*self.scores))
        if not self.log_kept > _LEAST_LOG_SHARE and not (isinstance(base, Compiled) and "normal" in base.family):
            self.log_kept = -math.inf
        if not self.log_kept > -math.inf:
            raise InputError(f"This variable has no chance that can be computed of lying between {low} and {high}.")
        if not low <= base.mean <= high:
            nodes, weights = hermite(64)
            values = self.from_normal(nodes)
            self.mean = float(weights @ values)
            self.std = math.sqrt(weights @ (values - self.mean) ** 2)

    def cdf(self, x: ArrayLike) -> Array:
        scores = np.clip(np.vectorize(self.base._score, otypes=[float])(x), *self.scores)
        return np.exp(_log_between(self.scores[0], scores) - self.log_kept)

    def from_normal(self, z: ArrayLike) -> Array:
        z = np.asarray(z, dtype=float)
        below = np.logaddexp(log_ndtr(self.scores[0]), self.log_kept + log_ndtr(z))
        above = np.logaddexp(log_ndtr(-self.scores[1]), self.log_kept + log_ndtr(-z))
        scores = np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
        inside = 1e-14 * self.base.std
        return np.clip(self.base.from_normal(scores), self.low + inside, self.high - inside)

    def with_moments(self, mean: float, std: float) -> Distribution:
        if self.mean != self.base.mean:
            return super().with_moments(mean, std)
        return Truncated(self.base.with_moments(mean, std), self.low, self.high)


class _FromSciPy(Distribution):
    def __init__(self, frozen: Any) -> None:
        self.frozen, self.mean, self.std = frozen, float(frozen.mean()), float(frozen.std())

    def cdf(self, x: ArrayLike) -> Array:
        return self.frozen.cdf(x)

    def _score(self, x: float) -> float:
        below, above = self.frozen.logcdf(x), self.frozen.logsf(x)
        return float(ndtri_exp(below) if below < above else -ndtri_exp(above))

    def from_normal(self, z: ArrayLike) -> Array:
        z = np.asarray(z, dtype=float)
        out, upper = np.empty_like(z), z > 0
        out[upper], out[~upper] = self.frozen.isf(ndtr(-z[upper])), self.frozen.ppf(ndtr(z[~upper]))
        return out


def as_distribution(name: str, marginal: Any) -> Distribution:
    if isinstance(marginal, Distribution):
        return marginal
    if all(hasattr(marginal, method) for method in ("ppf", "isf", "pdf")):
        return _FromSciPy(marginal)
    raise InputError(f"{name} = {brief(marginal)} is not one of pavopt's distributions or a continuous one of SciPy's.")


def _spread(family: str, mean: float, std: float | None, cv: float | None, *, positive: bool = False) -> float:
    if not math.isfinite(mean) or (positive and mean <= 0):
        raise InputError(f"A {family} mean must be {'positive' if positive else 'finite'}, not {mean}.")
    if cv is not None and std is None:
        std = cv * abs(mean)
    elif std is None or cv is not None:
        raise InputError(f"A {family} variable needs one of std and cv.")
    if not 0 < std < math.inf:
        raise InputError(f"A {family} variable's standard deviation must be positive and finite, not {std}.")
    if positive and not 1e-12 < std / mean < 1e3:
        raise InputError(f"A {family} variable's cv must be from 1e-12 to 1000, not {std / mean:g}.")
    return std


def normal(mean: float, std: float | None = None, *, cv: float | None = None) -> Distribution:
    """A normal variable.

    Args:
        mean: In the unit of whatever it stands for.
        std: The standard deviation, in the same unit. Give this or `cv`.
        cv: The standard deviation over the mean, as a fraction.
    """
    std = _spread("normal", mean, std, cv)
    return Compiled("normal", mean, std, (mean, std, 0))


def lognormal(mean: float, std: float | None = None, *, cv: float | None = None) -> Distribution:
    """A lognormal variable, from its own mean and deviation and not its logarithm's.

    Args:
        mean: In the unit of whatever it stands for.
        std: The standard deviation, in the same unit. Give this or `cv`.
        cv: The standard deviation over the mean, as a fraction.
    """
    std = _spread("lognormal", mean, std, cv, positive=True)
    variance = math.log1p((std / mean) ** 2)
    return Compiled("lognormal", mean, std, (math.log(mean) - variance / 2, math.sqrt(variance), 0))


def gumbel(mean: float, std: float | None = None, *, cv: float | None = None) -> Distribution:
    """The Gumbel distribution of largest values.

    Args:
        mean: In the unit of whatever it stands for.
        std: The standard deviation, in the same unit. Give this or `cv`.
        cv: The standard deviation over the mean, as a fraction.
    """
    std = _spread("gumbel", mean, std, cv)
    scale = std * math.sqrt(6) / math.pi
    return Compiled("gumbel", mean, std, (mean - np.euler_gamma * scale, scale, 0))


def weibull(mean: float, std: float | None = None, *, cv: float | None = None) -> Distribution:
    """The two-parameter Weibull distribution.

    Args:
        mean: In the unit of whatever it stands for.
        std: The standard deviation, in the same unit. Give this or `cv`.
        cv: The standard deviation over the mean, as a fraction.
    """
    from scipy.optimize import brentq

    std = _spread("weibull", mean, std, cv, positive=True)
    variation = std / mean
    if variation < 1e-5:  # the gamma functions cancel
        inverse_shape = variation * math.sqrt(6) / math.pi
    else:
        target = math.log1p(variation**2)
        inverse_shape = brentq(lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - target, 1e-6, 50, xtol=1e-15)
    return Compiled("weibull", mean, std, (mean / math.gamma(1 + inverse_shape), 1 / inverse_shape, 0))


def uniform(low: float, high: float) -> Distribution:
    """Any value between two bounds, equally.

    Args:
        low: The least value, in the unit of whatever it stands for.
        high: The greatest.
    """
    if not -math.inf < low < high < math.inf:
        raise InputError(f"A uniform variable needs low < high, not {low} and {high}.")
    return Compiled("uniform", (low + high) / 2, (high - low) / math.sqrt(12), (low, high, 0))


def triangular(low: float, mode: float, high: float) -> Distribution:
    """A triangle between two bounds.

    Args:
        low: The least value, in the unit of whatever it stands for.
        mode: The likeliest.
        high: The greatest.
    """
    if not (-math.inf < low <= mode <= high < math.inf and low < high):
        raise InputError(f"A triangular variable needs low ≤ mode ≤ high, not {low}, {mode} and {high}.")
    std = math.hypot(high - low, mode - low, high - mode) / 6
    return Compiled("triangular", (low + mode + high) / 3, std, (low, mode, high))


BY_MOMENTS: dict[str, Callable[..., Distribution]] = {
    "lognormal": lognormal,
    "normal": normal,
    "weibull": weibull,
    "gumbel": gumbel,
}
