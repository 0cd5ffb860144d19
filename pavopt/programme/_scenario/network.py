"""A scenario as a problem of choice: each project's plans, their values, and the rules' linear rows."""

import copy
import functools
from collections.abc import Callable, Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt._kernels.sections import best_plans
from pavopt.choice.problem import Problem
from pavopt.programme._scenario.allowed import useful_plans, without
from pavopt.programme._scenario.ledger import Ledger
from pavopt.programme._scenario.rules.rulebook import Rulebook, blocks_of
from pavopt.programme._scenario.rules.targets import Conditions
from pavopt.programme._scenario.scenario import Scenario

_BLOCK, _BLOCK_CELLS = 1024, 300_000  # sections that are priced together; and the most pairs that they may have


class Network(Problem):
    """The value is the weighted mean of the measure, turned so that more is better; or minus the present value."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, forecast = scenario, scenario.forecast
        self.projects, self.menu, self.ledger = forecast.projects, forecast.menu, Ledger(scenario)
        self.shape, self.all = (self.projects.count, self.menu.size), np.arange(self.projects.count)
        self.mean = forecast.mean(scenario.measure, scenario.aim_years)
        self.shares = scenario.measure.sense * scenario.shares
        self.allowed = useful_plans(scenario)
        self.conditions = Conditions(forecast, scenario.aims)
        self._take(Rulebook(blocks_of(scenario, self.ledger, self.conditions), self.ledger))

    def _take(self, rulebook: Rulebook) -> None:
        self.rulebook = rulebook
        self.caps, self.sizes, self.firmness = rulebook.caps, rulebook.sizes, rulebook.firmness

    def extended(self, projects: Array, plans: Array, shares: Array | None = None) -> "Network":
        """With any unwritten rules that those pairs break, when each is taken by its share. If none, it is itself."""
        sections, counts = self.projects.members(projects)
        shares = np.ones(len(sections)) if shares is None else np.repeat(shares, counts)
        rulebook = self.rulebook.extended(sections, np.repeat(plans, counts), shares)
        if rulebook is self.rulebook:
            return self
        other = copy.copy(self)
        other._take(rulebook)
        return other

    def within(self, caps: Array) -> "Network":
        """Under these caps, and without the works that would pass a ceiling by themselves.

        A bound that may split such a work is far too hopeful for a small network.
        """
        room = np.maximum(caps - self.total_use(self.scenario.forecast.committed.plans), 0)
        too_dear = (block.too_dear(own) for block, own in self.rulebook.each(room))
        other = copy.copy(self)
        other.caps = caps
        other.allowed = without(self.scenario, self.allowed, [works for works in too_dear if works is not None])
        return other

    def by_project(self, of_sections: Callable[[Array, Array], Array], projects: Array, plans: Array) -> Array:
        """For each pair, the sum over the project's sections."""
        if self.projects.are_sections or not len(projects):
            return of_sections(projects, plans)
        sections, counts = self.projects.members(projects)
        return np.add.reduceat(of_sections(sections, np.repeat(plans, counts)), counts.cumsum() - counts)

    @functools.cached_property
    def _merits(self) -> Array:
        return np.array([self.projects.total(row * self.shares) for row in self.mean])

    def merit(self, projects: Array, plans: Array) -> Array:
        """What each adds to the network's mean of the measure, turned so that more is better. The arrays broadcast."""
        if self.projects.are_sections:
            return np.asarray(self.mean[plans, projects] * self.shares[projects])
        return np.asarray(self._merits[plans, projects])

    def value(self, projects: Array, plans: Array) -> Array:
        if self.scenario.rules.seeks_least_cost:
            return -self.by_project(self.ledger.present_value, projects, plans)
        return self.merit(projects, plans)

    def use(self, projects: Array, plans: Array) -> Array:
        return self.by_project(self.rulebook.use, projects, plans)

    @functools.cached_property
    def _blocks(self) -> list[slice]:
        """Of projects."""
        size = min(_BLOCK, max(_BLOCK_CELLS // self.menu.size, 64))
        edges = [*np.unique(self.projects.of[::size]).tolist(), self.projects.count]
        return list(map(slice, edges, edges[1:]))

    def _pricing(self, prices: Array, worth: float, bonus: Array | None) -> Callable[[slice, Array | None], Array]:
        ledger, least_cost = self.ledger, self.scenario.rules.seeks_least_cost
        of_rules, (_, section_class) = self.rulebook.charges(prices), self.rulebook.classes
        on_cash = of_rules.on_cash.T.reshape(self.menu.years, len(self.menu.is_overlay), -1)
        on_cost = on_cash * ledger.inflated[:, None, None]
        if least_cost:
            on_cost += worth * ledger.discount[:, None, None]
        rows = self.conditions.rows(list(of_rules.on_condition))
        on_condition = np.reshape(list(of_rules.on_condition.values()), (rows.shape[1], len(self.shares)))
        scale = self.shares * (0 if least_cost else worth)

        def price(block: slice, nets: Array | None) -> Array:
            own = slice(*self.projects.edges[[block.start, block.stop]])
            by_section = on_cost if on_cost.shape[2] == 1 else on_cost.take(section_class[own], axis=2)
            charges = by_section * ledger.cost_by_treatment[:, own]
            if of_rules.on_carbon:
                charges += of_rules.on_carbon * ledger.carbon[own].T
            charges = np.ascontiguousarray(charges).reshape(-1, own.stop - own.start)
            if of_rules.on_works is not None:
                charges += of_rules.on_works[:, own]
            if bonus is not None:
                charges -= bonus[:, own]
            tables = self.mean, self.conditions.table, self.allowed.view(np.uint8), self.menu.slots, rows
            place = own.start, block.start, self.projects.of[own] - block.start
            best = np.empty(block.stop - block.start, np.int64)
            best_plans(*tables, *place, scale[own], charges, -on_condition[:, own], best, nets)
            return best

        return price

    def best(self, prices: Array, worth: float = 1.0, bonus: Array | None = None) -> Array:
        """A `bonus` (slots, sections) is added for each work."""
        price, blocks = self._pricing(prices, worth, bonus), self._blocks
        return np.concatenate(in_chunks(lambda one: price(blocks[one.start], None), len(blocks), 1))

    def nets(self, prices: Array, worth: float = 1.0, bonus: Array | None = None) -> Iterator[tuple[slice, Array]]:
        price = self._pricing(prices, worth, bonus)
        for block in self._blocks:
            price(block, nets := np.full((self.menu.size, block.stop - block.start), -np.inf))
            yield block, nets.T
