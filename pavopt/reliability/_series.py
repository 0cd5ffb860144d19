"""The index of a series system, from its modes' indices and directions."""

import functools

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array
from pavopt.reliability._points import fixed_block
from pavopt.reliability._sampling import index_of


@functools.cache
def _legendre() -> tuple[Array, Array]:
    x, w = np.polynomial.legendre.leggauss(48)
    t = (x + 1) / 2
    return 1 - t**2, w * t  # crowded toward 1, where a correlation near ±1 makes the integrand steep


def _two_modes(a: Array, b: Array, rho: Array) -> Array:
    """Plackett's (1954) integral over the correlation, with ρ = sin θ."""
    x, w = _legendre()
    end = np.arcsin(np.clip(rho, -1, 1))
    theta, p, q = end[:, None] * x, a[:, None], b[:, None]
    exponent = (p - q * np.sin(theta)) ** 2 / (2 * np.cos(theta) ** 2) + q**2 / 2
    shared = end * (np.exp(-exponent) @ w) / (2 * np.pi)
    failed = ndtr(-a) + ndtr(-b) * ndtr(a) - shared
    return np.column_stack([failed, np.maximum(ndtr(a) * ndtr(b) + shared, 0)])


def _many_modes(beta: Array, correlation: Array) -> Array:
    """The sum over modes of P[it fails and no weaker one does], each by Genz's (1992) conditioning."""
    ranked = np.argsort(beta)
    uniforms, failed = ndtr(fixed_block("sobol", len(beta), 4096, 0, 0)), 0.0
    for count, mode in enumerate(ranked):
        order = np.r_[mode, ranked[:count]]
        sign = np.r_[-1, np.ones(count)]
        factor = np.linalg.cholesky(
            np.outer(sign, sign) * correlation[np.ix_(order, order)] + 1e-10 * np.eye(count + 1)
        )
        z, probability = np.zeros_like(uniforms), np.ones(uniforms.shape[1])
        for i, limit in enumerate(sign * beta[order]):
            share = ndtr((limit - factor[i, :i] @ z[:i]) / factor[i, i])
            z[i] = ndtri(np.maximum(share * uniforms[i], 1e-300))
            probability *= share
        failed += probability.mean()
    return np.array([failed, max(1 - failed, 0)])


def with_system(beta: Array, alpha: Array) -> Array:
    """The modes' indices (modes, cases) and then their system's, given unit normals (modes, cases, variables)."""
    if len(beta) == 1:
        return beta.repeat(2, axis=0)
    system = beta.min(axis=0)
    # Otherwise one mode decides, or the probability is too small to hold.
    joint = (np.isfinite(beta).sum(axis=0) > 1) & (abs(system) < 30)
    if joint.any():
        bounded, normals = np.minimum(beta[:, joint], 40), alpha[:, joint]
        if len(beta) == 2:
            sums = _two_modes(bounded[0], bounded[1], (normals[0] * normals[1]).sum(axis=1))
        else:
            correlation = np.einsum("acv,bcv->cab", normals, normals)
            correlation[:, *np.diag_indices(len(beta))] = 1
            sums = np.array([_many_modes(*case) for case in zip(bounded.T, correlation, strict=True)])
        system[joint] = np.minimum(index_of(sums), system[joint])
    return np.vstack([beta, system])
