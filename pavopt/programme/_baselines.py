"""The programmes that the usual rules of thumb give, a year at a time, under the same rules."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._network import Network


class _Yearly:
    """`spending`, if given, is cash by year that stands in for a budget."""

    def __init__(self, network: Network, spending: Array | None, *, worst_first: bool) -> None:
        self.network, self.worst_first, self.plans = network, worst_first, network.committed.copy()
        self.is_ceiling, self.has_spending = np.array([one.sign > 0 for one in network.rules]), spending is not None
        self.room = np.r_[network.caps, [] if spending is None else spending * (1 + 1e-9)]
        self.is_ceiling = np.r_[self.is_ceiling, np.ones(len(self.room) - len(network.caps), bool)]
        self.room -= self._use(network.all, self.plans).sum(axis=0)

    def _use(self, sections: Array, plans: Array) -> Array:
        use = self.network.use(sections, plans)
        return np.hstack([use, self.network.cash(sections, plans)]) if self.has_spending else use

    def _fits(self, extra: Array) -> Array:
        return np.asarray((extra <= np.maximum(self.room, 0))[:, self.is_ceiling].all(axis=1))

    def _steps(self, year: int, sections: Array, options: Array) -> tuple[Array, Array, Array]:
        """Sections, and the plans that each goes from and to, in the order that the rule would buy them."""
        network, here, steps = self.network, self.plans[sections], []
        mean, cost = network.mean[sections[:, None], options], network.cost[sections]
        paid = network.by_year(network.cost, sections, here)[:, year]
        for _ in range(1 if self.worst_first else options.shape[1]):  # each dearer treatment, for its extra gain
            gain, extra = mean - network.mean[sections, here, None], cost - paid[:, None]
            ratio = np.where((options >= 0) & (gain > 0) & (extra >= 0), gain / np.maximum(extra, 1e-30), 0)
            best, goes = ratio.argmax(axis=1), np.flatnonzero(ratio.any(axis=1))
            if self.worst_first:
                key = network.forecast.of(sections, here, year + 1)[:, year]
            else:
                key = -network.share[sections] * ratio.max(axis=1)
            steps.append((key[goes], sections[goes], here[goes], options[goes, best[goes]]))
            here[goes], paid[goes] = options[goes, best[goes]], cost[goes, best[goes]]
        key, *found = map(np.concatenate, zip(*steps, strict=True))
        sections, before, after = (column[np.argsort(key, kind="stable")] for column in found)
        return sections, before, after

    def _spend(self, year: int, sections: Array, options: Array, floor: int | None) -> None:
        """Down the list, passing over what does not fit. With a `floor`, only until that row is met."""
        while len(sections) and (floor is None or self.room[floor] < 0):
            row, treatment = np.nonzero(options >= 0)
            extra = self._use(sections[row], options[row, treatment]) - self._use(sections, self.plans[sections])[row]
            options[row, treatment] = np.where(self._fits(extra), options[row, treatment], -1)
            sections, options = (column[(options >= 0).any(axis=1)] for column in (sections, options))
            which, before, after = self._steps(year, sections, options)
            if not len(which):
                return
            running = (self._use(which, after) - self._use(which, before)).cumsum(axis=0)
            count = max(int(np.r_[self._fits(running), False].argmin()), 1)
            if floor is not None:
                count = min(count, int(np.r_[running[:, floor] <= self.room[floor], True].argmax()) + 1)
            self.plans[which[:count]], self.room = after[:count], self.room - running[count - 1]
            if self.worst_first:
                options[np.isin(sections, which[:count])] = -1

    def run(self) -> Array:
        network, count = self.network, self.network.cost.shape[1]
        for year in range(network.config.years):
            options = network.menu.adding[self.plans, year * count : (year + 1) * count]
            options[np.isinf(network.value[network.all[:, None], options])] = -1
            start = self.plans.copy()
            for row, rule in enumerate(network.rules):
                if rule.kind == "least" and rule.year in (None, year):
                    members = np.flatnonzero(network.sections.limited[:, rule.limit] & (self.plans == start))
                    self._spend(year, members, options[members], row)
            rest = np.flatnonzero((self.plans == start) | (not self.worst_first))
            self._spend(year, rest, options[rest], None)
        return self.plans


def baselines(network: Network, spending: Array | None = None) -> dict[str, Array]:
    """Each section's plan, by baseline. Worst first gives a section the treatment with the most gain for its cost."""
    return {
        "nothing": np.zeros(len(network.all), int),
        "worst_first": _Yearly(network, spending, worst_first=True).run(),
        "benefit_cost": _Yearly(network, spending, worst_first=False).run(),
    }
