"""The problem in which a section may mix its plans, by column generation (Dantzig and Wolfe, 1960).

At any prices on the rows, each section's best plan is its own affair, and the total is a bound on the value. A small
linear programme mixes those answers, for a few dozen groups of sections, and its duals are the next prices.
"""

from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError
from pavopt.choice._highs import linprog
from pavopt.choice.problem import Problem

_GROUPS, _MOST_ROUNDS = 32, 400
_PENALTIES = (1e3, 1e6)  # for passing a cap by its row's whole size, as shares of the values' whole span
_REMEMBERED = 12  # rounds for which an answer that is not in the mix stays on offer
NEGLIGIBLE = 1e-9  # of a row's size


class Relaxed(NamedTuple):
    bound: float  # no choice within the caps has more value
    prices: Array  # (rows,): those that gave the bound
    penalties: Array  # (rows,): the price of passing each cap
    value: float  # of the mix
    is_feasible: bool
    sections: Array  # with `plans`, the pairs that are in the mix
    plans: Array
    shares: Array  # of its section that each pair has


class Relaxation:
    """It keeps the answers that it has found, so that other caps need few more."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.sections = problem, np.arange(problem.shape[0])
        self.starts = np.unique(np.linspace(0, len(self.sections), _GROUPS, endpoint=False).astype(int))
        most, least = (problem.best(np.zeros(len(problem.caps)), worth) for worth in (1, -1))
        self.lowest = float(problem.value(self.sections, least).sum())
        self.span = float((problem.value(self.sections, most) - problem.value(self.sections, least)).sum()) or 1.0
        self.answers: list[Array] = []  # by round, each section's plan
        # A column is one group's share of one round's answer: its value, and then its use of each row.
        self.columns, self.last_used = np.empty((0, 1 + len(problem.caps))), np.empty(0, int)

    def _by_group(self, sections: Array, plans: Array) -> Array:
        """(groups, 1 + rows): those pairs' value, and then their uses. The sections are in order."""
        totals = np.zeros((len(self.starts), self.columns.shape[1]))
        for part in self.problem.batches(len(sections)):
            pairs = sections[part], plans[part]
            groups, firsts = np.unique(np.searchsorted(self.starts, sections[part], "right") - 1, return_index=True)
            totals[groups, 0] += np.add.reduceat(self.problem.value(*pairs), firsts)
            totals[groups, 1:] += np.add.reduceat(self.problem.use(*pairs), firsts)
        return totals

    def _totals(self, plans: Array) -> Array:
        """By group. In the later rounds few sections change their plans, so only those are worked out."""
        changed = np.flatnonzero(plans != self.answers[-1]) if self.answers else self.sections
        if len(changed) > len(plans) / 3:
            return self._by_group(self.sections, plans)
        change = self._by_group(changed, plans[changed]) - self._by_group(changed, self.answers[-1][changed])
        return np.asarray(self.columns[-len(self.starts) :] + change)

    def _answer(self, prices: Array, caps: Array) -> float:
        """Add the sections' best plans at these prices, and give the bound that they prove."""
        totals = self._totals(plans := self.problem.best(prices))
        self.columns = np.vstack([self.columns, totals])
        self.answers.append(plans.astype(np.int32))
        self.last_used = np.r_[self.last_used, np.full(len(self.starts), len(self.answers))]
        value, *use = totals.sum(axis=0)
        return float(value + prices @ (caps - use))

    def _mix(self, caps: Array, penalties: Array) -> tuple[Array, Array, Array]:
        """Each column's share, each row's excess, and the rows' prices."""
        sizes, groups, rows = self.problem.sizes, len(self.starts), len(caps)
        offered = np.flatnonzero(self.last_used > len(self.answers) - _REMEMBERED)
        master = (
            np.r_[-self.columns[offered, 0], penalties * sizes] / self.span,
            np.hstack([(self.columns[offered, 1:] / sizes).T, -np.eye(rows)]),
            caps / sizes,
            np.pad(offered % groups == np.arange(groups)[:, None], [(0, 0), (0, rows)]) * 1.0,
            np.ones(groups),
        )
        exact: dict[str, Any] = {"primal_feasibility_tolerance": NEGLIGIBLE, "dual_feasibility_tolerance": 1e-8}
        found = linprog(*master, presolve=False, **exact)
        if found.status:  # the simplex method may give up on penalties that dwarf the values
            found = linprog(*master, method="highs-ipm")
        if found.status:
            raise ConvergenceError(f"HiGHS could not price the rules: {found.message}")
        shares = np.zeros(len(self.columns))
        shares[offered] = found.x[: len(offered)]
        self.last_used[shares > 0] = len(self.answers)
        return shares, found.x[len(offered) :] * sizes, np.maximum(-found.ineqlin.marginals, 0) * self.span / sizes

    def solve(self, caps: Array, tolerance: float, prices: Array | None = None, *, gives_up: bool = False) -> Relaxed:
        """Until the mix is within `tolerance` of the bound, as a share of it. `prices` are a first guess.

        Where the caps cannot all hold, it finds the nearest mix; or if it `gives_up`, stops once that is proved.
        """
        problem = self.problem
        best = np.zeros(len(caps)) if prices is None else prices
        bound = self._answer(best, caps)
        for penalty in _PENALTIES:
            penalties, before = penalty * problem.firmness * self.span / problem.sizes, -np.inf
            for _ in range(_MOST_ROUNDS):
                shares, excess, duals = self._mix(caps, penalties)
                reached = (value := float(shares @ self.columns[:, 0])) - float(penalties @ excess)
                if bound - reached <= tolerance * abs(bound) + 1e-10 * self.span:
                    break
                if gives_up and bound < self.lowest - self.span:
                    break
                # The duals swing widely, so step only part of the way from the best prices, unless that stalls.
                trial = duals if reached - before <= 1e-12 * self.span else (duals + best) / 2
                if (proved := self._answer(trial, caps)) < bound:
                    bound, best = proved, trial
                before = reached
            if is_feasible := bool((excess <= NEGLIGIBLE * problem.sizes).all()):
                break
        members = np.split(self.sections, self.starts[1:])
        mixed = [divmod(column, len(members)) for column in np.flatnonzero(shares > 0)]
        pairs = [members[group] * problem.shape[1] + self.answers[one][members[group]] for one, group in mixed]
        distinct, pair = np.unique(np.concatenate(pairs), return_inverse=True)
        of_pairs = np.bincount(pair, np.repeat(shares[shares > 0], list(map(len, pairs))))
        return Relaxed(bound, best, penalties, value, is_feasible, *np.divmod(distinct, problem.shape[1]), of_pairs)
