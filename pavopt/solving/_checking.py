"""Holding an answer to an independent simulation, and tightening the search where that contradicts it."""

import dataclasses
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt.lifecycle import Assessment, LifeCycle
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.solving._search import Candidate, Report, Search

Goal = Mapping[str, Any]  # as a study's table has it
_TIGHTENINGS = 3


def simulated(report: Report, appraisal: Appraisal, goal: Goal, attempt: int = 0, scale: float = 1) -> dict[str, float]:
    report("Checking by simulation", 0)
    return appraisal.check(goal.get("reliability"), goal["measure"], attempt, scale)


def contradicts(goal: Goal, check: dict[str, float]) -> bool:
    return check["mean_high" if goal["measure"] == "mean" else "high"] < goal.get("reliability", 0)


def _verified(search: Search, goal: Goal, candidate: Candidate) -> Candidate:
    """The candidate with its check; if that contradicts the target, a stronger plan that passes a new one."""
    problem, check = candidate.problem, simulated(search.report, candidate.appraisal, goal)
    if not candidate.violation and contradicts(goal, check):
        # One check in forty says so of a plan that is exactly on target; a larger one decides.
        check = simulated(search.report, candidate.appraisal, goal, 1, scale=4)
    for attempt in range(2, _TIGHTENINGS + 2):
        if candidate.violation or not contradicts(goal, check) or not (problem.xu > problem.xl).any():
            break
        # Ask the method for as much more as it overstated this plan by.
        claimed, shown = ndtri(np.clip([candidate.reliability, check[goal["measure"]]], 1e-9, 1 - 1e-9))
        target = min(float(ndtr(ndtri(goal["reliability"]) + claimed - shown)), 1 - 1e-12)
        if (stronger := search.polish("Tightening", problem.variant(reliability=target), [candidate.x])).violation:
            break
        candidate = dataclasses.replace(stronger, history=candidate.history, enumerated=candidate.enumerated)
        check = simulated(search.report, candidate.appraisal, goal, attempt)
    violation = candidate.violation or sys.float_info.min * contradicts(goal, check)
    return dataclasses.replace(candidate, check=check, violation=violation)


def best_checked(search: Search, goal: Goal, candidates: list[Candidate]) -> Candidate:
    """Tightening can put another number of overlays ahead, so check until the leader has been checked."""
    while (leader := min(candidates, key=lambda one: one.rank)).check is None:
        candidates[next(i for i, one in enumerate(candidates) if one is leader)] = _verified(search, goal, leader)
    return leader


def shortfalls(goal: Goal, found: Assessment) -> list[str]:
    notes, measure, spent = (
        [],
        goal["measure"],
        sum(found.cost[part] for part in ("construction", "overlay", "maintenance")),
    )
    if found.reliability["certain"]:
        if (goal["kind"] == "min-cost" or "reliability" in goal) and not found.reliability["minimum"]:
            notes.append("The plan does not meet the criteria: the road fails within the years asked for.")
    elif (reached := found.reliability[measure]) < goal.get("reliability", 0) - 1e-9:
        notes.append(f"The {measure} reliability is {reached:.4f}, below goal.reliability = {goal['reliability']:g}.")
    elif contradicts(goal, found.check):
        notes.append(
            f"The check gives a {measure} reliability of {found.check[measure]:.4f}, "
            f"below goal.reliability = {goal['reliability']:g}."
        )
    if spent > goal.get("budget", np.inf) * (1 + 1e-12):
        notes.append(f"The planned spending is {spent:,.0f}, over goal.budget = {goal['budget']:,.0f}.")
    return notes


def unfounded_claims(life: LifeCycle, goal: Goal) -> list[str]:
    if life.is_certain and (life.warranty or "reliability" in goal or goal["kind"] in ("max-reliability", "tradeoff")):
        return [
            "Nothing in this study is random, so no reliability is claimed: the plan is only held to the model's "
            "criteria, which a real road meets about half the time unless its laws hold a margin. Give the inputs "
            "their scatter, as in { mean = 6, cv = 0.1 }, and the model its own error, pavement.calibration.error_std."
        ]
    return []
