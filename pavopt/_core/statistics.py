"""Random streams, strata, Gauss rules and intervals that several packages need."""

import functools

import numpy as np
from scipy.special import betaincinv, stdtrit

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError


def generator(seed: int | None, *stream: int) -> np.random.Generator:
    """Independent generators for each `stream` of one seed."""
    if seed is not None and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def strata(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    """The cells (dimensions, size) of a Latin hypercube: each row holds 0 to size − 1, shuffled."""
    return rng.permuted(np.tile(np.arange(size), (dimensions, 1)), axis=1)


@functools.cache
def hermite(count: int) -> tuple[Array, Array]:
    """Gauss nodes and weights for a standard normal variable."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def binomial_interval(events: Array | float, trials: Array | float) -> tuple[Array, Array]:
    """Clopper and Pearson's 95% interval, which is never too short."""
    events = np.asarray(events, dtype=float)
    rest = trials - events
    low, high = betaincinv(events, rest + 1, 0.025), betaincinv(events + 1, rest, 0.975)
    return np.where(events > 0, low, 0.0), np.where(rest > 0, high, 1.0)


def student(replicates: int) -> float:
    """Standard errors in half of a 95% interval."""
    return float(stdtrit(replicates - 1, 0.975))


def jackknife_error(values: Array) -> Array:
    """Half of a 95% interval, from an estimate on all the replicates and then without each one, along axis 0."""
    parts = values[1:]
    return student(len(parts)) * np.sqrt(len(parts) - 1) * parts.std(axis=0)


def gauss_rule(nodes: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """`count` nodes and weights that sum a smooth function as the many on the last axis do (Golub and Welsch, 1969)."""
    if nodes.shape[-1] <= count:
        return nodes, weights
    low, width = nodes.min(axis=-1, keepdims=True), np.ptp(nodes, axis=-1, keepdims=True)
    x = ((nodes - low) / width)[..., None]
    basis = np.linalg.qr(np.sqrt(weights)[..., None] * x ** np.arange(count))[0]
    roots, vectors = np.linalg.eigh(basis.swapaxes(-1, -2) @ (x * basis))
    return low + width * roots, vectors[..., 0, :] ** 2 * weights.sum(axis=-1, keepdims=True)
