"""The variability of measurements (Aguiar-Moya and Prozzi, 2011, chapter 4)."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.uncertainty._distributions import BY_MOMENTS

_PLOTTED = 500


@dataclass(frozen=True)
class Variability:
    """What `fit_variability` finds, in the measurements' own unit.

    Args:
        count: How many were used.
        mean: Their mean.
        std: Their standard deviation.
        cv: That over the mean.
        outliers: The values beyond 1.5 interquartile ranges.
        cv_without_outliers: The cv of the others.
        dagostino_pearson_p: A test of normality; None if the sample's size does not suit it.
        shapiro_francia_p: Another.
        dist: The family with the highest likelihood, at this mean and deviation.
        log_likelihoods: By family.
        normal_scores: With `ordered`, the points of a probability plot, thinned to at most 500.
        ordered: The measurements, from the least.
    """

    count: int
    mean: float
    std: float
    cv: float | None
    outliers: list[float]
    cv_without_outliers: float | None
    dagostino_pearson_p: float | None
    shapiro_francia_p: float | None
    dist: str | None
    log_likelihoods: dict[str, float]
    normal_scores: list[float]
    ordered: list[float]


def is_outlier(values: Array) -> Array:
    low, high = np.percentile(values, [25, 75])
    return (values < low - 1.5 * (high - low)) | (values > high + 1.5 * (high - low))


def _cv(values: Array) -> float | None:
    return float(values.std(ddof=1) / abs(values.mean())) if len(values) > 1 and values.mean() else None


def _shapiro_francia(ordered: Array, scores: Array) -> float | None:
    """By Royston's (1993) approximation, which holds for 5 to 5,000 values."""
    if not 5 <= len(ordered) <= 5000:
        return None
    u = math.log(len(ordered))
    centre, spread = -1.2725 + 1.0521 * (math.log(u) - u), 1.0308 - 0.26758 * (math.log(u) + 2 / u)
    return float(ndtr((centre - math.log(max(1 - np.corrcoef(ordered, scores)[0, 1] ** 2, 1e-300))) / spread))


def _dagostino_pearson(values: Array) -> float | None:
    from scipy import stats

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the test is rough below 20 values
        return float(stats.normaltest(values).pvalue) if len(values) >= 8 else None


def _log_likelihoods(values: Array, mean: float, std: float) -> dict[str, float]:
    from scipy import stats

    densities: dict[str, Any] = {
        "normal": lambda a, b: stats.norm.logpdf(values, a, b),
        "gumbel": lambda a, b: stats.gumbel_r.logpdf(values, a, b),
    }
    if values.min() > 0:
        densities["lognormal"] = lambda a, b: stats.lognorm.logpdf(values, b, scale=math.exp(a))
        densities["weibull"] = lambda a, b: stats.weibull_min.logpdf(values, b, scale=a)
    with np.errstate(all="ignore"):
        parameters = {name: BY_MOMENTS[name](mean, std).parameters[:2] for name in densities}  # type: ignore[attr-defined]
        return {name: float(density(*parameters[name]).sum()) for name, density in densities.items()}


def fit_variability(values: ArrayLike, *, drop_outliers: bool = False) -> Variability:
    """Describe one quantity's measurements.

    Args:
        values: In any unit, which the result keeps.
        drop_outliers: Whether to leave out values beyond 1.5 interquartile ranges. That understates the scatter.
    """
    everything = np.sort(np.ravel(np.asarray(values, dtype=float)))
    if len(everything) < 2 or not (abs(everything) < 1e100).all():
        raise InputError("Variability needs at least two measurements, all finite.")
    outlying = is_outlier(everything)
    x = everything[~outlying] if drop_outliers else everything
    mean, varies = float(x.mean()), np.ptp(x) > 1e-9 * abs(x).max()
    std = float(x.std(ddof=1)) if varies else 0.0
    scores = ndtri((np.arange(1, len(x) + 1) - 0.375) / (len(x) + 0.25))
    likelihoods = _log_likelihoods(x, mean, std) if varies else {}
    shown = np.unique(np.linspace(0, len(x) - 1, _PLOTTED).round().astype(int))
    return Variability(
        count=len(x),
        mean=mean,
        std=std,
        cv=std / abs(mean) if mean else None,
        outliers=everything[outlying].tolist(),
        cv_without_outliers=_cv(everything[~outlying]),
        dagostino_pearson_p=_dagostino_pearson(x) if varies else None,
        shapiro_francia_p=_shapiro_francia(x, scores) if varies else None,
        dist=max(likelihoods, key=likelihoods.__getitem__, default=None),
        log_likelihoods=likelihoods,
        normal_scores=scores[shown].tolist(),
        ordered=x[shown].tolist(),
    )
