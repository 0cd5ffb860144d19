"""From the relaxation's mix to one whole plan for each section, with a proven gap."""

import time
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.choice._highs import milp
from pavopt.choice.problem import Problem
from pavopt.choice.relaxation import Relaxed

_RIVALS = 20_000  # plans that the greedy search may swap in
_RETRIES = 20
_STOPPED, _INFEASIBLE = 1, 2  # among the solver's statuses, where 0 is success


class Effort(NamedTuple):
    """How hard HiGHS tries. With a limit on `nodes`, unlike one on `seconds`, load cannot change the answer."""

    gap: float  # as a share of the value; within this, it is not called
    core: int  # the plans that it may swap in
    nodes: int | None = None
    seconds: float | None = None


class Chosen(NamedTuple):
    plans: Array
    value: float
    bound: float  # minus infinity if the caps provably cannot all hold
    excess: Array  # (rows,): how far each cap is passed


class _Swaps(NamedTuple):
    """Other plans that some sections might have, and what each would add to the value and to the rows."""

    sections: Array
    plans: Array
    gain: Array
    extra: Array  # (swaps, rows)

    def once_each(self) -> Any:
        from scipy import sparse

        section = np.unique(self.sections, return_inverse=True)[1]
        return sparse.csr_array((np.ones(len(section)), (section, np.arange(len(section)))))


class _Rounding:
    def __init__(self, problem: Problem, relaxed: Relaxed) -> None:
        self.problem, self.relaxed, self.sections = problem, relaxed, np.arange(len(problem.value))

    def judged(self, plans: Array) -> Chosen:
        value = float(self.problem.value[self.sections, plans].sum())
        return Chosen(plans, value, self.relaxed.bound, np.maximum(-self.room(plans), 0))

    def rank(self, one: Chosen) -> tuple[float, float]:
        return -float(self.relaxed.penalties @ one.excess), one.value

    def room(self, plans: Array) -> Array:
        return self.problem.caps - self.problem.use(self.sections, plans).sum(axis=0)

    def swaps(self, plans: Array, sections: Array, others: Array) -> _Swaps:
        value, use, differs = self.problem.value, self.problem.use, others != plans[sections]
        sections, others = sections[differs], others[differs]
        gain = value[sections, others] - value[sections, plans[sections]]
        return _Swaps(sections, others, gain, use(sections, others) - use(sections, plans[sections]))

    def vertex(self) -> tuple[Array, Array]:
        """Each section's main plan at a vertex of the relaxation, and the few sections that are still split there."""
        from scipy import sparse
        from scipy.optimize import linprog

        relaxed, plans = self.relaxed, np.zeros(len(self.sections), int)
        plans[relaxed.sections] = relaxed.plans
        if not len((swaps := self.swaps(plans, relaxed.sections, relaxed.plans)).gain):
            return plans, swaps.sections
        once, sizes = swaps.once_each(), abs(swaps.extra).max(axis=0) + 1e-9 * self.problem.sizes
        costs = np.r_[-swaps.gain, relaxed.penalties * sizes] / (abs(swaps.gain).max() or 1)
        rows = sparse.block_array([[once, None], [(swaps.extra / sizes).T, -sparse.eye_array(len(sizes))]])
        limits = np.r_[np.ones(once.shape[0]), self.room(plans) / sizes]
        found = linprog(np.minimum(costs, 1e12), rows, limits, method="highs-ipm")
        shares = np.zeros(len(swaps.gain)) if found.x is None else found.x[: len(swaps.gain)]
        plans[swaps.sections[shares > 0.5]] = swaps.plans[shares > 0.5]
        return plans, np.unique(swaps.sections[(shares > 1e-7) & (shares < 1 - 1e-7)])

    def greedy(self, plans: Array, sections: Array, others: Array) -> Array:
        """Swap plans in, one at a time: first to come within the caps, and then to spend what is left of them."""
        prices, penalties, plans = self.relaxed.prices, self.relaxed.penalties, plans.copy()
        swaps = self.swaps(plans, np.r_[sections, split := np.unique(sections)], np.r_[others, plans[split]])
        room, size = self.room(plans), abs(swaps.gain).max(initial=0)
        for _ in range(1000):
            over, charged = np.maximum(-room, 0), swaps.extra @ prices
            after = np.maximum(swaps.extra - room, 0)
            if (mends := (eased := (over - after) @ penalties) > 1e-9 * (over @ penalties)).any():
                # Overshooting a cap wastes what the rest of it would have bought.
                loss = np.maximum(-swaps.gain - (over - after) @ prices, 0) + 1e-9 * size
                best = np.where(mends, eased / (loss + 1e-300), -1).argmax()
            elif (fits := (after <= over).all(axis=1) & (swaps.gain > 1e-12 * size)).any():
                best = np.where(fits, swaps.gain / np.maximum(charged, 1e-6 * abs(swaps.gain) + 1e-300), -1).argmax()
            else:
                break
            section, gain, extra = swaps.sections[best], swaps.gain[best], swaps.extra[best].copy()
            own, room = swaps.sections == section, room - extra
            swaps.gain[own] -= gain
            swaps.extra[own] -= extra
            # This swap's place now holds the way back.
            plans[section], swaps.plans[best] = swaps.plans[best], plans[section]
            swaps.gain[best], swaps.extra[best] = -gain, -extra
        return plans

    def by_highs(self, start: Chosen, swaps: _Swaps, effort: Effort, *, elastic: bool) -> tuple[Chosen, float]:
        """The best of these swaps together, and a bound on what they could reach. If `elastic`, caps may be passed."""
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint

        count, room = len(swaps.gain), self.room(start.plans)
        sizes, slacks = abs(swaps.extra).max(axis=0) + 1e-9 * self.problem.sizes, len(room) * elastic
        costs = np.r_[-swaps.gain, (self.relaxed.penalties * sizes)[:slacks]]
        scale = max(abs(swaps.gain).max(), 1e-9 * abs(costs).max()) or 1
        rows = np.hstack([(swaps.extra / sizes).T, -np.eye(len(room))[:, :slacks]])
        once = swaps.once_each()
        fixed = [LinearConstraint(sparse.hstack([once, sparse.csr_array((once.shape[0], slacks))]), ub=1)]
        is_swap, bound, deadline = np.arange(len(costs)) < count, np.inf, time.monotonic() + (effort.seconds or 0)
        options: dict[str, Any] = {"mip_rel_gap": 1e-9 if count < 500 else 1e-2, "presolve": False}
        options |= {"node_limit": effort.nodes} if effort.nodes else {}
        # The solver's tolerance may overstep a cap. Such answers are barred one by one, as drawing the cap in
        # would also bar one that is exactly on it; that is the last resort.
        for margin in [0.0] * (_RETRIES if count < 500 or effort.seconds else 1) + [2e-6]:
            options |= {"time_limit": max(deadline - time.monotonic(), 0)} if effort.seconds else {}
            found = milp(
                costs / scale,
                constraints=[*fixed, LinearConstraint(rows, ub=room / sizes - margin)],
                integrality=is_swap,
                bounds=Bounds(0, np.where(is_swap, 1, np.inf)),
                options=options,
            )
            if found.status == _INFEASIBLE:
                return start, bound if margin else -np.inf
            if found.status and effort.seconds:
                why = (
                    f"reached its limit of {effort.seconds:g} s"
                    if found.status == _STOPPED
                    else f"failed ({found.message})"
                )
                warnings.warn(
                    f"The solver {why}. The allocation holds, but may be short of the best by its gap.", stacklevel=4
                )
            if found.x is None:
                break
            if not margin and np.isfinite(found.mip_dual_bound):
                bound = min(bound, start.value - scale * found.mip_dual_bound)
            plans, taken = start.plans.copy(), found.x[:count] > 0.5
            plans[swaps.sections[taken]] = swaps.plans[taken]
            if not (answer := self.judged(plans)).excess.any() or elastic:
                return max(start, answer, key=self.rank), bound
            fixed.append(LinearConstraint(np.where(taken, 1.0, -1.0)[None], ub=taken.sum() - 1))
        return start, bound


def _rivals(loss: Array, most: int, split: Array) -> tuple[Array, Array, float]:
    """The plans that lose least at the prices, with more for the `split` sections; and the least loss of any other."""
    flat, plans = loss.ravel(), loss.shape[1]
    nearest = np.argpartition(flat, most)[: most + 1] if flat.size > most else np.arange(flat.size)
    beyond = float(flat[nearest[-1]]) if flat.size > most else np.inf
    # A split section's plans may all be too large for what is left, so its first plan, the least, is there too.
    own = np.column_stack([np.argsort(loss[split], axis=1, kind="stable")[:, :12], np.zeros(len(split), int)])
    pairs = np.union1d(nearest[:most], (split[:, None] * plans + own).ravel())
    return *np.divmod(pairs[np.isfinite(flat[pairs])], plans), beyond


def rounded(problem: Problem, relaxed: Relaxed, effort: Effort, starts: Sequence[Array] = ()) -> Chosen:
    """The best choice found, which is no worse than any of `starts`. If none keeps the caps, it is the nearest."""
    rounding = _Rounding(problem, relaxed)
    loss = problem.net(relaxed.prices)
    np.subtract(loss.max(axis=1, keepdims=True), loss, out=loss)
    plans, split = rounding.vertex()
    rivals = _rivals(loss, _RIVALS, split)[:2]
    best = max(map(rounding.judged, [rounding.greedy(plans, *rivals), *starts]), key=rounding.rank)
    bound = relaxed.bound if relaxed.is_feasible else -np.inf
    if best.excess.any() or bound - best.value > effort.gap * abs(best.value):
        if not best.excess.any():  # a plan that loses more than the gap can be in no better answer
            loss[loss > bound - best.value + 1e-12 * abs(bound)] = np.inf
        sections, others, beyond = _rivals(loss, effort.core, split)
        if not len((swaps := rounding.swaps(best.plans, sections, others)).gain):
            reach = -np.inf if best.excess.any() else best.value
        elif relaxed.is_feasible:
            best, reach = rounding.by_highs(best, swaps, effort, elastic=False)
        else:
            reach = -np.inf
        bound = min(bound, max(reach, relaxed.bound - beyond))
        if best.excess.any() and len(swaps.gain):
            best, _ = rounding.by_highs(best, swaps, effort, elastic=True)
        if best.excess.any():  # at the usual penalties, passing a firm cap by a hair may pay for easing a soft one
            rounding = _Rounding(problem, relaxed._replace(penalties=relaxed.penalties * problem.firmness**6))
        best = max(best, rounding.judged(rounding.greedy(best.plans, *rivals)), key=rounding.rank)
    return best._replace(bound=bound if best.excess.any() else max(bound, best.value))
