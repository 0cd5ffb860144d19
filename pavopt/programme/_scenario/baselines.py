"""The programmes that the usual rules of thumb give, a year at a time, under the same rules on spending."""

from functools import partial

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.programme._scenario.network import Network
from pavopt.programme._scenario.rules.budget import Budget
from pavopt.programme._scenario.rules.rulebook import Rulebook

_SPARE = 0.05  # of a year's money
_PASSES = 4
_BATCH = 4096  # plans whose uses are worked out together
_SLIGHT = 2e-7  # of a project's merit


class _Yearly:
    """`spending`, if given, is cash by year that stands in for a budget.

    `options` are (treatments, projects): the plan that each would have with that work in this year, or −1.
    """

    def __init__(self, network: Network, spending: Array | None, *, worst_first: bool) -> None:
        forecast = network.scenario.forecast
        self.network, self.worst_first, self.plans = network, worst_first, forecast.committed.plans.copy()
        self.menu, self.cost = forecast.menu, forecast.projects.total(network.ledger.cost_by_treatment)
        self.slight = _SLIGHT * np.maximum(
            abs(network.merit(network.all, self.plans)), network.projects.total(abs(network.shares))
        )
        self.spending = spending
        blocks = [block for block in network.rulebook.blocks if block.is_on_spending]
        if spending is not None:
            blocks.append(Budget(network.scenario, (spending * (1 + 1e-9)).tolist(), carry_over=False))
        self.rulebook = Rulebook(blocks, network.ledger)
        self.is_ceiling = self.rulebook.by_row(lambda block: block.ceilings)
        used = (self._use(network.all[part], self.plans[part]).sum(axis=0) for part in slices(len(self.plans), _BATCH))
        self.room = self.rulebook.caps - sum(used)

    def _cash(self, projects: Array, plans: Array) -> Array:
        return self.network.by_project(self.network.ledger.cash, projects, plans)

    def _paid(self, year: int, projects: Array) -> Array:
        """Their cash in that year, so far."""
        return self.network.by_project(partial(self.network.ledger.cash_in, year), projects, self.plans[projects])

    def _use(self, projects: Array, plans: Array) -> Array:
        return self.network.by_project(self.rulebook.use, projects, plans)

    def _extra(self, projects: Array, before: Array, after: Array) -> Array:
        return self._use(projects, after) - self._use(projects, before)

    def _fits(self, extra: Array) -> Array:
        return np.asarray((extra <= np.where(self.is_ceiling, np.maximum(self.room, 0), np.inf)).all(axis=1))

    def _each_fits(self, projects: Array, plans: Array) -> Array:
        """Whether each of those plans would, in the place of its project's own."""
        fits = np.empty(len(plans), bool)
        for part in slices(len(plans), _BATCH):
            fits[part] = self._fits(self._extra(projects[part], self.plans[projects[part]], plans[part]))
        return fits

    def _buy(self, projects: Array, before: Array, after: Array, floor: int | None) -> int:
        """Those changes of plan in order, until one does not fit or the `floor` is met. The first is always bought."""
        for part in slices(len(projects), _BATCH):
            running = self._extra(projects[part], before[part], after[part]).cumsum(axis=0)
            count = max(int(np.r_[self._fits(running), False].argmin()), not part.start)
            if floor is not None:
                count = min(count, int(np.r_[running[:, floor] <= self.room[floor], True].argmax()) + 1)
            if count:
                self.plans[projects[part][:count]] = after[part][:count]
                self.room = self.room - running[count - 1]
            if count < len(running) or (floor is not None and self.room[floor] >= 0):
                return part.start + count
        return len(projects)

    def _options(self, plans: Array, slots: slice) -> Array:
        options = self.menu.adding[:, slots].T[:, plans]
        return np.where(self.network.allowed[options, self.network.all], options, -1)

    def _condition(self, year: int, projects: Array) -> Array:
        """At the end of that year, turned so that more is better."""
        scenario = self.network.scenario
        forecast, measure = scenario.forecast, scenario.measure

        def summed(sections: Array, plans: Array) -> Array:
            values = forecast.prospects.at(measure, forecast.prospects.moments[plans, year + 1], sections)
            return np.column_stack([measure.sense * values, np.ones(len(plans))]) * forecast.quantity[sections, None]

        total, quantity = self.network.by_project(summed, projects, self.plans[projects]).T
        return np.asarray(total / quantity).round(12)

    def _steps(self, year: int, projects: Array, options: Array) -> tuple[Array, Array, Array]:
        """Projects, and the plans that each goes from and to, in the order that the rule would buy them."""
        network, here, steps = self.network, self.plans[projects], []
        merit, cost, held = network.merit(projects, options), self.cost[:, projects], network.merit(projects, here)
        paid = self._paid(year, projects) / network.ledger.inflated[year]
        for _ in range(1 if self.worst_first else len(options)):  # each dearer treatment, for its extra gain
            gain, extra = merit - held, cost - paid
            ratio = np.where((options >= 0) & (gain > 0) & (extra >= 0), gain / np.maximum(extra, 1e-30), 0)
            goes = np.flatnonzero(ratio.any(axis=0))
            best = ratio[:, goes].argmax(axis=0)
            key = self._condition(year, projects[goes]) if self.worst_first else -ratio[best, goes]
            steps.append((key, projects[goes], here[goes], options[best, goes]))
            here, held, paid = options[best, goes], merit[best, goes], cost[best, goes]
            projects, options, merit, cost = projects[goes], options[:, goes], merit[:, goes], cost[:, goes]
        key, *columns = map(np.concatenate, zip(*steps, strict=True))
        order = np.argsort(key, kind="stable")
        return columns[0][order], columns[1][order], columns[2][order]

    def _spend(self, year: int, projects: Array, options: Array, floor: int | None) -> None:
        """Down the list, passing over what does not fit. With a `floor`, only until that row is met."""
        while len(projects) and (floor is None or self.room[floor] < 0):
            projects, options = self._within_room(year, projects, options)
            which, before, after = self._steps(year, projects, options)
            if not len(which):
                return
            count = self._buy(which, before, after, floor)
            if self.worst_first:
                options[:, np.isin(projects, which[:count])] = -1

    def _within_room(self, year: int, projects: Array, options: Array) -> tuple[Array, Array]:
        """The options that fit, and the projects that have any. The year's cash alone settles most of them."""
        most = min((block.most_in(year, room) for block, room in self.rulebook.each(self.room)), default=np.inf)
        extra = self.cost[:, projects] * self.network.ledger.inflated[year] - self._paid(year, projects)
        options = np.where(extra <= max(most, 0) * (1 - 1e-12), options, -1)
        if not all(isinstance(block, Budget) for block in self.rulebook.blocks):
            treatment, column = np.nonzero(options >= 0)
            fits = self._each_fits(projects[column], options[treatment, column])
            options[treatment[~fits], column[~fits]] = -1
        has_any = (options >= 0).any(axis=0)
        return projects[has_any], options[:, has_any]

    def _is_early(self, year: int, plans: Array, options: Array) -> Array:
        """Whether each option would do more good in a later year. With money to spare, a rule would still wait."""
        network, count, is_early = self.network, len(options), np.zeros(options.shape, bool)
        treatment, project = np.nonzero(options >= 0)
        merit = network.merit(project, options[treatment, project]) + self.slight[project]
        for slot in range((year + 1) * count, self.menu.years * count, count):
            later = self.menu.adding[plans[project], slot + treatment]
            waits = (later >= 0) & network.allowed[later, project] & (network.merit(project, later) > merit)
            is_early[treatment[waits], project[waits]] = True
            treatment, project, merit = treatment[~waits], project[~waits], merit[~waits]
        return is_early

    def _buy_each_that_fits(self, projects: Array, plans: Array, before: Array) -> None:
        """In order, for projects that still have their plans from `before`. None may undo a floor that is met."""
        extra = self._extra(projects, before[projects], plans)
        while True:
            room = np.maximum(self.room, 0)
            fits = (extra <= room).all(axis=1) & (self.plans[projects] == before[projects])
            if not fits.any():
                return
            projects, plans, extra = projects[fits], plans[fits], extra[fits]
            firsts = np.sort(np.unique(projects, return_index=True)[1])
            running = extra[firsts].cumsum(axis=0)
            taken = int(np.r_[(running <= room).all(axis=1), False].argmin())
            self.plans[projects[firsts[:taken]]] = plans[firsts[:taken]]
            self.room = self.room - running[taken - 1]

    def _upgrade(self, year: int) -> bool:
        """Spend what is left of this year's money on better works, in the place of others. True if any was."""
        network, slots = self.network, slice(year * len(self.cost), (year + 1) * len(self.cost))
        options = np.vstack([self._options(base, slots) for base in (self.plans, *self.menu.without[self.plans].T)])
        gain = network.merit(network.all, options) - network.merit(network.all, self.plans)
        option, projects = np.nonzero((options >= 0) & (gain > self.slight))
        order = np.argsort(
            -gain[option, projects] / network.projects.total(abs(network.shares))[projects], kind="stable"
        )
        projects, plans = projects[order], options[option, projects][order]
        before = self.plans.copy()
        for part in slices(len(plans), _BATCH):
            self._buy_each_that_fits(projects[part], plans[part], before)
        return bool((self.plans != before).any())

    def _spare_years(self) -> list[int]:
        given = self.network.scenario.rules.budget if self.spending is None else self.spending
        spent = self._cash(self.network.all, self.plans).sum(axis=0)
        return np.flatnonzero(spent < (1 - _SPARE) * np.array(given)).tolist()

    def run(self) -> Array:
        network, count = self.network, len(self.cost)
        for year in range(self.menu.years):
            start = self.plans.copy()
            options = self._options(start, slice(year * count, (year + 1) * count))
            for block, rows in self.rulebook.each(np.arange(len(self.room))):
                for floor, is_member, is_counted in block.floors_in(year):
                    if self.room[rows[floor]] < 0:
                        members = np.flatnonzero(network.projects.any(is_member) & (self.plans == start))
                        self._spend(year, members, np.where(is_counted[:, None], options[:, members], -1), rows[floor])
            options[self._is_early(year, start, options)] = -1
            rest = np.flatnonzero((options >= 0).any(axis=0) & ((self.plans == start) | (not self.worst_first)))
            self._spend(year, rest, options[:, rest], None)
        # With money to spare, the cheap works that a rule likes would otherwise shut better ones out.
        for _ in range(_PASSES):
            if not sum(map(self._upgrade, self._spare_years())):
                break
        return self.plans


def baselines(network: Network, spending: Array | None = None) -> dict[str, Array]:
    """Each project's plan, by baseline. Worst first gives a project the treatment with the most gain for its cost."""
    return {
        "nothing": np.zeros(len(network.all), int),
        "worst_first": _Yearly(network, spending, worst_first=True).run(),
        "benefit_cost": _Yearly(network, spending, worst_first=False).run(),
    }
