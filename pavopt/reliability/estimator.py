"""What the life cycle asks of reliability: indices by any method, an independent simulation, and sensitivities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError
from pavopt._core.limits import MOST_EXCLUDED
from pavopt._core.threads import in_chunks
from pavopt.reliability._curvature import TOO_CURVED, second_order
from pavopt.reliability._design_points import NO_DESIGN_POINT, DesignPoints, find
from pavopt.reliability._importance import count_around, mode_centres
from pavopt.reliability._moments import NOT_FINITE, by_moments
from pavopt.reliability._points import SAMPLINGS, fixed_block
from pavopt.reliability._sampling import LARGEST_BLOCK, count, index_of
from pavopt.reliability._sampling import REPLICATES as REPLICATES
from pavopt.reliability._sensitivity import elasticities, measures
from pavopt.reliability._series import with_system
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

_SCHEMES = {
    "sobol": "sobol",
    "monte-carlo": "crude",
    "latin-hypercube": "latin-hypercube",
    "antithetic": "antithetic",
    "systematic": "systematic",
    "importance": "sobol",
}
METHODS = (*_SCHEMES, "form", "sorm", "moments-2", "moments-3", "moments-4")
SPREAD_POINTS = 256
_FEWEST_BLOCKS = 8  # of a simulation, to share among threads. Fewer are better shared inside each.

TOO_MANY_EXCLUDED = "Over 1% of the samples lie outside the model's range. Use a lognormal, or less scatter"


class Indices(NamedTuple):
    beta: Array  # (modes + 1, cases), the system last; NaN where the method failed
    reason: str  # why, if it did


@dataclass(frozen=True)
class Estimator:
    method: str
    samples: int
    seed: int
    scatter: float = 0.0  # of g. With one, the count of failures is smoothed.

    @property
    def width(self) -> float:
        """Of the smooth step: so small beside the scatter that it moves an index by under 0.3%."""
        return 0.03 * (4096 / max(self.samples, 2048)) ** 0.25 * self.scatter

    @property
    def is_sampling(self) -> bool:
        return self.method in _SCHEMES

    @property
    def uses_design_points(self) -> bool:
        return self.method in ("form", "sorm", "importance")

    def indices(self, states: LimitStates) -> Indices:
        if not len(states.vector):
            return Indices(index_of(count(states, np.empty((0, 1)), self.width)).T, "The model has no value here")
        if self.method.startswith("moments"):
            return Indices(by_moments(states, int(self.method[-1]))[0], NOT_FINITE)
        if self.is_sampling:
            return self._sampled(states)
        points = find(states)
        beta, reason = self._at_design_points(states, points)
        return Indices(with_system(beta, points.alpha.reshape(*beta.shape, -1)), reason)

    def indices_by_mode(self, states: LimitStates) -> Indices:
        """With no row for the system. A user's limit state may be symmetric, so FORM takes a second look."""
        if self.method in ("form", "sorm"):
            return self._at_design_points(states, find(states, second_look=True))
        beta, reason = self.indices(states)
        return Indices(beta[:-1], reason)

    def _at_design_points(self, states: LimitStates, points: DesignPoints) -> Indices:
        first = beta = points.index
        if self.method == "sorm":
            second = second_order(states, points)
            # Far in a tail, where the correction may not apply, it would not show in a reliability either.
            beta = np.where(np.isnan(second) & (abs(first) > 7), first, second)
        reason = NO_DESIGN_POINT if np.isnan(first).any() else TOO_CURVED
        return Indices(beta.reshape(states.modes, states.cases), reason)

    def _sampled(self, states: LimitStates) -> Indices:
        centres = mode_centres(states, find(states)) if self.uses_design_points else None
        sums = np.zeros((states.cases, states.modes + 1, 2))
        for number, block in enumerate(slices(self.samples, LARGEST_BLOCK)):
            u = fixed_block(_SCHEMES[self.method], len(states.vector), block.stop - block.start, self.seed, number)
            sums += count(states, u, self.width) if centres is None else count_around(states, centres, u, self.width)
        enough = sums[:, -1:].sum(axis=2) >= (1 - MOST_EXCLUDED) * self.samples
        return Indices(np.where(enough, index_of(np.maximum(sums, 0)), np.nan).T, TOO_MANY_EXCLUDED)

    def scatter_of(self, states: LimitStates) -> float:
        """The least of the cases'."""
        points = normal_points(len(states.vector), SPREAD_POINTS, self.seed)
        spreads = lower_spread(states.shared(points).min(axis=0))
        spreads = spreads[np.isfinite(spreads) & (spreads > 0)]
        return float(spreads.min() if spreads.size else 0.01)


def lower_spread(margins: Array) -> Array:
    """About the standard deviation of `SPREAD_POINTS` margins on the last axis: their lower side's, as lives may be
    unlimited.
    """
    ordered = np.sort(margins, axis=-1)
    with np.errstate(invalid="ignore"):
        return np.asarray(ordered[..., 128] - ordered[..., 40])


def normal_points(dimensions: int, size: int, seed: int = 0, block: int = 0) -> Array:
    """A small, fixed, evenly spread sample (dimensions, size)."""
    return fixed_block("sobol", dimensions, size, seed, block)


def normal_hypercube(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    return SAMPLINGS["latin-hypercube"](rng, dimensions, size)


def random_points(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    return SAMPLINGS["crude"](rng, dimensions, size)


def simulate(batches: Sequence[LimitStates], samples: int, rng: np.random.Generator) -> list[Array]:
    """Each batch's failed and safe systems (replicates, cases, 2), all on the same plain random samples."""
    size = min(states.points_at_once(samples) for states in batches)
    blocks = list(slices(samples, size))
    may_share = len(blocks) >= _FEWEST_BLOCKS and all(states.is_compiled for states in batches)
    generators = rng.spawn(len(blocks)) if may_share else [rng] * len(blocks)

    def count_blocks(part: slice) -> list[Array]:
        found = [np.zeros((states.cases, REPLICATES, states.modes + 1, 2)) for states in batches]
        for block, generator in zip(blocks[part], generators[part], strict=True):
            u = random_points(generator, len(batches[0].vector), block.stop - block.start)
            for states, own in zip(batches, found, strict=True):
                states.count(u, 0.0, own)
        return found

    parts = in_chunks(count_blocks, len(blocks), len(blocks) // (_FEWEST_BLOCKS if may_share else 1))
    counts = [np.sum(own, axis=0) for own in zip(*parts, strict=True)]
    if min(own[:, :, -1].sum(axis=(1, 2)).min() for own in counts) < (1 - MOST_EXCLUDED) * samples:
        raise ConvergenceError(f"The check by simulation failed: {TOO_MANY_EXCLUDED}.")
    return [own[:, :, -1].swapaxes(0, 1) for own in counts]


def jackknife_indices(counts: Array) -> Array:
    """From `simulate`'s counts: the indices (1 + replicates, cases) of all the replicates, then without each one."""
    total = counts.sum(axis=0)
    return index_of(np.maximum(np.vstack([[total], total - counts]), 0))


class FirstOrder(NamedTuple):
    """FORM's view of every mode and case."""

    beta: Array  # (modes, cases); NaN where there is no design point
    reached: Array  # the same, with the index far in a tail where the search ran off
    measures: dict[str, Array]  # each (modes, cases, variables)
    vector: RandomVector

    @classmethod
    def of(cls, states: LimitStates) -> "FirstOrder":
        points, shape = find(states), (states.modes, states.cases)
        found = {name: values.reshape(*shape, -1) for name, values in measures(states, points).items()}
        return cls(points.beta.reshape(shape), points.index.reshape(shape), found, states.vector)

    def elasticities(self, to_mean: Array, beta: Array) -> Array:
        return elasticities(self.vector, to_mean, beta)
