"""Joint distributions by the Nataf model (Liu and Der Kiureghian, 1986)."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.statistics import hermite
from pavopt._kernels import reliability as kernel
from pavopt.uncertainty._distributions import Compiled, Distribution, as_distribution


def _physical_correlation(first: Distribution, second: Distribution, rho: float) -> float:
    """The correlation of two variables whose underlying normals have correlation `rho`."""
    z, w = hermite(64)
    x, y = first.from_normal(z), second.from_normal(z)
    paired = second.from_normal(rho * z[:, None] + math.sqrt(1 - rho**2) * z) @ w
    x, paired, y = x - w @ x, paired - w @ y, y - w @ y
    return float(w @ (x * paired) / math.sqrt((w @ x**2) * (w @ y**2)))


def _closed_form(first: Distribution, second: Distribution, rho: float) -> float | None:
    skewed = []
    for one in (first, second):
        if not isinstance(one, Compiled) or one.family not in ("normal", "lognormal"):
            return None
        if one.family == "lognormal":
            skewed.append((one.std / one.mean, one.parameters[1]))
    product, spreads = rho * math.prod(cv for cv, _ in skewed), math.prod(spread for _, spread in skewed)
    if len(skewed) < 2:
        return product / spreads
    return math.log1p(product) / spreads if product > -1 else -math.inf


@functools.lru_cache(maxsize=1024)
def _normal_correlation(first: Distribution, second: Distribution, rho: float) -> float:
    """The inverse of `_physical_correlation`; at least 1 in size if there is none."""
    if (known := _closed_form(first, second, rho)) is not None:
        return known
    if not _physical_correlation(first, second, -1) < rho < _physical_correlation(first, second, 1):
        return math.inf
    from scipy.optimize import brentq

    return brentq(lambda r: _physical_correlation(first, second, r) - rho, -1, 1, xtol=1e-13)


def _cholesky(matrix: Array, names: tuple[str, ...], why: str) -> Array:
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        weakest = np.linalg.eigh(matrix)[1][:, 0]
        involved = ", ".join(name for name, share in zip(names, weakest, strict=True) if abs(share) > 0.05)
        raise InputError(f"The correlations among {involved} {why}. Bring one of them nearer to 0.") from None


class RandomVector:
    """Named random variables, with correlations between the physical values.

    Args:
        marginals: By name: one of pavopt's distributions, or a frozen continuous one from `scipy.stats`.
        correlation: By pair of names, from −1 to 1.

    Examples:
        >>> from pavopt.uncertainty import lognormal, normal
        >>> X = RandomVector({"r": lognormal(300, 30), "s": normal(200, 40)}, correlation={("r", "s"): 0.3})
        >>> X.sample(1000, seed=1)["r"].shape
        (1000,)
    """

    def __init__(
        self, marginals: Mapping[str, Any], correlation: Mapping[tuple[str, str], float] | None = None
    ) -> None:
        self.marginals = {name: as_distribution(name, marginal) for name, marginal in marginals.items()}
        self.correlation = dict(correlation or {})
        self.names = tuple(self.marginals)
        self._factor = self._nataf_factor()
        self._family = np.zeros(len(self), dtype=np.intc)
        self._parameters = np.tile([0.0, 1.0, 0.0], (len(self), 1))
        self._uncompiled = []
        for i, marginal in enumerate(self.marginals.values()):
            if isinstance(marginal, Compiled):
                self._family[i], self._parameters[i] = kernel.FAMILIES.index(marginal.family), marginal.parameters
            else:
                self._uncompiled.append((i, marginal))

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"RandomVector({self.marginals!r}, correlation={self.correlation!r})"

    def _nataf_factor(self) -> Array:
        physical, normals = np.eye(len(self)), np.eye(len(self))
        if not self.correlation:
            return normals
        for (a, b), rho in self.correlation.items():
            for name in (a, b):
                one_of("correlated variable", name, self.names)
            if a == b or self.correlation.get((b, a), rho) != rho:
                raise InputError(f"The correlation of {a} and {b} needs two different variables and one value.")
            if not -1 < rho < 1:
                raise InputError(f"The correlation of {a} and {b} must lie strictly between -1 and 1, not {rho}.")
            pair = self.marginals[a], self.marginals[b]
            if not all(math.isfinite(one.std) for one in pair):
                raise InputError(f"{a} and {b} can have a correlation only if both have a finite variance.")
            i, j = self.names.index(a), self.names.index(b)
            physical[i, j] = physical[j, i] = rho
            normals[i, j] = normals[j, i] = _normal_correlation(*pair, rho) if rho else 0
            if not abs(normals[i, j]) < 1:
                low, high = (_physical_correlation(*pair, end) for end in (-1, 1))
                raise InputError(
                    f"A correlation of {rho} between {a} and {b} is impossible: "
                    f"their distributions allow {low:.3f} to {high:.3f}."
                )
        _cholesky(physical, self.names, "are impossible together: their matrix is not positive definite")
        why = "are impossible for these distributions: their matrix is not positive definite after the Nataf step"
        return _cholesky(normals, self.names, why)

    def correlated(self, u: Array) -> Array:
        """Each variable's own normal score, from independent ones (variables, n)."""
        return self._factor @ u

    def slopes_by_score(self, slopes: Array) -> Array:
        """Slopes (variables, n) along the independent scores, as slopes along each variable's own."""
        return np.linalg.solve(self._factor.T, slopes)

    def from_normal(self, u: ArrayLike) -> Array:
        """Physical values from independent standard normal ones. The first axis runs over the variables."""
        u = np.ascontiguousarray(u, dtype=float)
        if len(u) != len(self.names):
            raise InputError(f"The first axis must run over the {len(self)} variables, but its length is {len(u)}.")
        x = np.empty_like(u)
        if x.size:
            flat = (len(u), -1)
            kernel.transform(u.reshape(flat), self._factor, self._family, self._parameters, x.reshape(flat))
        for i, marginal in self._uncompiled:
            x[i] = marginal.from_normal(x[i])
        return x

    def sample(self, size: int, seed: int | None = None) -> dict[str, Array]:
        """Independent random draws, by name."""
        u = np.random.default_rng(seed).standard_normal((len(self), size))
        return dict(zip(self.names, self.from_normal(u), strict=True))

    @functools.cached_property
    def mean_point(self) -> Array:
        """The standard normal point that has every variable at its mean."""
        z = ndtri([float(one.cdf(one.mean)) for one in self.marginals.values()])
        return np.linalg.solve(self._factor, z)
