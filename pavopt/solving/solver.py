"""A whole run: search, check and record."""

import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pavopt._core.files import as_json, plain
from pavopt._core.pareto import non_dominated
from pavopt._core.threads import at_once
from pavopt._core.version import VERSION
from pavopt.lifecycle import Assessment, LifeCycle
from pavopt.lifecycle.analysis import is_priced_by_job
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.lifecycle.planning import appraised
from pavopt.problems import CostReliabilityTradeoff, knee
from pavopt.problems.goals import FAILED, USUAL, PavementProblem
from pavopt.solving._algorithms import algorithm_name
from pavopt.solving._calendar import as_reliable_as, best_schedule, with_schedule
from pavopt.solving._checking import (
    Goal,
    best_tried,
    broken_constraints,
    final_check,
    passes,
    shortfalls,
    unfounded_claims,
)
from pavopt.solving._description import describe
from pavopt.solving._parameters import Parameter, cost_slopes, parameters_of
from pavopt.solving._result import Result
from pavopt.solving._search import Candidate, Report, Search, best_of


def _front(candidates: list[Candidate]) -> tuple[list[Candidate], Candidate]:
    """The efficient plans and their knee; or none, and the nearest to feasible."""
    feasible = [candidate for candidate in candidates if not candidate.violation]
    if not feasible:
        return [], best_of(candidates)
    F = np.array([candidate.F for candidate in feasible])
    front = [feasible[row] for row in non_dominated(F)]
    problem = feasible[0].problem
    has_no_knee = problem.life.is_certain and problem.n_obj == 2 and problem.objectives == USUAL
    return front, front[-1] if has_no_knee else feasible[knee(F)]


def _row(candidate: Candidate) -> dict[str, Any]:
    appraisal = candidate.appraisal
    plan = candidate.problem.decode(candidate.x)
    row: dict[str, Any] = {"cost": candidate.cost, "reliability": candidate.reliability}
    if isinstance(candidate.problem, CostReliabilityTradeoff):
        row = candidate.problem.named(candidate.F) | row | {"F": candidate.F}
    if plan.strategy:
        row["strategy"] = plan.strategy
    if beyond_budget := appraisal.beyond_budget:
        row["beyond_budget"] = beyond_budget
    row |= {"design": plan.design, "overlays": plan.overlays, "maintenance": plan.maintenance}
    row["spending"] = appraisal.spending
    if candidate.check:
        row["check"] = candidate.check
    return row


def _by_count(leaders: list[Candidate], goal: Goal, answer: Assessment) -> list[dict[str, Any]]:
    """The best plan for each number of overlays. Only the answer's has had the check."""
    rows = []
    for leader in leaders:
        row = {"count": len(leader.problem.life.overlays), "feasible": not leader.violation} | _row(leader)
        if row["count"] == len(answer.plan.overlays):
            row |= {"check": answer.check, "feasible": row["feasible"] and not any(shortfalls(goal, answer))}
        rows.append(row)
    return rows


def _edges(best: Candidate, counts: list[int], strategy: dict[str, Any] | None) -> list[dict[str, Any]]:
    """The decisions that sit at an end of their range. Nothing lies below 0, so that is no edge."""
    problem, count = best.problem, len(best.problem.life.overlays)
    idle = ("strategy.", *(f"treatments.{name}.trigger." for name in (strategy or {}).get("never_used", ())))
    ranges = [
        (name, value, low, high)
        for name, value, low, high in zip(problem.names, best.x, problem.xl, problem.xu, strict=True)
        if not name.startswith(idle) and (name, value) != ("inspection.every", 1)
    ]
    return [
        {"path": name, "value": value, "end": end}
        for name, value, low, high in [*ranges, ("overlay.count", count, min(counts), max(counts))]
        for end, bound in (("min", low), ("max", high))
        if bound and abs(value - bound) < 1e-4 * (high - low)
    ]


def _search_record(search: Search, best: Candidate) -> dict[str, Any]:
    life = best.problem.life
    own_way = "evolution" if life.has_triggers else "beam search" if life.strategy else "enumeration"
    record: dict[str, Any] = {
        "algorithm": algorithm_name(search.algorithm, best.problem.kind) if best.history else own_way,
        "evaluations": search.evaluations,
        "failures": search.failures,
        "enumerated": best.enumerated or None,
    }
    if history := best.history:
        rows = np.unique(np.linspace(0, len(history.best) - 1, 500).astype(int))
        columns = {name: getattr(history, name) for name in ("evaluations", "best", "violation", "hypervolume")}
        record["history"] = {name: np.array(values)[rows] for name, values in columns.items() if values}
    return record


def _search_notes(search: Search, goal: Goal, best: Candidate) -> Iterator[str]:
    if (best.problem.reliability or 0) > goal.get("reliability", 1):
        yield (
            "A trial simulation fell short of the target, "
            f"so the search was repeated with the method aiming at {best.problem.reliability:.4f}."
        )
    if search.failures:
        yield (
            f"The reliability method failed on {search.failures:,} of {search.evaluations:,} plans tried; "
            "they counted as infeasible."
        )


@dataclass(frozen=True)
class Solver:
    """How to reach an answer, and what its caller knows that belongs in the result.

    `algorithm` is a pymoo algorithm or its name. The folder `checkpoints` holds the optimisers' state
    until the run ends. `vary` lists the numbers to differentiate the cost by, as (path, value, changes).
    """

    algorithm: Any = None
    evaluations: int | None = None
    callback: Callable[[Any], object] | None = None
    progress: Report | None = None
    sensitivity: bool = False
    checkpoints: Path | None = None
    resume: bool = False
    vary: Callable[[LifeCycle, Goal], Iterable[tuple[str, float, Callable[[float], dict[str, Any]]]]] = parameters_of
    study: dict[str, Any] | None = None  # by default, a description of the life cycle
    warnings: Sequence[str] = ()

    def _report(self, stage: str, share: float) -> None:
        if self.progress:
            self.progress(stage, share)

    def check_algorithm(self, kind: str) -> None:
        algorithm_name(self.algorithm, kind)

    def _clear_checkpoints(self) -> None:
        for path in self.checkpoints.glob("checkpoint-*.pickle") if self.checkpoints else ():
            path.unlink()

    def evaluate(self, life: LifeCycle, goal: Goal, method: str, samples: int | None, seed: int) -> Result:
        """For a life cycle with nothing left to choose."""
        appraisal = appraised(life, None, method, samples, seed)
        found, cost = self._assess(appraisal, goal), None
        if life.has_triggers:
            found = with_schedule(found, best_schedule(life, goal, method, seed))
        if self.sensitivity and life.warranty:
            total = appraisal.total_cost_under()

            def cost(life: LifeCycle = life, **_: Any) -> float:
                return total(life)

        return self._result(life, goal, seed, found, cost, [], [], front=[], by_overlay_count=[], search=None)

    def optimise(self, problems: Sequence[PavementProblem], *, compare: bool = False) -> Result:
        """The best plan of any of `problems`, which differ in their overlays. `compare` lists each one's best."""
        if not self.resume:
            self._clear_checkpoints()
        key = hashlib.sha256(as_json(self.study).encode()).hexdigest()
        search = Search(
            self._report, self.algorithm, self.evaluations, self.callback, self.checkpoints, key, self.resume
        )
        first = problems[0]
        goal, life = first.goal, first.life
        is_tradeoff = goal["kind"] == "tradeoff"

        def search_all() -> list[list[Candidate]]:
            return [search.candidates(problem) for problem in problems]

        if life.has_triggers and not is_tradeoff:
            groups, schedule = at_once(search_all, partial(best_schedule, life, goal, first.method, first.seed))
        else:
            groups, schedule = search_all(), None
        everything = [candidate for group in groups for candidate in group]
        if all(candidate.violation >= FAILED for candidate in everything):
            everything[0].appraisal.explain_failure()
        if is_tradeoff:
            (front, best), leaders = _front(everything), [_front(group)[1] for group in groups]
        else:
            front, best, leaders = [], best_tried(search, goal, everything), everything
        appraisal = best.appraisal
        found = self._assess(appraisal, goal)
        hints = appraisal.ways_out() if any(shortfalls(goal, found)) else []
        found = replace(found, warnings=[*hints, *found.warnings])
        if life.has_triggers:
            if is_tradeoff:
                schedule = as_reliable_as(found, life, goal, first.method, first.seed)
            found = with_schedule(found, schedule)
        # The Lagrangian's derivative allows for the plan's own response to a change.
        is_cheapest = goal["kind"] in ("min-cost", "min-total-cost") and not best.violation
        cost = partial(best.problem.lagrangian, best.x, best.multipliers, reliability=goal.get("reliability"))
        result = self._result(
            best.problem.life,
            goal,
            best.problem.seed,
            found,
            cost if is_cheapest else None,
            list(broken_constraints(best)),
            list(_search_notes(search, goal, best)),
            front=list(map(_row, front)),
            by_overlay_count=_by_count(leaders, goal, found) if compare else [],
            search=_search_record(search, best),
            buildable=self._buildable(search, goal, best),
            edges=_edges(best, [len(problem.life.overlays) for problem in problems], found.strategy),
        )
        self._clear_checkpoints()
        return result

    def _buildable(self, search: Search, goal: Goal, best: Candidate) -> dict[str, Any] | None:
        """The plan in round figures, if it passes the same check as the answer."""
        if (rounded := search.buildable(best)) is None:
            return None
        check = final_check(self._report, rounded.appraisal, goal)
        return _row(replace(rounded, check=check)) if passes(goal, check, rounded.reliability) else None

    def _assess(self, appraisal: Appraisal, goal: Goal) -> Assessment:
        check = final_check(self._report, appraisal, goal)
        self._report("Reliability over time", 0)
        return appraisal.assess(check, sensitivity=self.sensitivity)

    def _result(
        self,
        life: LifeCycle,
        goal: Goal,
        seed: int,
        found: Assessment,
        cost: Callable[..., float] | None,
        broken: list[str],
        notes: list[str],
        **fields: Any,
    ) -> Result:
        sensitivity = None
        if self.sensitivity:
            self._report("Sensitivities", 0)
            parameters = (Parameter(*one) for one in self.vary(life, goal))
            is_drawn = "percentile" in goal or is_priced_by_job(life) or life.has_triggers
            sensitivity = {
                "modes": found.sensitivity,
                "cost": cost_slopes(parameters, cost, found.cost["total"], is_drawn=is_drawn) if cost else [],
            }
        missed = [*broken, *shortfalls(goal, found)]
        study = self.study or describe(life, goal, found.reliability["method"], seed)
        fields |= {name: value for name, value in vars(found).items() if name != "plan"} | {
            "title": study.get("title", ""),
            "feasible": not missed,
            "design": found.plan.design,
            "overlays": found.plan.overlays,
            "maintenance": found.plan.maintenance,
            "sensitivity": sensitivity,
            "guide": None,
            "warnings": [*missed, *unfounded_claims(life, goal), *self.warnings, *found.warnings, *notes],
            "units": life.units,
            "seed": seed,
            "versions": {"pavopt": VERSION}
            | {name: sys.modules[name].__version__ for name in ("pymoo", "numpy", "scipy")},
            "study": study,
        }
        return Result(**plain(fields))
