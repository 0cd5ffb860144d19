"""The chance that several ratings' scores are all low enough. They go together through one common factor."""

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel

_STRONGEST = 0.99995  # a loading; it keeps the sum below finite


def all_below(limits: Array, loadings: Array) -> Array:
    """`limits` are (draws, ratings, ...), and infinite where a rating has none. Draws are independent."""
    if not loadings.any() or np.count_nonzero((limits < np.inf).any(axis=(0, 2, 3))) < 2:
        return np.asarray(ndtr(limits).prod(axis=(0, 1)))
    loadings = loadings.clip(-_STRONGEST, _STRONGEST)
    own = np.sqrt(1 - loadings**2)
    # Given the factor they are independent. The trapezoid rule is all but exact on steps narrower than its bends.
    step = min(0.5, 0.7 * own.min())
    factors = np.arange(-7, 7 + step, step)
    weights = np.exp(-(factors**2) / 2)
    found = np.zeros((len(limits), *limits.shape[2:]))
    for factor, weight in zip(factors, weights, strict=True):
        found += weight * ndtr((limits - (loadings * factor)[:, None, None]) / own[:, None, None]).prod(axis=1)
    total = weights.cumsum()[-1]  # added in the same order, so that a certainty is exactly 1
    return np.asarray((found / total).prod(axis=0))


def factor_nodes(loadings: Array) -> tuple[Array, Array, Array]:
    """The loadings as the kernels take them, and the common factor's values and weights, for an error of 1e-6."""
    loadings, factors = loadings.clip(-_STRONGEST, _STRONGEST) * (len(loadings) > 1), np.zeros(1)
    if loadings.any():
        step = 1.1 / np.sqrt(1 + (loadings**2 / (1 - loadings**2)).sum())  # about the narrowest bend's width
        factors = step * np.arange(-np.ceil(5 / step), np.ceil(5 / step) + 1)
    weights = np.exp(-(factors**2) / 2)
    return loadings, factors, weights / weights.sum()


def none_and_one(scores: Array, draws: Array, loadings: Array) -> tuple[Array, Array]:
    """The chances that no rating has reached its score, and that just one has, within 1e-6. It is for many cells.

    `scores` and `draws` are (ratings, cells). Ratings in different draws are independent.
    """
    nodes = factor_nodes(loadings)
    none, one = np.ones(scores.shape[1]), np.zeros(scores.shape[1])
    for draw in range(draws.max() + 1):
        if (is_own := draws == draw).any():
            own = np.empty((2, scores.shape[1]))
            kernel.none_and_one(np.where(is_own, scores, np.inf), *nodes, own)
            none, one = none * own[0], one * own[0] + none * own[1]
    return none, one


def loadings_of(correlation: Array) -> Array:
    """Those whose products come nearest to these correlations, by principal-axis factoring."""
    count = len(correlation)
    between = correlation * (1 - np.eye(count))
    loadings = np.sqrt(abs(between).max(axis=1))
    for _ in range(50):
        sizes, axes = np.linalg.eigh(between + np.diag(loadings**2))
        loadings = np.clip(np.sqrt(max(sizes[-1], 0)) * axes[:, -1], -0.98, 0.98)
    return np.asarray(loadings * (1 if loadings.sum() >= 0 else -1))
