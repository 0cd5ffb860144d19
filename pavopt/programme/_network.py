"""The network as a problem of choice: each plan's value, and each rule as a linear row."""

import copy
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.limits import ROUNDING
from pavopt.choice.problem import Problem
from pavopt.programme._committed import Committed
from pavopt.programme._config import Config
from pavopt.programme._eligibility import allowed
from pavopt.programme._forecast import Forecast
from pavopt.programme._sections import Sections

_CENT = 0.0051  # works.csv rounds its costs, which must not then pass a budget that they filled


class Rule(NamedTuple):
    kind: str  # "budget", "least", "most", "carbon" or "reliability"
    year: int | None  # of the programme, from 0; None for all of them together
    amount: float
    limit: int = -1  # its number among programme.limits

    @property
    def sign(self) -> int:
        return -1 if self.kind in ("least", "reliability") else 1


def rules_of(config: Config) -> Iterator[Rule]:
    """Those on cash come first, then carbon, then reliability."""
    budget = config.budget or []
    yield from (Rule("budget", *one) for one in enumerate(np.cumsum(budget).tolist() if config.carry_over else budget))
    for number, (_, side, cash) in enumerate(config.limits):
        if isinstance(cash, list):
            yield from (Rule(side, year, amount, number) for year, amount in enumerate(cash))
        else:
            yield Rule(side, None, cash, number)
    if config.carbon is not None:
        yield Rule("carbon", None, config.carbon)
    yield from (Rule("reliability", *one) for one in enumerate(config.reliability or ()))


class Network(Problem):
    """The value is the weighted mean of R; or, with a reliability to hold, minus the present value."""

    def __init__(
        self, config: Config, sections: Sections, forecast: Forecast, prices: Array, committed: Committed, rate: float
    ) -> None:
        """`prices` (sections, treatments) are for one unit of road."""
        self.config, self.sections, self.forecast = config, sections, forecast
        self.committed = committed.plans  # each section's least plan
        self.menu, self.all, self.share = forecast.menu, np.arange(len(prices)), sections.weight / sections.weight.sum()
        self.cost = sections.quantity[:, None] * prices
        # What the committed works cost beyond their treatments' prices, by section and year, at today's prices.
        beyond = committed.cash - self.by_year(self.cost, self.all, self.committed) * config.inflated
        self.premium = np.where(abs(beyond) > _CENT, beyond / config.inflated, 0)
        self.carbon = sections.quantity[:, None] * [one.carbon for one in config.treatments]
        self.discount = (1 + rate) ** -np.arange(config.years * 1.0)
        self.mean = np.zeros((len(prices), self.menu.size))
        forecast.add_sums(np.full(forecast.horizon, 1 / forecast.horizon), np.ones(len(prices)), self.mean)
        is_allowed = allowed(config, self.menu, sections, self.committed, forecast.past.last, self.mean)
        if config.reliability:
            self.value = -self.cost @ np.einsum("pyj,y->jp", self._takes(slice(None)), self.discount)
            self.value -= (self.premium @ self.discount)[:, None]
        else:
            self.value = self.mean * self.share[:, None]
        self.value[~is_allowed] = -np.inf
        self._lay_rules()

    def _counted(self, rule: Rule) -> Array:
        """Which years' cash it counts."""
        years = np.arange(self.config.years)
        if rule.year is None:
            return years >= 0
        return years <= rule.year if rule.kind == "budget" and self.config.carry_over else years == rule.year

    def _lay_rules(self) -> None:
        config, self.rules = self.config, list(rules_of(self.config))
        on_cash = [one for one in self.rules if one.kind in ("budget", "least", "most")]
        self._years = np.reshape([one.sign * self._counted(one) for one in on_cash], (-1, config.years))
        self._members = np.column_stack([self.sections.limited, np.ones(len(self.all), bool)])
        self._limit = np.array([one.limit for one in on_cash], dtype=int)
        self.kinds, amounts = np.array([one.kind for one in self.rules]), np.array([one.amount for one in self.rules])
        self.caps = amounts * [one.sign + 10 * ROUNDING for one in self.rules]
        usual = np.where(self.kinds == "carbon", self.carbon.mean(), self.cost.mean())
        self.sizes = np.where(self.kinds == "reliability", 1, np.maximum(amounts, np.where(usual > 0, usual, 1)))
        self.firmness = np.where(self.kinds == "budget", 30.0, np.where(self.caps >= 0, 10.0, 1.0))

    def _takes(self, plans: Array | slice) -> Array:
        """(plans, years, treatments)."""
        return self.menu.takes[plans].reshape(-1, self.config.years, self.cost.shape[1])

    def by_year(self, amounts: Array, sections: Array, plans: Array) -> Array:
        """(pairs, years), from `amounts` (sections, treatments)."""
        found, pairs = np.zeros((len(plans), self.config.years)), np.arange(len(plans))
        for slot in self.menu.slots[plans].T:
            year, treatment = np.divmod(slot, amounts.shape[1])
            found[pairs, year] += amounts[sections, treatment] * (slot >= 0)
        return found

    def costs(self, sections: Array, plans: Array) -> Array:
        """(pairs, years), at today's prices."""
        return self.by_year(self.cost, sections, plans) + self.premium[sections]

    def cash(self, sections: Array, plans: Array) -> Array:
        return self.costs(sections, plans) * self.config.inflated

    def within(self, caps: Array) -> "Network":
        """Under these caps, and without the works that would pass a ceiling by themselves.

        A bound that may split such a work is far too hopeful for a small network.
        """
        other, rows = copy.copy(self), len(self._limit)
        other.caps, room = caps, np.maximum(caps - self.use(self.all, self.committed).sum(axis=0), 0)[:rows]
        ceilings = np.full((self._members.shape[1], self.config.years), np.inf)
        np.minimum.at(ceilings, self._limit, np.where(self._years > 0, room[:, None], np.inf))
        most = np.full((len(self.all), self.config.years), np.inf)
        for members, ceiling in zip(self._members.T, ceilings / self.config.inflated, strict=True):
            most[members] = np.minimum(most[members], ceiling)
        is_too_dear = (self.cost[:, None] > most[..., None]).reshape(len(most), -1)
        is_too_dear &= self.menu.takes[self.committed] == 0
        if (some := np.flatnonzero(is_too_dear.any(axis=1))).size:
            other.value = self.value.copy()
            for few in (some[part] for part in slices(len(some), 2000)):
                other.value[few] = np.where(is_too_dear[few] @ self.menu.takes.T, -np.inf, self.value[few])
        return other

    def sound(self, plans: Array) -> Array:
        """The network's R at the end of each of the study's years, with one plan for each section."""
        return np.clip(self.share @ self.forecast.of(self.all, plans), 0, 1)

    def use(self, sections: Array, plans: Array) -> Array:
        parts = [self.cash(sections, plans) @ self._years.T * self._members[sections][:, self._limit]]
        if self.config.carbon is not None:
            parts.append(self.by_year(self.carbon, sections, plans).sum(axis=1, keepdims=True))
        if self.config.reliability:
            parts.append(-self.share[sections, None] * self.forecast.of(sections, plans, self.config.years))
        return np.hstack(parts)

    def cash_prices(self, prices: Array) -> Array:
        """(limits + 1, years): what the rules charge for a unit of cash, under each limit and then for all."""
        found = np.zeros((self._members.shape[1], self.config.years))
        np.add.at(found, self._limit, prices[: len(self._limit), None] * self._years)
        return found

    def charge(self, prices: Array, net: Array) -> None:
        by_year, on_carbon = self.cash_prices(prices) * self.config.inflated, prices[self.kinds == "carbon"].sum()
        for rows in slices(len(net), 500):  # so that each part stays in the cache
            on_cash = self._members[rows] @ by_year
            slots = on_cash[..., None] * self.cost[rows, None]
            slots += on_carbon * self.carbon[rows, None]
            net[rows] -= slots.reshape(len(slots), -1) @ self.menu.takes.T
            if self.premium[rows].any():
                net[rows] -= (on_cash * self.premium[rows]).sum(axis=1, keepdims=True)
        if self.config.reliability:
            self.forecast.add_sums(prices[self.kinds == "reliability"], self.share, net)
