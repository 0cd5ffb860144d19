"""From an optimum to what can be built: round figures that still meet the goal, and the ranges that bind."""

import dataclasses
import math
from typing import Any

import numpy as np
from pymoo.core.population import Population

from pavopt._core.arrays import Array
from pavopt.lifecycle import LifeCycle
from pavopt.problems.goals import PavementProblem
from pavopt.solving._checking import Goal, contradicts, simulated
from pavopt.solving._search import Candidate, Report, judged

_LIFT = {"si": 5.0, "us": 0.25}
_SCREENED, _JUDGED = 300, 8  # plans, on few samples and then on all
_SMALLER = 0.25  # its check, beside the optimum's, which has already tested the method
_NEARLY = 0.03  # a violation that few samples cannot tell from none


def _is_time(life: LifeCycle, name: str) -> bool:
    return name.removesuffix(".mean") not in life.inputs


def _step(life: LifeCycle, name: str, value: float) -> float:
    """Whole years, 5 mm or a quarter of an inch, and otherwise two significant figures."""
    if _is_time(life, name):
        return 1.0 if value >= 1 or name.startswith("overlay.") else 0.25
    if life.inputs[name.removesuffix(".mean")].dimension == "length":
        return _LIFT[life.units]
    return 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 1)


def _round_plans(problem: PavementProblem, x: Array, steps: Array) -> Array:
    """Plans near x. A size may go further than a year, to make up for the year's rounding."""
    is_size = np.array([not _is_time(problem.life, name) for name in problem.names])
    rng, shape = np.random.default_rng(0), (_SCREENED, len(x))
    moves = rng.integers(0, 2, shape) + is_size * rng.choice([-1, 0, 0, 0, 0, 0, 1, 2], shape)
    moves[:24] = np.where(is_size, np.arange(-4, 8).repeat(2)[:, None], np.arange(24)[:, None] % 2)  # all together
    rounded = np.round(steps * (np.floor(x / steps + 1e-6) + moves), 9)
    plans = np.unique(problem.repaired(np.where(problem.steps > 0, x, rounded)), axis=0)
    return plans[_are_round(problem, plans, steps)]


def _are_round(problem: PavementProblem, X: Array, steps: Array) -> Array:
    """A figure that the user wrote, as a step or a bound, counts as round."""
    gaps = np.minimum.reduce([abs(X - steps * np.round(X / steps)), abs(X - problem.xl), abs(X - problem.xu)])
    return ((gaps < 1e-6 * steps) | (problem.steps > 0)).all(axis=-1)


def buildable(report: Report, goal: Goal, best: Candidate) -> Candidate | None:
    """The best plan in round figures near `best`, with its check. None if `best` is round, or none is found."""
    problem, x = best.problem, best.x
    steps = np.array([_step(problem.life, name, value) for name, value in zip(problem.names, x, strict=True)])
    if best.violation or _are_round(problem, x, steps):
        return None
    report("Rounding the plan", 0)
    plans = _round_plans(problem, x, steps)
    # Few samples give the differences from the optimum well, though not the values themselves.
    rough_F, rough_G = (problem.sketch(512) if problem.is_sampled else problem).evaluate(np.vstack([x, plans]))[:2]
    excess = (rough_G[1:] - rough_G[0] + problem.evaluate(x)[1]).max(axis=1, initial=0)
    excess = np.maximum(excess - _NEARLY * problem.estimated.any(), 0)
    merit = rough_F[1:, 0] if problem.n_obj == 1 else (((plans - x) / steps) ** 2).sum(axis=1)
    order = np.lexsort([merit, excess])
    surest = np.argsort((rough_G[1:]).max(axis=1, initial=-np.inf))[:1]
    for i in dict.fromkeys([*order[:_JUDGED], *surest]):
        [found] = judged(problem, Population.new(X=plans[i][None]))
        if not found.violation and not contradicts(
            goal, check := simulated(report, found.appraisal, goal, scale=_SMALLER)
        ):
            return dataclasses.replace(found, check=check)
    return None


def edges(best: Candidate, counts: list[int]) -> list[dict[str, Any]]:
    """The decisions that sit at an end of their range. Nothing lies below 0, so that is no edge."""
    problem, count = best.problem, len(best.problem.life.overlays)
    ranges = [*zip(problem.names, best.x, problem.xl, problem.xu, strict=True)]
    ranges.append(("overlay.count", count, min(counts), max(counts)))
    return [
        {"path": name, "value": value, "end": end}
        for name, value, low, high in ranges
        for end, bound in (("min", low), ("max", high))
        if bound and abs(value - bound) < 1e-4 * (high - low)
    ]
