"""Holding an answer to simulation. Trials may correct the search; the verdict rests on one final check alone."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt.lifecycle import Assessment, LifeCycle
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.solving._search import Candidate, Report, Search, best_of

Goal = Mapping[str, Any]  # as a study's table has it
_TRIALS = 3


def _figures(goal: Goal, check: Mapping[str, float]) -> list[float]:
    """The check's estimate of what the goal measures, and the ends of its interval."""
    keys = ("mean", "mean_low", "mean_high") if goal["measure"] == "mean" else ("minimum", "low", "high")
    return [check[key] for key in keys]


def final_check(report: Report, appraisal: Appraisal, goal: Goal) -> dict[str, float]:
    """On samples that nothing before it has seen."""
    report("Checking by simulation", 0)
    return appraisal.check(goal.get("reliability"), goal["measure"])


def passes(goal: Goal, check: Mapping[str, float], claimed: float) -> bool:
    """The check must show the plan to be within its tolerance of the target.

    The tolerance is for the check's own scatter, so a plan that both it and the method find short gets none.
    """
    (estimate, low, _), target = _figures(goal, check), goal.get("reliability", 0)
    return low >= target - check.get("tolerance", 0) and max(estimate, claimed + 1e-9) >= target


def _shown_by_trial(candidate: Candidate, goal: Goal, number: int) -> float | None:
    """If a trial finds the plan short: the reliability that it surely has. Any doubt calls for a larger trial."""
    for stream, scale in ((2 * number + 1, 1), (2 * number + 2, 4)):
        estimate, low, high = _figures(
            goal, candidate.appraisal.check(goal["reliability"], goal["measure"], stream, scale)
        )
        if (high if scale > 1 else (estimate + high) / 2) >= goal["reliability"]:
            return None
    return low


def _after_trials(search: Search, goal: Goal, candidate: Candidate) -> Candidate:
    """Where a trial simulation finds the plan short, the method aims higher by as much as it may have overstated."""
    problem, target = candidate.problem, goal.get("reliability", 0)
    may_move = target and not candidate.violation and (problem.xu > problem.xl).any()
    for number in range(_TRIALS if may_move and candidate.appraisal.needs_trial(target) else 0):
        search.report("Trying the plan by simulation", 0)
        if (shown := _shown_by_trial(candidate, goal, number)) is None:
            break
        overstated = np.subtract(*ndtri(np.clip([candidate.reliability, shown], 1e-9, 1 - 1e-9)))
        aim = min(float(ndtr(ndtri(target) + overstated)), 1 - 1e-12)
        if (stronger := search.moved("Tightening", candidate, problem.variant(reliability=aim))).violation:
            return dataclasses.replace(candidate, is_tried=True, violation=target - shown)
        candidate = stronger
    return dataclasses.replace(candidate, is_tried=True)


def best_tried(search: Search, goal: Goal, candidates: list[Candidate]) -> Candidate:
    """Tightening can put another number of overlays ahead, so go on until the leader has had its trial."""
    while not (leader := best_of(candidates)).is_tried:
        candidates[next(i for i, one in enumerate(candidates) if one is leader)] = _after_trials(search, goal, leader)
    return leader


def broken_constraints(best: Candidate) -> Iterator[str]:
    """Those that a subclass of the problem added."""
    if not best.violation:
        return
    G, H = best.problem.evaluate(best.x, return_values_of=["G", "H"])
    broken = [f"G[{i}] = {g:.4g}" for i, g in enumerate(G) if i >= best.problem.goal_constraints and g > 0]
    if broken := broken + [f"H[{i}] = {h:.4g}" for i, h in enumerate(H) if abs(h) > 1e-4]:
        yield f"The plan breaks {type(best.problem).__name__}'s own constraints: {', '.join(broken)}."


def shortfalls(goal: Goal, found: Assessment) -> Iterator[str]:
    measure, check = goal["measure"], found.check
    if found.reliability["certain"]:
        if (goal["kind"] == "min-cost" or "reliability" in goal) and not found.reliability["minimum"]:
            yield "The plan does not meet the criteria: the road fails within the years asked for."
    elif not passes(goal, check, found.reliability[measure]):
        estimate, low, high = _figures(goal, check)
        yield (
            f"The check gives a {measure} reliability of {estimate:.5g} ({low:.5g} to {high:.5g}), which "
            f"{'is below' if estimate < goal['reliability'] else 'is too uncertain to confirm'} "
            f"goal.reliability = {goal['reliability']:g}."
        )
    spent = sum(
        found.cost.get(part, 0) for part in ("construction", "overlay", "maintenance", "activities", "inspection")
    )
    if spent > goal.get("budget", np.inf) * (1 + 1e-12):
        yield f"The planned spending is {spent:,.0f}, over goal.budget = {goal['budget']:,.0f}."


def unfounded_claims(life: LifeCycle, goal: Goal) -> list[str]:
    if life.is_certain and (life.warranty or "reliability" in goal or goal["kind"] in ("max-reliability", "tradeoff")):
        return [
            "Nothing in this study is random, so no reliability is claimed: the plan is only held to the model's "
            "criteria, which a real road meets about half the time unless its laws hold a margin. Give the inputs "
            "their scatter, as in { mean = 6, cv = 0.1 }, and the model its own error, pavement.calibration.error_std."
        ]
    return []
