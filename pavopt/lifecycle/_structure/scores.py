"""A structure's margins as normal scores, so that its sections can be integrated as a rating's are.

A margin is a strength, which differs from section to section, less a load, which a job's traffic sets for all of them.
A section's score is its strength's rank among the samples, and its limit is the score at which the load breaks it.
"""

import functools

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt.uncertainty import RandomVector

_FARTHEST = 30.0  # a strength that is unlimited, or nothing
_NEAR_FAILURE = 4.0  # of ln life above the weakest. Stronger samples, which may be unlimited, would swamp a fit.
_FEWEST = 32  # samples to rank


@functools.lru_cache(maxsize=64)
def _bins(count: int) -> tuple[Array, Array]:
    """The ranks between bins that are even in the normal score, and each bin's mean score."""
    reach = ndtri(8 / count)
    edges = np.unique(np.r_[0, np.round(count * ndtr(np.linspace(reach, -reach, 33))), count]).astype(int)
    return edges, np.add.reduceat(ndtri((np.arange(count) + 0.5) / count), edges[:-1]) / np.diff(edges)


@functools.lru_cache(maxsize=8)
def _tie_breaks(count: int) -> Array:
    return 1e-9 * generator(0).standard_normal(count)


def traffic_terms(vector: RandomVector, u: Array) -> Array:
    """An orthonormal basis (samples, terms) of the quadratics in each traffic input's score, less the constant."""
    z = vector.correlated(u)[[name.startswith("traffic.") for name in vector.names]]
    terms = np.vstack([z, z**2]).T
    return np.linalg.qr(terms - terms.mean(axis=0))[0] if terms.size else terms


def _share_of_traffic(strength: Array, terms: Array) -> Array:
    """What the ESALs leave to the traffic: earlier damage, an overlay's worn base, or a correlation."""
    weakest = np.sort(strength)[len(strength) // 50]
    return terms @ (np.fmin(np.maximum(strength, weakest), weakest + _NEAR_FAILURE) @ terms)


def as_scores(margin: Array, log_esals: Array, terms: Array) -> tuple[Array, Array]:
    """Each sample's limit and its score. A higher score is a weaker road, and past the limit it has failed."""
    with np.errstate(invalid="ignore"):
        strength, load = (margin + log_esals).clip(-_FARTHEST, _FARTHEST) + _tie_breaks(len(margin)), log_esals
    if (count := np.count_nonzero(~np.isnan(strength))) < _FEWEST:
        return np.full(1, np.inf), np.zeros(1)
    if terms.size:
        shared = np.nan_to_num(_share_of_traffic(strength, terms))
        strength, load = strength - shared, load - shared
    edges, scores = _bins(count)
    knots = np.add.reduceat(np.sort(strength)[:count], edges[:-1]) / np.diff(edges)
    # Beyond the samples, each tail goes on straight.
    knots, scores = (np.r_[x[0] - 50 * (x[3] - x[0]), x, x[-1] + 50 * (x[-1] - x[-4])] for x in (knots, scores))
    return -np.interp(load, knots, scores), -np.nan_to_num(np.interp(strength, knots, scores))
