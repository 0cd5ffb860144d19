"""What is to be chosen."""

from abc import ABC, abstractmethod

from pavopt._core.arrays import Array


class Problem(ABC):
    """The most total `value`, with each row's total use at most its cap. A floor is a row with its signs turned."""

    value: Array  # (sections, plans); minus infinity for a plan that a section cannot have
    caps: Array  # (rows,)
    sizes: Array  # (rows,): the usual size of each row's total
    firmness: Array  # (rows,): where the rows cannot all hold, those with the least of this give way

    @abstractmethod
    def use(self, sections: Array, plans: Array) -> Array:
        """(pairs, rows), for each pair of a section and a plan."""

    @abstractmethod
    def charge(self, prices: Array, net: Array) -> None:
        """Take from `net` (sections, plans) what each plan uses, at a price for each row."""

    def net(self, prices: Array) -> Array:
        self.charge(prices, net := self.value.copy())
        return net
