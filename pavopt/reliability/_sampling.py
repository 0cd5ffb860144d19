"""Counting failures in blocks, with intervals."""

import functools
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array, slices
from pavopt._core.statistics import binomial_interval, student
from pavopt._core.threads import in_chunks
from pavopt.reliability.states import LimitStates

REPLICATES = 32
_SHARE = 2**13  # points, for a thread
LARGEST_BLOCK = 2**16


_FEW = 50  # below this many events, the scatter of replicates is itself too uncertain to trust

Counter = Callable[[Array], Array]


def count(states: LimitStates, u: Array, width: float = 0.0) -> Array:
    """Failed and safe points, shape (cases, modes + 1, 2), the system last. `width` smooths the step at g = 0."""

    def count_share(share: slice) -> Array:
        sums, own = np.zeros((states.cases, 1, states.modes + 1, 2)), u[:, share]
        for part in slices(own.shape[1], states.points_at_once(u.shape[1])):
            states.count(own[:, part], width, sums)
        return sums[:, 0]

    return functools.reduce(np.add, in_chunks(count_share, u.shape[1], _SHARE if states.is_compiled else u.shape[1]))


def index_of(sums: Array) -> Array:
    """The reliability index from failed and safe weights on the last axis, exact in both tails."""
    failed, safe = sums[..., 0], sums[..., 1]
    with np.errstate(invalid="ignore"):
        return np.sign(failed - safe) * ndtri(np.minimum(failed, safe) / (failed + safe))


def block_size(samples: int, scheme: str) -> int:
    """Small enough for the replicates that an interval needs."""
    if scheme == "crude":
        return min(samples, LARGEST_BLOCK // 8)  # the limit state's arrays then stay in the cache
    size = min(max(samples // REPLICATES, 1), LARGEST_BLOCK)
    return 1 << (size.bit_length() - 1) if scheme == "sobol" else size


class Tally:
    """Running sums over independent blocks, for each case's system."""

    def __init__(self, cases: int) -> None:
        self.failed, self.valid, self.squares = np.zeros(cases), np.zeros(cases), np.zeros((3, cases))
        self.samples = self.blocks = 0

    def add(self, sums: Array, size: int) -> None:
        failed, valid = sums[:, -1, 0], sums[:, -1].sum(axis=1)
        self.failed += failed
        self.valid += valid
        self.squares += [failed**2, failed * valid, valid**2]
        self.samples += size
        self.blocks += 1

    @property
    def pf(self) -> Array:
        return self.failed / self.valid

    @property
    def excluded(self) -> Array:
        share = 1 - self.valid / self.samples
        return np.where(share > 1e-12, share, 0.0)

    def _half_width(self) -> Array:
        if self.blocks < 2:
            return np.ones_like(self.failed)
        ff, fv, vv = self.squares
        scatter = np.maximum(ff - 2 * self.pf * fv + self.pf**2 * vv, 0) * self.blocks / (self.blocks - 1)
        return student(self.blocks) * np.sqrt(scatter) / self.valid

    def interval(self, scheme: str) -> tuple[Array, Array]:
        """The 95% interval of `pf`."""
        low, high = binomial_interval(self.failed, self.valid)
        if scheme == "crude":
            return low, high
        if scheme == "importance":
            half, seen = self._half_width(), self.failed > 0
            return np.maximum(self.pf - half, 0), np.where(seen, np.minimum(self.pf + half, 1), high)
        # Stratified blocks can all agree by chance; the rule of three bounds what they all missed.
        half = np.hypot(self._half_width(), 3 / self.valid)
        few = np.minimum(self.failed, self.valid - self.failed) < _FEW
        return (
            np.maximum(np.minimum(self.pf - half, np.where(few, low, 1)), 0),
            np.minimum(np.maximum(self.pf + half, np.where(few, high, 0)), 1),
        )
