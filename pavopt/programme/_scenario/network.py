"""A scenario as a problem of choice: each project's plans, their values, and each rule as a linear row."""

import copy
import functools
from collections.abc import Callable, Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.limits import ROUNDING
from pavopt._core.threads import in_chunks
from pavopt._kernels.sections import best_plans
from pavopt.choice.problem import Problem
from pavopt.condition.network import Measure
from pavopt.programme._forecast.forecast import ByYear
from pavopt.programme._scenario.allowed import affordable, useful_plans
from pavopt.programme._scenario.ledger import Ledger
from pavopt.programme._scenario.rules import budget_rules, carbon_rules, limit_rules, target_rules
from pavopt.programme._scenario.scenario import Scenario

_BLOCK, _BLOCK_CELLS = 1024, 300_000  # sections that are priced together; and the most pairs that they may have


class _Targets:
    """The targets' rows, from one table. A *term* is a measure at one year's end, which several rows may share."""

    def __init__(self, scenario: Scenario) -> None:
        forecast, aims, rules = scenario.forecast, scenario.aims, list(target_rules(scenario))
        terms = list(dict.fromkeys((aims[rule.part].measure, rule.year or 0) for rule in rules))
        tables, first_rows = dict[Measure, ByYear](), {}
        for measure in dict.fromkeys(measure for measure, _ in terms):
            first_rows[measure] = sum(len(one.table) for one in tables.values())
            tables[measure] = forecast.by_year(measure, 1 + max(year for own, year in terms if own == measure))
        stacked = [one.table for one in tables.values()] or [np.zeros((1, 1), np.float32)]
        self.table = stacked[0] if len(stacked) == 1 else np.vstack(stacked)
        self.rows = np.zeros((forecast.menu.size, len(terms)), np.int64)
        for number, (measure, year) in enumerate(terms):
            self.rows[:, number] = first_rows[measure] + tables[measure].rows[:, year]
        self.term = np.array([terms.index((aims[rule.part].measure, rule.year or 0)) for rule in rules], int)
        self.aim = np.array([rule.part for rule in rules], int)
        self.shares = np.reshape([aim.sign * aim.shares for aim in aims], (len(aims), len(scenario.shares)))

    def use(self, sections: Array, plans: Array) -> Array:
        return np.asarray(
            self.table[self.rows[plans][:, self.term], sections[:, None]] * self.shares.T[sections][:, self.aim]
        )

    def priced(self, prices: Array) -> tuple[Array, Array]:
        """For the terms that have a price: the table's rows (plans, terms), and the prices (terms, aims)."""
        by_term = np.zeros((self.rows.shape[1], len(self.shares)))
        np.add.at(by_term, (self.term, self.aim), prices)
        is_priced = by_term.any(axis=1)
        return np.ascontiguousarray(self.rows[:, is_priced]), by_term[is_priced]


class Network(Problem):
    """The value is the weighted mean of the measure, turned so that more is better; or minus the present value.

    The rows on cash come first, then carbon, and then the targets.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, forecast = scenario, scenario.forecast
        self.projects, self.menu, self.ledger = forecast.projects, forecast.menu, Ledger(scenario)
        self.shape, self.all = (self.projects.count, self.menu.size), np.arange(self.projects.count)
        self.mean, self.shares = forecast.mean(scenario.measure), scenario.measure.sense * scenario.shares
        self.allowed = useful_plans(scenario)

        on_cash, on_carbon = [*budget_rules(scenario), *limit_rules(scenario)], list(carbon_rules(scenario))
        self.rules, self.targets = [*on_cash, *on_carbon, *target_rules(scenario)], _Targets(scenario)
        self.cash_rows, self.spending_rows = len(on_cash), len(on_cash) + len(on_carbon)
        # What each row makes of a unit of cash in each slot, with a last slot for no work; and of which sections'.
        self.on_slots = np.zeros((self.menu.has_slot.shape[1] + 1, len(on_cash)))
        for row, rule in enumerate(on_cash):
            self.on_slots[:-1, row] = rule.sign * np.ravel(rule.works)  # type: ignore[arg-type]
        self.members = np.column_stack([scenario.limited, np.ones(len(self.shares), bool)])
        self.limit = np.array([rule.part for rule in on_cash], int)

        self.kinds = np.array([rule.kind for rule in self.rules], str)
        amounts = np.array([rule.amount for rule in self.rules], float)
        self.caps = amounts * [rule.sign + 10 * ROUNDING for rule in self.rules]
        self.firmness = np.array([rule.firmness for rule in self.rules], float)
        usual = np.ones(len(amounts))
        usual[: self.cash_rows], usual[self.cash_rows : self.spending_rows] = (
            forecast.cost.mean(),
            self.ledger.carbon.mean(),
        )
        self.sizes = np.maximum(abs(amounts), np.where(usual > 0, usual, 1))

    def within(self, caps: Array) -> "Network":
        """Under these caps, and without the works that would pass a ceiling by themselves.

        A bound that may split such a work is far too hopeful for a small network.
        """
        other, committed = copy.copy(self), self.scenario.forecast.committed.plans
        room = np.maximum(caps - self.use(self.all, committed).sum(axis=0), 0)[: self.cash_rows]
        ceilings = np.full((self.members.shape[1], len(self.on_slots) - 1), np.inf)
        np.minimum.at(ceilings, self.limit, np.where(self.on_slots[:-1].T > 0, room[:, None], np.inf))
        other.caps, other.allowed = caps, affordable(self.scenario, self.allowed, self.members, ceilings)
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

    def _spending(self, sections: Array, plans: Array) -> Array:
        from scipy import sparse

        slots, cash = (np.column_stack(own).ravel() for own in zip(*self.ledger.works(sections, plans), strict=True))
        ends, count = np.arange(len(plans) + 1) * self.menu.most, len(self.on_slots)
        use = sparse.csr_array((cash, np.where(slots < 0, count - 1, slots), ends), (len(plans), count)) @ self.on_slots
        if self.members.shape[1] > 1:
            use *= self.members[sections][:, self.limit]
        if self.spending_rows > self.cash_rows:
            return np.column_stack([use, self.ledger.carbon_of(sections, plans)])
        return use

    def spending(self, projects: Array, plans: Array) -> Array:
        """The use of the rows on cash and carbon alone."""
        return self.by_project(self._spending, projects, plans)

    def use(self, projects: Array, plans: Array) -> Array:
        spending = self.spending(projects, plans)
        if not self.scenario.aims:
            return spending
        return np.hstack([spending, self.by_project(self.targets.use, projects, plans)])

    def cash_prices(self, prices: Array) -> Array:
        """(limits + 1, slots): what the rules charge for a unit of cash, under each limit and then for all."""
        by_slot = np.zeros((self.members.shape[1], len(self.on_slots) - 1))
        np.add.at(by_slot, self.limit, (self.on_slots[:-1] * prices[: self.cash_rows]).T)
        return by_slot

    @functools.cached_property
    def _blocks(self) -> list[slice]:
        """Of projects."""
        size = min(_BLOCK, max(_BLOCK_CELLS // self.menu.size, 64))
        edges = [*np.unique(self.projects.of[::size]).tolist(), self.projects.count]
        return list(map(slice, edges, edges[1:]))

    def _pricing(self, prices: Array, worth: float, bonus: Array | None) -> Callable[[slice, Array | None], Array]:
        ledger, years, least_cost = self.ledger, self.menu.years, self.scenario.rules.seeks_least_cost
        on_cost = self.cash_prices(prices).reshape(self.members.shape[1], years, -1) * ledger.inflated[:, None]
        on_cost[-1] += worth * ledger.discount[:, None] if least_cost else 0
        on_carbon = prices[self.cash_rows : self.spending_rows].sum()
        rows, on_terms = self.targets.priced(prices[self.spending_rows :])
        scale = self.shares * (0 if least_cost else worth)

        def price(block: slice, nets: Array | None) -> Array:
            own = slice(*self.projects.edges[[block.start, block.stop]])
            for_cost = on_cost.transpose(1, 2, 0)
            charges = (for_cost @ self.members[own].T if len(on_cost) > 1 else for_cost) * ledger.cost_by_treatment[
                :, own
            ]
            if on_carbon:
                charges += on_carbon * ledger.carbon[own].T
            charges = np.ascontiguousarray(charges).reshape(-1, own.stop - own.start)
            if bonus is not None:
                charges -= bonus[:, own]
            tables = self.mean, self.targets.table, self.allowed.view(np.uint8), self.menu.slots, rows
            place = own.start, block.start, self.projects.of[own] - block.start
            weights, best = -on_terms @ self.targets.shares[:, own], np.empty(block.stop - block.start, np.int64)
            best_plans(*tables, *place, scale[own], charges, weights, best, nets)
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
