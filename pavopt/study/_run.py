"""A whole run: search, check, tighten if need be, and record."""

import dataclasses
import sys
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._files import plain
from pavopt._version import VERSION
from pavopt.lifecycle import Assessment, LifeCycle
from pavopt.lifecycle._analysis import Analysis
from pavopt.lifecycle._assess import DEFAULT_SAMPLES, assess_plans
from pavopt.lifecycle._check import check_samples, simulate
from pavopt.lifecycle._decisions import Plans
from pavopt.problems import knee
from pavopt.problems._fronts import efficient
from pavopt.study._build import Settings
from pavopt.study._extras import cost_sensitivities, guide_comparison
from pavopt.study._result import Result
from pavopt.study._search import Candidate, Search, algorithm_name, make_problem, require_usable

_TIGHTENINGS = 3


def _check(search: Search, plans: Plans, attempt: int = 0) -> dict[str, float]:
    search.report("Checking by simulation", 0)
    goal = search.settings["goal"]
    samples = check_samples(goal.get("reliability")) * (4 if attempt else 1)
    return simulate(plans, samples, search.settings["seed"], measure=goal["measure"], attempt=attempt)


def _contradicts(goal: Settings, check: dict[str, float]) -> bool:
    return check["mean_high" if goal["measure"] == "mean" else "high"] < goal.get("reliability", 0)


def _verified(search: Search, candidate: Candidate) -> Candidate:
    """The candidate with its check; if that contradicts the target, a stronger plan that passes a new one."""
    goal, problem = search.settings["goal"], candidate.problem
    check = _check(search, candidate.plans)
    if not candidate.violation and _contradicts(goal, check):
        # One check in forty says so of a plan that is exactly on target; a larger one decides.
        check = _check(search, candidate.plans, 1)
    for attempt in range(2, _TIGHTENINGS + 2):
        if candidate.violation or not _contradicts(goal, check) or not (problem.xu > problem.xl).any():
            break
        # Ask the method for as much more as it overstated this plan by.
        claimed, shown = ndtri(np.clip([candidate.reliability, check[goal["measure"]]], 1e-9, 1 - 1e-9))
        target = min(float(ndtr(ndtri(goal["reliability"]) + claimed - shown)), 1 - 1e-12)
        samples = problem._analysis.estimator.samples
        tighter = make_problem(search.settings, problem.life, samples=samples, reliability=target)
        if (stronger := search.polish("Tightening", tighter, [candidate.x])).violation:
            break
        candidate = dataclasses.replace(stronger, history=candidate.history)
        check = _check(search, candidate.plans, attempt)
    violation = candidate.violation or sys.float_info.min * _contradicts(goal, check)
    return dataclasses.replace(candidate, check=check, violation=violation)


def _best(search: Search, candidates: list[Candidate]) -> Candidate:
    """Tightening can put another number of overlays ahead, so check until the leader has been checked."""
    while (leader := min(candidates, key=lambda one: one.rank)).check is None:
        candidates[next(i for i, one in enumerate(candidates) if one is leader)] = _verified(search, leader)
    return leader


def _front(candidates: list[Candidate]) -> tuple[list[Candidate], Candidate]:
    """The efficient plans and their knee; or none, and the nearest to feasible."""
    if not (feasible := [one for one in candidates if not one.violation]):
        return [], min(candidates, key=lambda one: one.rank)
    F = [(one.cost, -one.reliability) for one in feasible]
    return [feasible[i] for i in efficient(F)], feasible[knee(F)]


def _row(candidate: Candidate) -> dict[str, Any]:
    plan = candidate.problem.decode(candidate.x)
    figures = {"cost": candidate.cost, "reliability": candidate.reliability}
    return figures | {"design": plan.design, "overlays": plan.overlays, "maintenance": plan.maintenance}


def _search_record(search: Search, best: Candidate) -> dict[str, Any]:
    record: dict[str, Any] = {
        "algorithm": algorithm_name(search.settings),
        "evaluations": search.evaluations,
        "failures": search.failures,
    }
    if history := best.history:
        rows = np.unique(np.linspace(0, len(history.best) - 1, 500).astype(int))
        columns = {name: getattr(history, name) for name in ("evaluations", "best", "violation", "hypervolume")}
        record["history"] = {name: np.array(values)[rows] for name, values in columns.items() if values}
    return record


def _shortfalls(goal: Settings, found: Assessment) -> list[str]:
    notes, measure, spent = [], goal["measure"], found.cost["total"] - found.cost["risk"]
    if (reached := found.reliability[measure]) < goal.get("reliability", 0) - 1e-9:
        notes.append(f"The {measure} reliability is {reached:.4f}, below goal.reliability = {goal['reliability']:g}.")
    elif _contradicts(goal, found.check):
        notes.append(
            f"The check gives a {measure} reliability of {found.check[measure]:.4f}, "
            f"below goal.reliability = {goal['reliability']:g}."
        )
    if spent > goal.get("budget", np.inf) * (1 + 1e-12):
        notes.append(f"The planned spending is {spent:,.0f}, over goal.budget = {goal['budget']:,.0f}.")
    return notes


def _optimise(search: Search, lives: list[LifeCycle]) -> tuple[Candidate, dict[str, Any], list[str]]:
    settings, notes = search.settings, []
    groups = [search.candidates(life) for life in lives]
    everything = [candidate for group in groups for candidate in group]
    require_usable(everything)
    if settings["goal"]["kind"] == "tradeoff":
        front, best = _front(everything)
        best.check, leaders = _check(search, best.plans), [_front(group)[1] for group in groups]
    else:
        front, best, leaders = [], _best(search, everything), everything
    if (best.problem.reliability or 0) > settings["goal"].get("reliability", 1):
        notes.append(
            "The check fell short of the target, "
            f"so the search was repeated with the method aiming at {best.problem.reliability:.4f}."
        )
    if search.failures:
        notes.append(
            f"The reliability method failed on {search.failures:,} of {search.evaluations:,} plans tried; "
            "they counted as infeasible."
        )
    ranged = isinstance(settings.get("overlay", {}).get("count"), dict)
    by_count = [{"count": len(one.problem.life.overlays), "feasible": not one.violation} | _row(one) for one in leaders]
    fields = {
        "front": list(map(_row, front)),
        "by_overlay_count": by_count if ranged else [],
        "search": _search_record(search, best),
    }
    return best, fields, notes


def run(search: Search, lives: list[LifeCycle], warnings: list[str]) -> Result:
    settings, best = search.settings, None
    goal, method = settings["goal"], settings["reliability"]
    notes: list[str] = []
    if goal["kind"] == "evaluate":
        analysis = Analysis(lives[0], method["method"], method.get("samples", DEFAULT_SAMPLES), settings["seed"])
        plans = analysis.decisions.plans_of(None)
        check = _check(search, plans)
        fields: dict[str, Any] = {"front": [], "by_overlay_count": [], "search": None}
    else:
        best, fields, notes = _optimise(search, lives)
        assert best.check
        analysis, plans, check = best.problem._analysis, best.plans, best.check
    search.report("Reliability over time", 0)
    found = assess_plans(analysis, plans, check, sensitivity=method["sensitivity"])
    sensitivity = None
    if method["sensitivity"]:
        search.report("Sensitivities", 0)
        sensitivity = {"modes": found.sensitivity, "cost": cost_sensitivities(settings, analysis, plans, best)}
    shortfalls = _shortfalls(goal, found)
    fields |= {
        "title": settings["title"],
        "feasible": not shortfalls,
        "design": found.plan.design,
        "overlays": found.plan.overlays,
        "maintenance": found.plan.maintenance,
        "cost": found.cost,
        "reliability": found.reliability,
        "check": check,
        "warranty": found.warranty,
        "sensitivity": sensitivity,
        "guide": guide_comparison(settings, plans),
        "warnings": [*shortfalls, *warnings, *notes, *found.warnings],
        "units": settings["units"],
        "seed": settings["seed"],
        "versions": {"pavopt": VERSION} | {name: sys.modules[name].__version__ for name in ("pymoo", "numpy", "scipy")},
        "study": settings,
    }
    return Result(**plain(fields))
