"""The chance that several ratings' scores are all low enough. They go together through one common factor."""

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel

_STRONGEST = 0.99995  # a loading; it keeps the sum below finite


def factor_nodes(loadings: Array) -> tuple[Array, Array, Array]:
    """The loadings as the kernels take them, and the common factor's values and weights, for an error of 1e-6."""
    loadings, factors = loadings.clip(-_STRONGEST, _STRONGEST) * (len(loadings) > 1), np.zeros(1)
    if loadings.any():
        step = 1.1 / np.sqrt(1 + (loadings**2 / (1 - loadings**2)).sum())  # about the narrowest bend's width
        factors = step * np.arange(-np.ceil(5 / step), np.ceil(5 / step) + 1)
    weights = np.exp(-(factors**2) / 2)
    return loadings, factors, weights / weights.sum()


def none_and_one(scores: Array, draws: Array, loadings: Array) -> tuple[Array, Array]:
    """The chances that no rating has reached its score, and that just one has, within 1e-6.

    `scores` and `draws` are (ratings, cells). Ratings in different draws are independent.
    """
    if len(scores) == 1:
        return ndtr(scores[0]), ndtr(-scores[0])
    nodes = factor_nodes(loadings)
    none, one = np.ones(scores.shape[1]), np.zeros(scores.shape[1])
    for draw in range(draws.max(initial=-1) + 1):
        is_own = draws == draw
        cells = slice(None) if is_own[0].all() else np.flatnonzero(is_own.any(axis=0))
        own = np.ascontiguousarray(np.where(is_own, scores, np.inf)[:, cells])
        if own.size:
            kernel.none_and_one(own, *nodes, chances := np.empty((2, own.shape[1])))
            one[cells] = one[cells] * chances[0] + none[cells] * chances[1]
            none[cells] *= chances[0]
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
