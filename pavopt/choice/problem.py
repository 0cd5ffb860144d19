"""What is to be chosen."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from pavopt._core.arrays import Array, slices

_CELLS = 500_000  # of a table of uses, so that it stays near the processor


class Problem(ABC):
    """The most total value, with each row's total use at most its cap. A floor is a row with its signs turned."""

    shape: tuple[int, int]  # sections and plans
    caps: Array  # (rows,)
    sizes: Array  # (rows,): the usual size of each row's total
    firmness: Array  # (rows,): where the rows cannot all hold, those with the least of this give way

    @abstractmethod
    def value(self, sections: Array, plans: Array) -> Array:
        """(pairs,), for each pair of a section and a plan."""

    @abstractmethod
    def use(self, sections: Array, plans: Array) -> Array:
        """(pairs, rows)."""

    @abstractmethod
    def nets(self, prices: Array, worth: float = 1.0) -> Iterator[tuple[slice, Array]]:
        """For blocks of sections, (sections, plans): `worth` × each plan's value, less its use at the rows' prices.

        It is minus infinity for a plan that a section cannot have, and may lack what all a section's plans share.
        """

    def best(self, prices: Array, worth: float = 1.0) -> Array:
        """Each section's plan with the most of that."""
        return np.concatenate([net.argmax(axis=1) for _, net in self.nets(prices, worth)])

    def batches(self, pairs: int) -> Iterator[slice]:
        """Of pairs whose uses are worked out together."""
        return slices(pairs, _CELLS // (len(self.caps) + 1))

    def total_use(self, plans: Array) -> Array:
        """(rows,), where each section has one of these."""
        sections = np.arange(len(plans))
        uses = (self.use(sections[part], plans[part]).sum(axis=0) for part in self.batches(len(plans)))
        return sum(uses, np.zeros(len(self.caps)))
