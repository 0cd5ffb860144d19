"""A batch of series systems, as every method sees it."""

from abc import ABC, abstractmethod

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import reliability as kernel
from pavopt.uncertainty import RandomVector


class LimitStates(ABC):
    """`cases` systems of `modes` limit states over one random vector. A NaN margin is a non-physical point."""

    vector: RandomVector
    cases: int
    modes: int

    @property
    def is_compiled(self) -> bool:
        """Whether `count` runs none of a user's code, so that threads may share it."""
        return False

    def points_at_once(self, points: int) -> int:
        """How many of so many points `shared` should be given in one call: whole runs of the counting kernel."""
        return 256 * min(max(2**11 // (self.cases * self.modes), 1), 64)

    def count(self, u: Array, width: float, counts: Array) -> None:
        """Add the failed and the safe points to `counts` (cases, groups, modes + 1, 2), whose system is last.

        The points fall into equal groups, in order. `width` smooths the step at a margin of 0.
        """
        margins = np.ascontiguousarray(self.shared(u)).reshape(self.modes, self.cases * counts.shape[1], -1)
        kernel.count_margins(margins, width, counts.reshape(-1, self.modes + 1, 2))

    @abstractmethod
    def shared(self, u: Array) -> Array:
        """Margins (modes, cases, n) of every case at the same standard normal points (variables, n)."""

    @abstractmethod
    def each(self, u: Array, cases: Array) -> Array:
        """Margins (modes, k, n) of k cases, each at its own points (variables, k, n)."""

    def each_mode(self, u: Array, rows: Array) -> Array:
        """Margins (k, n) of single limit states, numbered mode × cases + case."""
        if self.modes == 1:
            return np.ascontiguousarray(self.each(u, rows)[0])
        mode, case = np.divmod(rows, self.cases)
        return self.each(u, case)[mode, np.arange(len(rows))]
