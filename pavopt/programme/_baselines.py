"""The programmes that the usual rules of thumb give, a year at a time, under the same rules."""

import numpy as np

from pavopt._core.arrays import Array
from pavopt.programme._network import Network

_SPARE = 0.05  # of a year's money
_PASSES = 4


class _Yearly:
    """`spending`, if given, is cash by year that stands in for a budget."""

    def __init__(self, network: Network, spending: Array | None, *, worst_first: bool) -> None:
        self.network, self.worst_first, self.plans = network, worst_first, network.committed.copy()
        self.is_ceiling, self.spending = np.array([one.sign > 0 for one in network.rules]), spending
        self.room = np.r_[network.caps, [] if spending is None else spending * (1 + 1e-9)]
        self.is_ceiling = np.r_[self.is_ceiling, np.ones(len(self.room) - len(network.caps), bool)]
        self.room -= self._use(network.all, self.plans).sum(axis=0)

    def _use(self, sections: Array, plans: Array) -> Array:
        use = self.network.use(sections, plans)
        return use if self.spending is None else np.hstack([use, self.network.cash(sections, plans)])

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

    def _is_early(self, year: int, plans: Array, options: Array) -> Array:
        """Whether each option would do more good in a later year. With money to spare, a rule would still wait."""
        network, count, rows = self.network, options.shape[1], self.network.all[:, None]
        later = network.menu.adding[plans, (year + 1) * count :]
        means = np.where((later >= 0) & np.isfinite(network.value[rows, later]), network.mean[rows, later], 0)
        best = means.reshape(len(plans), -1, count).max(axis=1, initial=0)
        return np.asarray(best > network.mean[rows, options] + 1e-9)

    def _upgrade(self, year: int) -> bool:
        """Spend what is left of this year's money on better works, in the place of others. True if any was."""
        network, count, menu = self.network, self.network.cost.shape[1], self.network.menu
        bases = np.column_stack([self.plans, menu.without[self.plans]])
        options = menu.adding[bases, year * count : (year + 1) * count].reshape(len(bases), -1)
        gain = network.mean[network.all[:, None], options] - network.mean[network.all, self.plans, None]
        is_open = (options >= 0) & np.isfinite(network.value[network.all[:, None], options])
        sections, option = np.nonzero(is_open & (gain > 1e-9))
        order = np.argsort(-gain[sections, option], kind="stable")
        sections, plans = sections[order], options[sections, option][order]
        extra, before = self._use(sections, plans) - self._use(sections, self.plans[sections]), self.plans.copy()
        while (fits := (extra <= np.maximum(self.room, 0)).all(axis=1) & (self.plans == before)[sections]).any():
            sections, plans, extra = sections[fits], plans[fits], extra[fits]
            firsts = np.sort(np.unique(sections, return_index=True)[1])
            running = extra[firsts].cumsum(axis=0)
            taken = int(np.r_[(running <= np.maximum(self.room, 0)).all(axis=1), False].argmin())
            self.plans[sections[firsts[:taken]]], self.room = plans[firsts[:taken]], self.room - running[taken - 1]
        return bool((self.plans != before).any())

    def _spare_years(self) -> list[int]:
        network = self.network
        given = network.config.budget if self.spending is None else self.spending
        spent = network.cash(network.all, self.plans).sum(axis=0)
        return np.flatnonzero(spent < (1 - _SPARE) * np.array(given)).tolist()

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
            options[self._is_early(year, start, options)] = -1
            rest = np.flatnonzero((self.plans == start) | (not self.worst_first))
            self._spend(year, rest, options[rest], None)
        # With money to spare, the cheap works that a rule likes would otherwise shut better ones out.
        for _ in range(_PASSES):
            if not sum(map(self._upgrade, self._spare_years())):
                break
        return self.plans


def baselines(network: Network, spending: Array | None = None) -> dict[str, Array]:
    """Each section's plan, by baseline. Worst first gives a section the treatment with the most gain for its cost."""
    return {
        "nothing": np.zeros(len(network.all), int),
        "worst_first": _Yearly(network, spending, worst_first=True).run(),
        "benefit_cost": _Yearly(network, spending, worst_first=False).run(),
    }
