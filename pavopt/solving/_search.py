"""Finding one problem's best plan: a wide search on few samples, then a polish on many."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt.algorithms.local import LocalSearch, Stalled
from pavopt.callbacks import Checkpoint, History, Progress, combine
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.problems import CostReliabilityTradeoff, ReliabilityBasedDesign
from pavopt.problems.goals import USUAL, PavementProblem
from pavopt.solving._algorithms import make_algorithm
from pavopt.solving._halving import Levels, all_plans, halved
from pavopt.solving._menus import MenuSearch
from pavopt.solving._rounding import in_round_figures
from pavopt.solving._schedules import Schedules, needs_schedules
from pavopt.solving._triggers import TriggerSearch

Report = Callable[[str, float], object]

_CONTENDERS = 4  # near rivals of a search's best, which more samples may put first
_MISFIT = 0.015  # of a reliability index, and about a quarter of a percent of a cost


@dataclass
class Candidate:
    """A plan, judged on the full number of samples."""

    problem: PavementProblem
    x: Array
    cost: float
    reliability: float
    objective: float
    violation: float  # infinite if the method failed
    F: Array  # all its objectives, of which `objective` is the first
    multipliers: Array | None = None
    history: History | None = None
    enumerated: Mapping[str, int] | None = None  # what was tried in full, and how many
    check: dict[str, Any] | None = None
    is_tried: bool = False  # whether a trial simulation has had its say

    @property
    def appraisal(self) -> Appraisal:
        return self.problem.appraisal(self.x)

    @property
    def rank(self) -> tuple[float, float, float]:
        """Of plans that are as reliable, to six decimals, the cheaper is better."""
        return self.violation, round(self.objective, 6), self.cost

    def gains_on(self, other: "Candidate") -> bool:
        """By more than a refiner's own scatter."""
        return (self.violation, self.objective + 1e-4 * abs(self.objective)) < (0.99 * other.violation, other.objective)


def judged(problem: PavementProblem, X: Array) -> list[Candidate]:
    population = Evaluator().eval(problem, Population.new(X=np.atleast_2d(X)))
    figures = zip(*(column.tolist() for column in population.get("cost", "reliability", "f", "cv")), strict=True)
    return [
        Candidate(problem, one.X, cost, reliability, objective, violation, one.F)
        for one, (cost, reliability, objective, violation) in zip(population, figures, strict=True)
    ]


def best_of(candidates: list[Candidate]) -> Candidate:
    return min(candidates, key=lambda one: one.rank)


def _best_found(problem: PavementProblem, search: LocalSearch) -> Candidate:
    [found] = judged(problem, search.opt.get("X"))
    return replace(found, multipliers=next((optimum.multipliers_G for optimum in search.optima), None))


def _fit_misleads(levels: Levels, X: Array) -> bool:
    """Whether the solver, on the same few samples as its fit, gives one of these plans another reliability."""
    if not levels.fine.is_fitted:
        return False
    both = levels.coarse, levels.coarse.variant(fit="")
    fitted, exact = np.clip([one.evaluate(X, return_values_of=["period_reliability"]) for one in both], 1e-9, 1 - 1e-9)
    may_govern = 1 - np.minimum(fitted, exact) > 0.7 * (1 - exact.min())
    matters = may_govern & (abs(fitted - exact) > 0.01 * (1 - (levels.fine.reliability or 0.8)))
    return bool((matters & (abs(ndtri(fitted) - ndtri(exact)) > _MISFIT)).any())


@dataclass
class Search:
    """Runs the optimisers behind one answer. With a `folder`, each keeps a checkpoint there, marked with `key`."""

    report: Report
    algorithm: Any = None
    allowance: int | None = None  # evaluations for each wide search
    callback: Callable[[Any], object] | None = None
    folder: Path | None = None
    key: str = ""
    resume: bool = False
    evaluations: int = 0
    failures: int = 0
    checkpoints: list[Path] = field(default_factory=list)

    def run(self, label: str, problem: PavementProblem | ReliabilityBasedDesign, algorithm: Any) -> tuple[Any, History]:
        history, checkpoint, before = History(), None, problem.failures
        if self.folder:
            self.checkpoints.append(self.folder / f"checkpoint-{len(self.checkpoints) + 1}.pickle")
            checkpoint = Checkpoint(self.checkpoints[-1], seconds=1, key=self.key)
        own, algorithm.callback = algorithm.callback, None
        if checkpoint and self.resume and checkpoint.path.exists():
            algorithm = checkpoint.load()
            history, before = algorithm.data["history"], algorithm.data["failures"]
        else:
            algorithm.setup(problem, seed=problem.seed if algorithm.seed is None else algorithm.seed)
            algorithm.data |= {"history": history, "failures": before}
        # Called from here and not set on the algorithm, so that they need not be pickled with it.
        outside = combine(Progress(lambda share, _: self.report(label, share)), own, *filter(None, [self.callback]))
        algorithm.callback = combine(history, *filter(None, [checkpoint]))
        while algorithm.has_next():
            algorithm.next()
            outside(algorithm)
        self.evaluations += algorithm.evaluator.n_eval
        self.failures += algorithm.problem.failures - before
        return algorithm, history

    def polish(self, label: str, problem: PavementProblem, starts: Array, *, neighbours: bool = False) -> Candidate:
        """The best of the starts, once refined. Steps are tried if asked for, or if the best just misses its goal."""
        if neighbours or ((problem.steps == 0) & (problem.xu > problem.xl)).any():
            searches = [LocalSearch(x, neighbours=neighbours, thrifty=problem.is_sampled) for x in starts]
            best = best_of([_best_found(problem, self.run(label, problem, search)[0]) for search in searches])
        else:
            best = best_of(judged(problem, starts))
        if 0 < best.violation < 0.3 and problem.steps.any() and not neighbours:
            return self.polish(label, problem, best.x[None], neighbours=True)
        return best

    def moved(self, label: str, best: Candidate, problem: PavementProblem) -> Candidate:
        """What `best` becomes in a problem that differs a little from its own."""
        if problem.life.strategy:
            found = self._best_strategy(label, Levels(problem), best.x[None])
        else:
            found = self.polish(label, problem, best.x[None], neighbours=bool(problem.steps.any()))
        return replace(found, history=best.history, enumerated=best.enumerated)

    def _without_waste(self, label: str, best: Candidate) -> Candidate:
        """Where one period sets the least reliability, money spent on the others buys nothing."""
        problem = best.problem
        if best.violation or not best.reliability > 1e-6 or best.cost > 0.999 * (problem.budget or 0):
            return best
        floor = max(min(best.reliability - 1e-8, 1 - 1e-7), problem.reliability or 0)
        cheaper = self.moved(label, best, problem.cheapest(floor))
        [found] = judged(problem, cheaper.x)
        is_as_good = not found.violation and found.objective <= best.objective + 1e-6
        return replace(found, history=best.history, enumerated=best.enumerated) if is_as_good else best

    def _wide_search(self, label: str, problem: PavementProblem, *, brief: bool = False) -> tuple[Any, History]:
        return self.run(f"Searching, {label}", problem, make_algorithm(self.algorithm, problem, self.allowance, brief))

    def _best_plan(self, label: str, levels: Levels) -> Candidate:
        fine, refining, enumerated, history = levels.fine, f"Refining, {label}", {}, None
        plans, by_schedule = all_plans(fine), needs_schedules(fine)
        # Beside an enumeration a search tells little, so it runs only where it is cheap or the caller asked for one.
        is_needed = plans is None and not (by_schedule and fine.is_fitted)
        if is_needed or self.algorithm or self.allowance or self.callback:
            rough = levels.screen if by_schedule else fine.variant(samples=levels.samples[1])
            search, history = self._wide_search(label, rough, brief=by_schedule and fine.is_sampled)
        self.report(refining, 0)
        if plans is not None:
            best, enumerated = self.polish(refining, fine, halved(levels, plans)), {"plans": len(plans)}
        elif by_schedule:
            schedules = Schedules(levels)
            best = self.polish(refining, fine, schedules.contenders(search.opt.get("X")[0] if history else None))
            enumerated = {"schedules": schedules.tried} if schedules.tried else {}
        elif isinstance(search.termination, Stalled) and not fine.is_sampled:
            best = _best_found(fine, search)  # there are no samples to add, and its best is refined already
        else:
            if not isinstance(search, LocalSearch):
                search, _ = self.run(refining, rough, LocalSearch(search.opt.get("X")[0]))
            best = self.polish(refining, fine, np.array(search.contenders(_CONTENDERS if fine.is_sampled else 1)))
        best = replace(best, history=history, enumerated=enumerated)
        if _fit_misleads(levels, best.x[None]):
            best = self.moved(refining, best, fine.variant(fit=""))
        return self._without_waste(refining, best) if fine.kind == "max-reliability" else best

    def _front(self, label: str, levels: Levels) -> list[Candidate]:
        fine, history = levels.fine, None
        is_usual = type(fine) is CostReliabilityTradeoff and fine.objectives == USUAL
        is_plain = is_usual and not (self.algorithm or self.allowance or fine.life.strategy)
        plans = all_plans(fine) if is_plain else None
        if plans is None or self.callback:
            search, history = self._wide_search(label, fine.variant(samples=levels.samples[1]))
        self.report(f"Refining, {label}", 0)
        X, enumerated = (search.opt.get("X"), {}) if plans is None else (halved(levels, plans), {"plans": len(plans)})
        found = judged(fine, X)
        middling = min(found, key=lambda one: abs(one.reliability - 0.8))
        if _fit_misleads(levels, middling.x[None]):
            found = judged(fine.variant(fit=""), X)
        return [replace(one, history=history, enumerated=enumerated) for one in found]

    def _best_strategy(self, label: str, levels: Levels, starts: Array) -> Candidate:
        fine, counted = levels.fine, levels.evaluations
        if fine.life.has_triggers:
            best = best_of(judged(fine, TriggerSearch(levels).best(starts)))
        elif (fine.steps > 0).all():
            best = best_of(judged(fine, MenuSearch(levels).best(starts)))
        else:  # a design's sizes are refined, and the schedule is then chosen again
            best = self.polish(label, fine, MenuSearch(levels).best(starts))
            while (again := self.polish(label, fine, MenuSearch(levels).best(best.x[None]))).gains_on(best):
                best = again
        self.evaluations += levels.evaluations - counted
        return best

    def _strategies(self, levels: Levels) -> list[Candidate]:
        """A strategy has searches of its own. Another algorithm runs first if the caller asked for one."""
        fine, starts, history = levels.fine, np.empty((0, levels.fine.n_var)), None
        label = "the triggers" if fine.life.has_triggers else "the schedule"
        if fine.n_obj > 1 and fine.life.has_triggers:
            return self._front(label, levels)
        if self.algorithm or self.allowance or self.callback:
            search, history = self._wide_search(label, fine.variant(samples=levels.samples[1]))
            starts = search.opt.get("X")
        self.report(f"Choosing {label}", 0)
        if fine.n_obj > 1:
            found = judged(fine, MenuSearch(levels).front(starts))
            self.evaluations += levels.evaluations
            return [replace(one, history=history) for one in found]
        best = replace(self._best_strategy(f"Refining {label}", levels, starts[:1]), history=history)
        if _fit_misleads(levels, best.x[None]):
            best = self.moved(f"Refining {label}", best, fine.variant(fit=""))
        return [self._without_waste(f"Refining {label}", best) if fine.kind == "max-reliability" else best]

    def candidates(self, problem: PavementProblem) -> list[Candidate]:
        """The best plan, or for a trade-off the front."""
        levels, count = Levels.of(problem), len(problem.life.overlays)
        if not (levels.fine.xu > levels.fine.xl).any():
            is_exact = _fit_misleads(levels, X := levels.fine.xl[None])
            return judged(levels.fine.variant(fit="") if is_exact else levels.fine, X)
        if problem.life.strategy:
            return self._strategies(levels)
        label = f"{count} {plural('overlay', count)}"
        found = [self._best_plan(label, levels)] if problem.n_obj == 1 else self._front(label, levels)
        self.evaluations += levels.evaluations
        return found

    def buildable(self, best: Candidate) -> Candidate | None:
        """The best plan in round figures near `best`; for a trade-off, the nearest. None if `best` is round."""
        if best.violation or best.problem.life.has_triggers or not len(plans := in_round_figures(best.problem, best.x)):
            return None
        self.report("Rounding the plan", 0)
        if best.problem.n_obj == 1:
            plans = halved(Levels(best.problem), plans)
        distances = np.linalg.norm((plans - best.x) / (np.ptp(plans, axis=0) + 1e-9), axis=1)
        found = (judged(best.problem, x)[0] for x in plans[np.argsort(distances, kind="stable")[:8]])
        return next((one for one in found if not one.violation), None)
