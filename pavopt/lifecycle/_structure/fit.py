"""A fit that stands in for the layered solver: ln of each response, as a quadratic in ln of the random inputs.

Each structure gets a fit of its own, from exact solves at the same few points. So the fit knows nothing of the
decisions, is as smooth in them as the solver is, and does not depend on the other plans in a batch.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt.lifecycle._life import LifeCycle
from pavopt.reliability.estimator import normal_points
from pavopt.uncertainty import Distribution, RandomVector

_MOST_CROSSED = 24  # variables. With more, their products would need too many solves.


@functools.lru_cache(maxsize=64)
def _design(size: int, crossed: bool) -> Array:
    """Standard normal points (size, points)."""
    half = np.sqrt(3) * np.eye(size)
    if crossed and size:  # on a sphere that gives normal fourth moments, so that what the fit misses averages out
        half = normal_points(size, 3 * size * (size + 1) // 8 + 2 * size + 4)
        half = half * np.sqrt(size + 2) / np.linalg.norm(half, axis=0)
    return np.hstack([np.zeros((size, 1)), half, -half])


@dataclass(frozen=True, eq=False)
class Fit:
    """For one set of random inputs. Unless `crossed`, it has no products of two, and needs only 2n + 1 solves."""

    marginals: Mapping[str, Distribution]
    positive: frozenset[str]
    crossed: bool

    @functools.cached_property
    def points(self) -> dict[str, Array]:
        """Where to solve exactly: each input's values (1, points)."""
        z = _design(len(self.marginals), self.crossed)
        return {path: one.from_normal(row)[None] for (path, one), row in zip(self.marginals.items(), z, strict=True)}

    def scores(self, random: Mapping[str, Array], paths: Sequence[str]) -> Array:
        """(paths, samples), each near a standard normal one."""
        scores = np.array([random[path][0] for path in paths])
        mean, std = np.array([(self.marginals[path].mean, self.marginals[path].std) for path in paths]).T[..., None]
        is_positive = np.array([[path in self.positive] for path in paths])
        # In place and all at once, as these are many, and threads wait for each other between calls.
        np.log(scores, out=scores, where=True if is_positive.all() else is_positive)
        scores -= np.log(mean, out=mean.copy(), where=is_positive)
        scores *= np.where(is_positive, mean, 1) / std
        return scores

    def _terms(self, random: Mapping[str, Array]) -> Array:
        """(terms, samples), in the kernel's order."""
        z = self.scores(random, list(self.marginals)) if self.marginals else np.empty((0, 1))
        terms = [np.vstack([z[i], z[i] * z[i : None if self.crossed else i + 1]]) for i in range(len(z))]
        return np.vstack([np.ones(z.shape[1]), *terms])

    @functools.cached_property
    def least_squares(self) -> Array:
        """(points, terms)."""
        return np.ascontiguousarray(np.linalg.pinv(self._terms(self.points)))

    def responses(self, at_points: Sequence[tuple[Array, float]], random: Mapping[str, Array]) -> list[Array]:
        """Each one's (plans, samples), from `Model.to_fit` at the points."""
        terms, found = self._terms(random), []
        for given, share in at_points:
            values = np.broadcast_arrays(given, np.empty((1, len(self.least_squares))))[0][:, None]
            floor = share * abs(values).mean(axis=2) - 3 * values.min(axis=2, initial=0) + 1e-30
            logs = np.log(values + floor[..., None]) @ self.least_squares @ terms
            found.append(np.maximum(np.exp(np.minimum(logs[:, 0], 200)) - floor, 0))
        return found


@functools.lru_cache(maxsize=64)
def _fit(inputs: tuple[tuple[str, Distribution, float, float], ...], crossed: bool) -> Fit:
    marginals = {path: one.within(low, high) for path, one, low, high in inputs}
    positive = frozenset(path for path, _, low, _ in inputs if low > 0)
    return Fit(marginals, positive, crossed and len(inputs) <= _MOST_CROSSED)


def fit_for(life: LifeCycle, vector: RandomVector, period: int, crossed: bool) -> Fit:
    """In the random inputs that the solver meets in this period. If there are none, it is exact."""
    later = {path for paths in life._overlay_paths[period:] for path in paths.values()}
    others = ("pavement.calibration.", *["traffic."] * (life.road.has_memory or not period))
    inputs = tuple(
        (path, one, life.inputs[path].low, life.inputs[path].high)
        for path, one in vector.marginals.items()
        if not (path in later or path.startswith(others) or path.endswith(".damage"))
    )
    return _fit(inputs, crossed)
