"""Which funds may pay for each work, whether they can, and who then pays. A *purse* is one fund's money of one year.

A work may be split among the purses that may pay for it: its own year's, and with `carry_over` the earlier ones. So
works can be paid if and only if, for every set of purses, the works that only those may pay for cost no more than they
hold (Hall, 1935). Such a set is a *cut*. A small transport problem finds who pays, and its duals a cut that is short.

A set of funds is a number, with a bit for each.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError
from pavopt.choice import linprog
from pavopt.programme._forecast.forecast import Forecast
from pavopt.programme._settings import Rules

Cut = tuple[int, ...]  # by year: the funds whose purses it has
_IN_ALL = 1e6  # what the money is scaled to, so that the solver's tolerance is far below a cent


class Purses:
    """
    Attributes:
        budgets: (funds, years).
        part: By section: its place among those that the same funds may pay for.
        payers: (parts, treatments): the funds that may.
        reach: (years, years): whether the works of the column's year count against the money up to the row's.
    """

    def __init__(self, forecast: Forecast, rules: Rules) -> None:
        reading, years = forecast.reading, rules.basis.years
        self.names = [fund.name for fund in rules.funds]
        self.budgets = np.array([fund.budget for fund in rules.funds], dtype=float)
        self.reach = np.tri(years, dtype=bool) if rules.carry_over else np.eye(years, dtype=bool)

        by_section = np.zeros(len(forecast.sections), int)
        by_treatment = np.zeros(len(reading.config.treatments), int)
        for number, fund in enumerate(rules.funds):
            by_section += reading.test(fund.where, f"funds.{fund.name}.where")[forecast.projects.position] << number
            by_treatment[list(fund.treatments or range(len(by_treatment)))] += 1 << number
        patterns, self.part = np.unique(by_section, return_inverse=True)
        self.payers = patterns[:, None] & by_treatment

        # A fund is the more restricted, the less of the network's possible works it may pay for.
        may_pay = self.members(self.payers[self.part])
        breadth = np.einsum("stf,st->f", may_pay, forecast.cost)
        self._turn = np.argsort(np.lexsort([self.names, breadth]))

    def members(self, funds: Any) -> Array:
        """(..., funds): whether each is in those sets."""
        return np.asarray(np.asarray(funds)[..., None] >> np.arange(len(self.names)) & 1, dtype=bool)

    def demand(self, section: Array, year: Array, treatment: Array, cash: Array) -> Array:
        """(sets of funds, years): the cash of those works, by who may pay for them."""
        years = len(self.reach)
        cell = self.payers[self.part[section], treatment] * years + year
        return np.bincount(cell, cash, 2 ** len(self.names) * years).reshape(-1, years)

    def _transport(self, demand: Array, prices: Array, unpaid: float) -> tuple[Array, Array, Array]:
        """The payments (sets, years, funds), what is left unpaid (sets, years), and the duals (funds, years)."""
        from scipy import sparse

        count, years = self.budgets.shape
        scale = _IN_ALL / demand.sum()
        funds, year = np.nonzero(demand)
        need, fund = np.nonzero(self.members(funds))  # a variable for each, and then one for each need's unpaid part
        variables = len(need) + len(funds)
        meets = sparse.coo_array((np.ones(variables), (np.r_[need, : len(funds)], np.arange(variables))))
        deadline, variable = np.nonzero(self.reach[:, year[need]])
        draws_on = (np.ones(len(variable)), (fund[variable] * years + deadline, variable))
        found = linprog(
            np.r_[prices[fund], np.full(len(funds), unpaid)],
            sparse.coo_array(draws_on, (count * years, variables)),
            (self.budgets @ self.reach.T).ravel() * scale,
            meets,
            demand[funds, year] * scale,
            method="highs-ds",
        )
        if found.status:
            raise ConvergenceError(f"HiGHS could not share the works among the funds: {found.message}")
        paid, left = np.zeros((*demand.shape, count)), np.zeros(demand.shape)
        paid[funds[need], year[need], fund] = found.x[: len(need)] / scale
        left[funds, year] = found.x[len(need) :] / scale
        return paid, left, -found.ineqlin.marginals.reshape(count, years)

    def short_cuts(self, demand: Array) -> Iterator[Cut]:
        """Some that do not hold enough for those works; none if they can all be paid."""
        demand = demand.clip(0)
        demand[0] = 0  # no fund may pay for these, which is a rule of its own
        bits = 1 << np.arange(len(self.names))
        for counted in self.reach[::-1]:  # each year alone; or all the years, and then ever fewer
            if not (demand * counted).any():
                continue
            _, left, duals = self._transport(demand * counted, np.zeros(len(bits)), 1)
            if left.sum() > 1e-12 * demand.sum():
                yield tuple((bits @ ((duals > 0.5) @ self.reach * counted)).tolist())
            elif counted.all():
                return

    def who_pays(self, section: Array, year: Array, treatment: Array, cash: Array) -> Array:
        """(works, funds). The most restricted money goes first, and as few works are split as may be.

        What the funds cannot pay overdraws the least restricted of those that may. If none may, nobody pays.
        """
        demand = self.demand(section, year, treatment, cash).clip(0)
        demand[0] = 0
        shares = np.zeros((len(cash), len(self.names)))
        if not demand.any():
            return shares
        paid, _, _ = self._transport(demand, 1.0 + self._turn, 100)
        payers = self.payers[self.part[section], treatment]
        for funds, own_year in zip(*np.nonzero(demand), strict=True):
            works = np.flatnonzero((payers == funds) & (year == own_year))
            in_turn = [fund for fund in np.argsort(self._turn) if self.members(funds)[fund]]
            # The works lie end to end, and so do the funds' payments. Each work is paid by those that lie beside it.
            ends = np.r_[0, cash[works].cumsum()]
            handovers = np.r_[0, paid[funds, own_year, in_turn].cumsum()[:-1], np.inf]
            overlap = np.minimum(ends[1:, None], handovers[1:]) - np.maximum(ends[:-1, None], handovers[:-1])
            overlap = np.where(overlap > 1e-11 * ends[-1], overlap, 0)
            total = overlap.sum(axis=1, keepdims=True)
            shares[np.ix_(works, in_turn)] = overlap / np.where(total > 0, total, 1)
        return np.asarray(shares * cash[:, None])
