"""Choosing a schedule from a menu. A row has any choices of design, then its works' years, and then their treatments.

Changing one work moves the best year of every later one, which defeats a search by small moves. So schedules are first
*grown*, a work at a time: each holds some floor on R until a year, and its next work must come before then. Of those
that hold equally long, the cheapest are kept. Small moves then finish the best, or fill in a front.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.pareto import non_dominated, pruned
from pavopt.problems.goals import BREACH
from pavopt.solving._halving import Levels, halved
from pavopt.solving._trials import Trials, Tried

_FLOORS = (0.02, 0.2, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.995, 0.9995)  # to grow on, where the goal does not give one
_BEAM, _PLANS = 48, 30_000  # kept after each work; and tried for a front. Both are fewer where plans are dear.
_DEARER = 6
_DESIGNS = 5  # along the ranges of the design, to grow on
_STARTS = 4
_ON_A_FRONT = 150
_MOVED_AT_ONCE = 60  # of those, spread along it


def _years_held(by_year: Array, floor: float) -> Array:
    """(plans,): when R first falls below the floor, between whole years. It is infinite if R never does."""
    is_short = np.column_stack([np.zeros(len(by_year), bool), ~(by_year[:, 1:] >= floor)])
    year = is_short.argmax(axis=1)
    before, after = (np.take_along_axis(by_year, at[:, None], axis=1)[:, 0] for at in (year - 1, year))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.nan_to_num((before - floor) / (before - after)).clip(0, 0.999)
    return np.where(is_short.any(axis=1), year - 1 + share, np.inf)


class MenuSearch:
    def __init__(self, levels: Levels) -> None:
        fine, life = levels.fine, levels.fine.life
        assert life.strategy
        self.levels = levels
        self.problem = levels.coarse if fine.is_sampled else fine
        self.trials = Trials(self.problem, "reliability_by_year")
        self.most = life.strategy.most
        self.gap = life.strategy.min_gap
        self.treatments = len(life.strategy.treatments)
        self.horizon = life.years
        self.thrift = _DEARER if fine.needs_method or life.warranty else 1
        self.is_cheapest_on_a_floor = fine.kind == "min-cost" and fine.measure == "minimum"

        # The columns of a row.
        self.designed = fine.n_var - 2 * self.most
        self.years = slice(self.designed, -self.most)
        self.kinds = slice(-self.most, None)

    def _with_work(self, X: Array, slot: int, first: Array, last: Array) -> Array:
        """Each plan with each treatment in that slot, in each of its years from `first` to `last`."""
        years = np.arange(self.horizon)
        plan, year = np.nonzero((first[:, None] <= years) & (years <= last[:, None]))
        rows = np.repeat(X[plan], self.treatments, axis=0)
        rows[:, self.years][:, slot] = np.repeat(year, self.treatments)
        rows[:, self.kinds][:, slot] = np.tile(np.arange(self.treatments) + 1, len(plan))
        return rows

    def _promising(self, plans: Tried, held: Array, slot: int, count: int) -> Array:
        """The rows that are nearest to the cheapest way of holding so long, with some variety in their last works."""
        by_cost = np.argsort(plans.cost, kind="stable")
        last_treatment = plans.X[:, self.kinds][:, slot]
        _, first = np.unique((np.floor(2 * held) * (self.treatments + 1) + last_treatment)[by_cost], return_index=True)
        is_cheapest_of_its_sort = np.isin(np.arange(len(held)), by_cost[first])

        # A year more is worth about what a year has cost so far.
        of_a_year = (plans.cost.max() - plans.cost.min() + 1e-9) / self.horizon
        longest_first = np.argsort(-held, kind="stable")
        net = (plans.cost - 0.3 * of_a_year * held)[longest_first]
        regret = np.empty(len(held))
        regret[longest_first] = net - np.minimum.accumulate(net)
        return np.lexsort([-held, regret + 2 * of_a_year * ~is_cheapest_of_its_sort])[:count]

    def _grow(self, design: Array, floor: float, beam: int) -> None:
        plans = self.trials.of(np.r_[design, np.zeros(2 * self.most)][None])
        held, least = _years_held(plans.detail, floor), np.inf
        if np.isinf(held[0]):
            return
        for slot in range(self.most):
            first = plans.X[:, self.years][:, slot - 1] + self.gap if slot else np.zeros(1)
            rows = self._with_work(plans.X, slot, first, held)
            if not len(rows):
                return
            plans = self.trials.of(rows)
            plans = plans.take(plans.G.max(axis=1) < BREACH / 2)  # no work breaks its rules
            held = _years_held(plans.detail, floor)
            least = plans.cost[np.isinf(held)].min(initial=least)
            goes_on = np.isfinite(held) & (plans.cost < least)
            if not goes_on.any():
                return
            plans, held = plans.take(goes_on), held[goes_on]
            kept = self._promising(plans, held, slot, beam)
            plans, held = plans.take(kept), held[kept]

    def _moves(self, x: Array) -> Iterator[Array]:
        """The plans (any, variables) that are one small move away."""
        years, kinds = x[self.years], x[self.kinds]
        works, slots = int(np.count_nonzero(kinds)), np.arange(self.most)

        def plans(years: Array, kinds: Array) -> Array:
            years, kinds = np.broadcast_arrays(np.atleast_2d(years), np.atleast_2d(kinds))
            return np.column_stack([np.tile(x[: self.designed], (len(years), 1)), years, kinds])

        for first, last in itertools.combinations_with_replacement(range(works), 2):
            yield plans(years + np.outer((-2, -1, 1, 2), (first <= slots) & (slots <= last)), kinds)
            swapped = kinds.copy()
            swapped[[first, last]] = kinds[[last, first]]
            yield plans(years, swapped)
        for slot in range(works):
            other_kinds = np.where(slots == slot, np.arange(self.treatments + 1)[:, None], kinds)
            for shift in (0, -1, 1):
                yield plans(years + shift * (slots >= slot), other_kinds)
        if works < self.most:
            yield self._with_work(x[None], works, np.zeros(1), np.full(1, self.horizon))
        width = self.problem.xu - self.problem.xl
        steps = np.diag(np.where(self.problem.steps > 0, self.problem.steps, width / 16))[: self.designed]
        yield x + np.vstack([steps, -steps, np.zeros(len(x))])

    def _neighbours(self, X: Array) -> Array:
        return np.vstack([moved for x in X for moved in self._moves(x)])

    def _leaders(self, count: int) -> Array:
        """The best few, and the fittest with each of a few orders of treatments."""
        fittest = self.trials.all.fittest(2000).X
        _, first = np.unique(fittest[:, self.kinds], axis=0, return_index=True)
        return np.vstack([self.trials.all.best(count).X, fittest[np.sort(first)[: 2 * count - 1]]])

    def _descend(self, count: int) -> Tried:
        """From the best few so far, until the moves from all of those have been tried."""
        while True:
            known = len(self.trials)
            self.trials.of(self._neighbours(self._leaders(count)))
            if len(self.trials) == known:
                return self.trials.all.best()

    def _set_out(self, starts: Array) -> None:
        problem, designed = self.problem, slice(self.designed)
        floor = 0.5 if problem.life.is_certain else problem.reliability
        is_given = floor and (problem.life.is_certain or self.is_cheapest_on_a_floor)
        least = floor if floor and problem.measure == "minimum" else 0
        floors = [least or 0.5] if is_given else sorted({max(usual, least) for usual in _FLOORS})
        along = np.linspace(problem.xl[designed], problem.xu[designed], _DESIGNS)
        designs = np.unique(np.vstack([along, starts[:, designed]]), axis=0) if self.designed else along[:1]
        beam = max(_BEAM // self.thrift // (1 if is_given else 4), 3)
        for design, floor in itertools.product(designs, floors):
            self._grow(design, floor, beam)
        if len(starts):
            self.trials.of(starts)

    def best(self, starts: Array) -> Array:
        """The best few, which differ in their works if there is a design to refine. `starts` are tried too."""
        self._set_out(starts)
        best = self._descend(_STARTS if self.thrift == 1 else 1)
        while self.designed or not self.is_cheapest_on_a_floor or best.violation[0]:
            # Grow again on what the best reaches, and on a little more.
            reached = best.detail[0, 1:].min()
            floors = {reached - 1e-12, reached + 0.02 * (1 - reached), self.problem.reliability or reached}
            for floor in sorted(floors):
                self._grow(best.X[0, : self.designed], floor, _BEAM // self.thrift)
            again = self._descend(_STARTS)
            if not again.beats(best):
                break
            best = again
        self.levels.evaluations += len(self.trials)

        tried = self.trials.all
        if self.problem is not self.levels.fine:  # on more samples, a near miss may hold
            nearly = tried._replace(G=tried.G - 0.1 * np.r_[self.problem.estimated, False])
            contenders = np.vstack([nearly.best(200).X, tried.best(100).X])
            leader = halved(self.levels, np.unique(contenders, axis=0))
        else:
            leader = best.X
        if not (self.problem.steps[: self.designed] == 0).any():
            return leader
        ranked = tried.best(200).X
        _, first = np.unique(ranked[:, self.designed :], axis=0, return_index=True)
        return np.vstack([leader, ranked[np.sort(first)[:_STARTS]]])

    def front(self, starts: Array) -> Array:
        """Each efficient plan's moves are tried in turn."""
        self._set_out(starts)
        front = self.trials.all.take(slice(0))
        known = 0  # of the plans tried, how many the front has seen
        moved: set[bytes] = set()
        while True:
            tried = self.trials.all
            new = tried.take(slice(known, None))
            known = len(self.trials)
            pool = Tried.joined(front, new.take(new.violation <= 0))
            front = pool.take(non_dominated(pool.F)) if len(pool.X) else pool
            shown = front.X[pruned(front.F, _ON_A_FRONT)] if len(front.X) else tried.best().X
            waiting = [x for x in shown if x.tobytes() not in moved]
            if not waiting or known > _PLANS // self.thrift:
                self.levels.evaluations += known
                return shown
            stride = math.ceil(len(waiting) * self.thrift / _MOVED_AT_ONCE)
            waiting = waiting[::stride]
            moved |= {x.tobytes() for x in waiting}
            self.trials.of(self._neighbours(np.array(waiting)))
