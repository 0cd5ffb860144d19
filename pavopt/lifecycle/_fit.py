"""A fit that stands in for the layered solver: ln of each response, as a quadratic in ln of the random inputs.

Each structure gets a fit of its own, from exact solves at the same few points. So the fit knows nothing of the
decisions, is as smooth in them as the solver is, and does not depend on the other plans in a batch.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt._kernels import miner
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._samples import Draw
from pavopt.reliability.estimator import normal_points
from pavopt.uncertainty import Distribution, RandomVector

_MOST_CROSSED = 24  # variables. With more, their products would need too many solves.


@dataclass(frozen=True, eq=False)
class Fit:
    """For one set of random inputs. Unless `crossed`, it has no products of two, and needs only 2n + 1 solves."""

    marginals: Mapping[str, Distribution]
    is_positive: tuple[bool, ...]
    crossed: bool

    @functools.cached_property
    def points(self) -> dict[str, Array]:
        """Where to solve exactly: each input's values (1, points)."""
        size = len(self.marginals)
        half = np.sqrt(3) * np.eye(size)
        if self.crossed:  # on a sphere that gives normal fourth moments, so that what the fit misses averages out
            half = normal_points(size, 3 * size * (size + 1) // 8 + 2 * size + 4)
            half = half * np.sqrt(size + 2) / np.linalg.norm(half, axis=0)
        z = np.hstack([np.zeros((size, 1)), half, -half])
        return {path: one.from_normal(row)[None] for (path, one), row in zip(self.marginals.items(), z, strict=True)}

    def _scores(self, random: Mapping[str, Array]) -> Array:
        """(variables, samples), each near a standard normal one."""
        pairs = zip(self.marginals.items(), self.is_positive, strict=True)
        return np.vstack(
            [
                (one.mean * np.log(random[path] / one.mean) if is_positive else random[path] - one.mean) / one.std
                for (path, one), is_positive in pairs
            ]
        )

    @functools.cached_property
    def _least_squares(self) -> Array:
        """(points, terms), in the kernel's order of terms."""
        z = self._scores(self.points)
        terms = [np.vstack([z[i], z[i] * z[i : None if self.crossed else i + 1]]) for i in range(len(z))]
        return np.linalg.pinv(np.vstack([np.ones(z.shape[1]), *terms]))

    def coefficients(self, responses: Sequence[tuple[Array, float]]) -> Array:
        """(plans, responses, terms + 1), from `Model.to_fit` at the points. Last is what it had added."""
        arrays, shares = zip(*responses, strict=True)
        values = np.stack(np.broadcast_arrays(*arrays, np.empty((1, len(self._least_squares))))[:-1], axis=1)
        floor = shares * abs(values).mean(axis=2) - 3 * values.min(axis=2, initial=0) + 1e-30
        return np.dstack([np.log(values + floor[..., None]) @ self._least_squares, floor])

    def responses(self, coefficients: Array, draw: Draw) -> list[Array]:
        """Each one's (plans, samples)."""
        size = draw.excluded.shape[1]
        if self not in draw.scores:
            draw.scores[self] = np.pad(self._scores(draw.random), [(0, 0), (0, -size % miner.PADDING)])
        rows = coefficients.reshape(-1, coefficients.shape[2])
        out = np.empty((len(rows), size))
        in_chunks(lambda i: miner.fitted(rows[i], draw.scores[self], self.crossed, out[i]), len(rows), 2**16 // size)
        return list(out.reshape(*coefficients.shape[:2], size).swapaxes(0, 1))


@functools.lru_cache(maxsize=64)
def _fit(inputs: tuple[tuple[str, Distribution, float, float], ...], crossed: bool) -> Fit:
    marginals = {path: one.within(low, high) for path, one, low, high in inputs}
    return Fit(marginals, tuple(low > 0 for _, _, low, _ in inputs), crossed and len(inputs) <= _MOST_CROSSED)


def fit_for(life: LifeCycle, vector: RandomVector, period: int, crossed: bool) -> Fit | None:
    """In the random inputs that the solver meets in this period; None if there are none."""
    later = {path for paths in life._overlay_paths[period:] for path in paths.values()}
    others = ("pavement.calibration.", *["traffic."] * (life.road.has_memory or not period))
    inputs = tuple(
        (path, one, life.inputs[path].low, life.inputs[path].high)
        for path, one in vector.marginals.items()
        if not (path in later or path.startswith(others) or path.endswith(".damage"))
    )
    return _fit(inputs, crossed) if inputs else None
