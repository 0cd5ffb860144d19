"""From the relaxation's mix to one whole plan for each section, with a proven gap. `rounded` lists the steps."""

import itertools
import time
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt.choice._highs import INFEASIBLE, LONGEST, linprog, milp
from pavopt.choice.problem import Problem
from pavopt.choice.relaxation import Relaxed
from pavopt.choice.search import searched
from pavopt.choice.swaps import Swaps

_RIVALS = 900  # plans that the search may swap in
_FEW = 500  # swaps, which HiGHS can settle exactly
_RETRIES = 20
_BLOCK = 200_000  # pairs of a section and a plan
_SINGLE = 1e-7  # the rounding of a loss, which is held in single precision
_WIDE = 1e-2  # a gap, as a share of the value
_CHAINS_BY_SWAP = 10  # more only go over the same ground
_MANY_ROWS = 150  # a chain takes time for each row, so with more rows there are fewer chains
_WASTED = 1e-4  # of the value: the worth of a row's unused room, from which other plans are sought for it
_MOST_WASTED, _FILLERS = 10, 20  # such rows, and the plans of each sort for each
_REPAIRS = 2  # more attempts, while some cap is passed


class Effort(NamedTuple):
    """How hard to try. With a limit on `nodes`, unlike one on `seconds`, load cannot change the answer."""

    gap: float  # as a share of the value; within this, the work stops
    core: int  # the closest plans, which HiGHS gets where there are too many to give it all
    nodes: int = 10**6
    seconds: float | None = None
    whole: int = (
        0  # if set, HiGHS improves a choice only where no more plans than this could help; thrice on a wide gap
    )
    rescue: int = 0  # while some cap is passed, it gets all the plans if there are no more than this
    chains: int = 1000  # in each of the search's attempts
    attempts: int = 1

    def plans_for_highs(self, could_help: int, gap: float) -> int:
        """On more than a few it takes seconds, and seldom betters the search. The `gap` is infinite beyond a cap."""
        if self.whole and np.isfinite(gap):
            most = 3 * self.whole if gap > _WIDE else self.whole
            return could_help if could_help <= most else 0
        if could_help <= self.rescue:
            return could_help
        return 9 * self.core if gap > _WIDE else self.core


class Chosen(NamedTuple):
    plans: Array
    value: float
    bound: float  # minus infinity if the caps provably cannot all hold
    excess: Array  # (rows,): how far each cap is passed


class _Rounding:
    def __init__(self, problem: Problem, relaxed: Relaxed, effort: Effort) -> None:
        self.problem, self.relaxed, self.effort = problem, relaxed, effort
        self.sections = np.arange(problem.shape[0])
        # Any excess on a firmer row is worse than all on the softer ones.
        self.tiers = (problem.firmness == np.unique(problem.firmness)[::-1, None]) / problem.sizes
        self.loss = np.empty(problem.shape, np.float32)  # what each plan gives up at the prices, beside the best
        for rows, net in problem.nets(relaxed.prices):
            self.loss[rows] = net.max(axis=1, keepdims=True) - net

    def judged(self, plans: Array) -> Chosen:
        value = float(self.problem.value(self.sections, plans).sum())
        return Chosen(plans, value, self.relaxed.bound, np.maximum(-self.room(plans), 0))

    def rank(self, one: Chosen) -> tuple[float, ...]:
        return *(-self.tiers @ one.excess), one.value

    def room(self, plans: Array) -> Array:
        return self.problem.caps - self.problem.total_use(plans)

    def vertex(self) -> tuple[Array, Array]:
        """Each section's main plan at a vertex of the relaxation, and the few sections that are still split there."""
        from scipy import sparse

        relaxed, plans = self.relaxed, np.zeros(len(self.sections), int)
        plans[relaxed.sections] = relaxed.plans
        if not len((swaps := Swaps.of(self.problem, plans, relaxed.sections, relaxed.plans)).gain):
            return plans, swaps.sections
        once, sizes = swaps.once_each(), abs(swaps.extra).max(axis=0) + 1e-9 * self.problem.sizes
        costs = np.r_[-swaps.gain, relaxed.penalties * sizes] / (abs(swaps.gain).max() or 1)
        rows = sparse.block_array([[once, None], [(swaps.extra / sizes).T, -sparse.eye_array(len(sizes))]])
        limits = np.r_[np.ones(once.shape[0]), self.room(plans) / sizes]
        found = linprog(np.minimum(costs, 1e12), rows, limits, method="highs-ipm")
        shares = np.zeros(len(swaps.gain)) if found.x is None else found.x[: len(swaps.gain)]
        return swaps.applied(plans, shares > 0.5), np.unique(swaps.sections[(shares > 1e-7) & (shares < 1 - 1e-7)])

    def _nearest(self, most: int, main: Array) -> Array:
        """As section × plans + plan: those that lose least, in order, beside each section's `main` one."""
        flat, plans = self.loss.ravel(), self.loss.shape[1]
        nearest, cutoff = np.empty(0, int), np.inf
        for part in slices(flat.size, _BLOCK):
            more = part.start + np.flatnonzero(flat[part] < cutoff)
            nearest = np.r_[nearest, more[more % plans != main[more // plans]]]
            nearest = nearest[np.argsort(flat[nearest], kind="stable")[:most]]
            cutoff = flat[nearest[-1]] if len(nearest) == most else cutoff
        return nearest

    def rivals(self, most: int, main: Array, split: Array, ceiling: float = np.inf) -> tuple[Array, Array, float]:
        """The `main` plans and those that lose least up to `ceiling`, with more for `split` sections; and any other's
        least loss.
        """
        flat, plans, nearest = self.loss.ravel(), self.loss.shape[1], self._nearest(most + 1, main)
        beyond = float(flat[nearest[-1]]) * (1 - _SINGLE) if len(nearest) > most else np.inf
        # A split section's plans may all be too large for what is left, so its first plan, the least, is there too.
        own = np.column_stack([np.argsort(self.loss[split], axis=1, kind="stable")[:, :12], np.zeros(len(split), int)])
        pairs = np.unique(np.r_[nearest[:most], (split[:, None] * plans + own).ravel(), self.sections * plans + main])
        sections, others = np.divmod(pairs[np.isfinite(flat[pairs]) & (flat[pairs] <= ceiling)], plans)
        return sections, others, beyond

    def easing(self, start: Chosen) -> Array:
        """As section × plans + plan: for each cap that is passed, the plans that would ease it at the least loss."""
        passed = np.argsort(-start.excess / self.problem.sizes)[: min(np.count_nonzero(start.excess), 5)]
        found = [np.empty(0, int)]
        for row in passed:
            pairs, per_unit = np.empty(0, int), np.empty(0)
            for rows, net in self.problem.nets(1.0 * (np.arange(len(start.excess)) == row), 0):
                relief = (net - np.take_along_axis(net, start.plans[rows, None], 1)).ravel()
                eases = np.flatnonzero(relief > 1e-9 * self.problem.sizes[row])
                pairs = np.r_[pairs, rows.start * net.shape[1] + eases]
                per_unit = np.r_[per_unit, self.loss[rows].ravel()[eases] / relief[eases].clip(max=start.excess[row])]
                kept = np.argsort(per_unit, kind="stable")[: _RIVALS // 3]
                pairs, per_unit = pairs[kept], per_unit[kept]
            found.append(pairs)
        return np.concatenate(found)

    def filling(self, start: Chosen) -> Array:
        """As section × plans + plan: for the rows whose unused room is worth most, plans that would fit them better.

        A floor that is met by one large work may be met as well by a smaller one, which is no close rival at the
        prices. So each section offers its best plan that uses more of the row, and its best that uses less.
        """
        wasted = self.room(start.plans) * self.relaxed.prices
        rows = np.argsort(-wasted, kind="stable")[:_MOST_WASTED]
        found = [np.empty(0, int)]
        for row in rows[wasted[rows] > _WASTED * abs(self.relaxed.bound)]:
            plans, losses = np.empty((2, len(self.sections)), int), np.empty((2, len(self.sections)))
            for part, net in self.problem.nets(1.0 * (np.arange(len(wasted)) == row), 0):
                relief = net - np.take_along_axis(net, start.plans[part, None], 1)
                for side, sign in enumerate((1, -1)):
                    loss = np.where(sign * relief > 1e-9 * self.problem.sizes[row], self.loss[part], np.inf)
                    plans[side, part], losses[side, part] = loss.argmin(axis=1), loss.min(axis=1)
            for own_plans, own_losses in zip(plans, losses, strict=True):
                sections = np.argsort(own_losses, kind="stable")[:_FILLERS]
                sections = sections[own_losses[sections] < wasted.clip(0).sum()]
                found.append(sections * self.loss.shape[1] + own_plans[sections])
        return np.concatenate(found)

    def attempts_for(self, best: Chosen) -> int:
        """How many the search may make, while this is the best that it has."""
        if best.excess.any():
            return self.effort.attempts + _REPAIRS if self.relaxed.is_feasible else min(self.effort.attempts, 3)
        gap, size = self.relaxed.bound - best.value, abs(self.relaxed.bound)
        if gap <= self.effort.gap * size:
            return 0
        return self.effort.attempts * (3 if gap > _WIDE * size else 1)

    def by_search(self, start: Chosen, sections: Array, others: Array) -> Chosen:
        """An attempt goes on from the last, unless that was stuck.

        Beyond a cap, plans that would ease it join in; and within them all, plans that would waste less room.
        """
        effort, bound, plan_count = self.effort, self.relaxed.bound, self.loss.shape[1]
        pairs = sections * plan_count + others
        close_enough = bound - effort.gap * abs(bound)
        chains = effort.chains * _MANY_ROWS // max(len(self.problem.caps), _MANY_ROWS)
        best = latest = start
        for attempt in itertools.count():
            if attempt:
                pairs = np.union1d(pairs, self.easing(best) if best.excess.any() else self.filling(best))
            swaps = Swaps.of(self.problem, latest.plans, *np.divmod(pairs, plan_count))
            if not len(swaps.gain):
                break
            taken = searched(
                swaps,
                self.room(latest.plans),
                self.relaxed.prices,
                self.tiers,
                chains=min(chains, _CHAINS_BY_SWAP * len(swaps.gain)),
                enough=close_enough - latest.value,
                attempt=attempt,
            )
            found = self.judged(swaps.applied(latest.plans, taken))
            best = max(best, found, key=self.rank)
            if attempt + 1 >= self.attempts_for(best):
                break
            is_stuck = not len(taken) and not best.excess.any()
            latest = start if is_stuck else found
        return best

    def by_highs(self, start: Chosen, sections: Array, others: Array) -> tuple[Chosen, float]:
        """The best of these plans together within the caps, or else `start`; and a bound on what they could reach."""
        from scipy.optimize import LinearConstraint

        if not len((swaps := Swaps.of(self.problem, start.plans, sections, others)).gain):
            return start, -np.inf if start.excess.any() else start.value
        effort, is_few, scale = self.effort, len(swaps.gain) < _FEW, abs(swaps.gain).max() or 1
        sizes = abs(swaps.extra).max(axis=0) + 1e-9 * self.problem.sizes
        rows, room = (swaps.extra / sizes).T, self.room(start.plans) / sizes
        fixed, bound = [LinearConstraint(swaps.once_each(), ub=1)], np.inf
        deadline = time.monotonic() + (effort.seconds or LONGEST)
        gap = 1e-9 if is_few else 1e-2
        is_proof = bool(effort.whole) and not is_few and not start.excess.any()
        # The solver's tolerance may overstep a cap. Such answers are barred one by one, as drawing the cap in
        # would also bar one that is exactly on it; that is the last resort.
        for margin in [0.0] * (_RETRIES if is_few or effort.seconds else 1) + [2e-6]:
            within = [*fixed, LinearConstraint(rows, ub=room - margin)]
            found = milp(-swaps.gain / scale, within, gap, effort.nodes, deadline, is_proof=is_proof)
            if found.status == INFEASIBLE:
                return start, bound if margin else -np.inf
            if found.status and effort.seconds:
                warnings.warn(
                    f"The solver reached its limit of {effort.seconds:g} s, or failed ({found.message}). The "
                    "allocation holds, but may be short of the best by its gap.",
                    stacklevel=4,
                )
            if found.x is None:
                break
            if not margin and np.isfinite(found.mip_dual_bound):
                bound = min(bound, start.value - scale * found.mip_dual_bound)
            if not (answer := self.judged(swaps.applied(start.plans, taken := found.x > 0.5))).excess.any():
                return max(start, answer, key=self.rank), bound
            fixed.append(LinearConstraint(np.where(taken, 1.0, -1.0)[None], ub=taken.sum() - 1))
        return start, bound


def rounded(problem: Problem, relaxed: Relaxed, effort: Effort, starts: Sequence[Array] = ()) -> Chosen:
    """The best choice found, which is no worse than any of `starts`. If none keeps the caps, it is the nearest."""
    rounding, bound = _Rounding(problem, relaxed, effort), relaxed.bound if relaxed.is_feasible else -np.inf

    # 1. Round the relaxation, and search from there, even if that is a little over some caps.
    plans, split = rounding.vertex()
    rivals = rounding.rivals(_RIVALS, plans, split)[:2]
    best = rounding.by_search(rounding.judged(plans), *rivals)

    # 2. Where a start is better still, search from that too.
    if (start := max([best, *map(rounding.judged, starts)], key=rounding.rank)) is not best:
        best = rounding.by_search(start, *rivals)

    # 3. Let HiGHS try the closest rivals together. A plan that loses more than the gap can be in no better answer.
    gap = np.inf if best.excess.any() else bound - best.value
    if relaxed.is_feasible and len(problem.caps) and gap > effort.gap * abs(best.value):
        ceiling = min(gap * (1 + 2 * _SINGLE) + 1e-12 * abs(bound), float(np.finfo(np.float32).max))
        could_help = int(np.count_nonzero(rounding.loss <= ceiling))
        if core := effort.plans_for_highs(could_help, gap / (abs(best.value) or 1)):
            sections, others, beyond = rounding.rivals(core, plans, split, ceiling)
            best, reach = rounding.by_highs(best, sections, others)
            bound = min(bound, max(reach, relaxed.bound - beyond))
    return best._replace(bound=bound if best.excess.any() else max(bound, best.value))


def repaired(problem: Problem, relaxed: Relaxed, effort: Effort, start: Array) -> Chosen:
    """A choice that is a little over some caps, changed only until it is within them, if the search can do that."""
    rounding = _Rounding(problem, relaxed, effort._replace(gap=np.inf, attempts=1))
    chosen = rounding.judged(start)
    return rounding.by_search(chosen, *np.divmod(rounding.easing(chosen), problem.shape[1]))
