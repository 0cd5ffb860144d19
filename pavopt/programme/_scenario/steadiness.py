"""Keeping an adopted list: the most of its cash in its own years, for a stated loss of value."""

from collections.abc import Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice.problem import Problem
from pavopt.programme._scenario.network import Network

_LATER = 0.6  # what a work counts for, beside one that costs as much a year earlier
_TIE = 3e-3  # of all that could be kept: what the whole allowance is worth, so that none is spent for nothing


class Steady(Problem):
    """The network's rows, and one more, which keeps its value within `allowance` of `best`."""

    def __init__(self, network: Network, best: float, allowance: float) -> None:
        previous, menu = network.scenario.previous, network.menu
        assert previous
        self.network, self.shape, self.tie = network, network.shape, _TIE / allowance
        self.caps, self.sizes = np.r_[network.caps, allowance - best], np.r_[network.sizes, allowance]
        self.firmness = np.r_[network.firmness, 1]
        section, year, treatment = (
            x[previous.is_possible] for x in (previous.section, previous.year, previous.treatment)
        )
        self.kept = np.zeros((menu.has_slot.shape[1] + 1, len(network.shares)))  # by slot, with a last for no work
        self.kept[year * len(menu.is_overlay) + treatment, section] = (
            network.ledger.cost[section, treatment] * _LATER**year
        )
        self.kept /= self.kept.sum() or 1

    def _kept(self, sections: Array, plans: Array) -> Array:
        return np.asarray(self.kept[self.network.menu.slots[plans], sections[:, None]].sum(axis=1))

    def value(self, projects: Array, plans: Array) -> Array:
        return self.network.by_project(self._kept, projects, plans) + self.tie * self.network.value(projects, plans)

    def use(self, projects: Array, plans: Array) -> Array:
        return np.column_stack([self.network.use(projects, plans), -self.network.value(projects, plans)])

    def _priced(self, prices: Array, worth: float) -> tuple[Array, float, Array]:
        return prices[:-1], worth * self.tie + prices[-1], self.kept[:-1] if worth == 1 else worth * self.kept[:-1]

    def nets(self, prices: Array, worth: float = 1.0) -> Iterator[tuple[slice, Array]]:
        return self.network.nets(*self._priced(prices, worth))

    def best(self, prices: Array, worth: float = 1.0) -> Array:
        return self.network.best(*self._priced(prices, worth))
