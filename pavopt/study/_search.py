"""Finding a study's best plan for one number of overlays: a wide search on few samples, then a polish on many."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pavopt import problems
from pavopt._arrays import Array
from pavopt._errors import ConvergenceError, InputError, plural
from pavopt._files import as_json
from pavopt.algorithms import MOPSO, ScatterSearch
from pavopt.algorithms._local import LocalSearch
from pavopt.algorithms._scatter import Stalled
from pavopt.callbacks import Checkpoint, History, Progress, combine
from pavopt.lifecycle import LifeCycle
from pavopt.lifecycle._decisions import Plans
from pavopt.problems._goals import FAILED, PavementProblem, search_samples
from pavopt.study._build import Settings

Report = Callable[[str, float], object]
PROBLEMS: dict[str, type[PavementProblem]] = {
    "min-cost": problems.CostMinimization,
    "max-reliability": problems.ReliabilityMaximization,
    "tradeoff": problems.CostReliabilityTradeoff,
    "min-total-cost": problems.WarrantyTotalCost,
}
_PATIENCE = 30
_POPULATION_EVALUATIONS = 4000
_CONTENDERS = 4


def algorithm_name(settings: Settings) -> str:
    kind = settings["goal"]["kind"]
    suitable = ("mopso", "nsga2") if kind == "tradeoff" else ("scatter-search", "ga", "de")
    name = settings["optimizer"].get("algorithm", suitable[0])
    if name not in suitable and kind != "evaluate":
        raise InputError(
            f'optimizer.algorithm = "{name}" cannot solve goal.kind = "{kind}". Use {" or ".join(suitable)}.'
        )
    return name


def make_problem(settings: Settings, life: LifeCycle, **changes: Any) -> PavementProblem:
    reliability = settings["reliability"]
    options = {"method": reliability["method"], "samples": reliability.get("samples"), "seed": settings["seed"]}
    options |= settings["goal"] | changes
    return PROBLEMS[options.pop("kind")](life, **options)


def _algorithm(name: str) -> Any:
    if name == "scatter-search":
        return ScatterSearch(termination=Stalled(_PATIENCE))
    if name == "mopso":
        return MOPSO()
    if name == "nsga2":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        return NSGA2()
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.algorithms.soo.nonconvex.ga import GA

    return (GA if name == "ga" else DE)(pop_size=50)


@dataclass
class Candidate:
    """A plan, judged on the full number of samples."""

    problem: PavementProblem
    x: Array
    cost: float
    reliability: float
    objective: float
    violation: float  # infinite if the method failed
    multipliers: Array | None = None
    history: History | None = None
    check: dict[str, float] | None = None

    @property
    def plans(self) -> Plans:
        return self.problem._analysis.decisions.decode(self.x)

    @property
    def rank(self) -> tuple[float, float, float]:
        """Of plans that are as reliable, to six decimals, the cheaper is better."""
        return self.violation, round(self.objective, 6), self.cost


def judged(problem: PavementProblem, population: Population) -> list[Candidate]:
    Evaluator().eval(problem, population)
    figures = zip(*(column.tolist() for column in population.get("cost", "reliability", "f", "cv")), strict=True)
    return [Candidate(problem, one.X, *row) for one, row in zip(population, figures, strict=True)]


def _best_of(problem: PavementProblem, search: LocalSearch) -> Candidate:
    assert search.best
    [found] = judged(problem, Population.create(search.best.individual))
    return replace(found, multipliers=next((optimum.multipliers_G for optimum in search.optima), None))


@dataclass
class Search:
    """Runs the optimisers of one study. With a `folder`, each of them keeps a checkpoint there."""

    settings: Settings
    report: Report
    callback: Callable[[Any], object] | None = None
    folder: Path | None = None
    resume: bool = False
    evaluations: int = 0
    failures: int = 0
    checkpoints: list[Path] = field(default_factory=list)

    def _run(self, label: str, problem: PavementProblem, algorithm: Any, **options: Any) -> tuple[Any, History]:
        history, checkpoint, before = History(), None, problem.failures
        if self.folder:
            self.checkpoints.append(self.folder / f"checkpoint-{len(self.checkpoints) + 1}.pickle")
            key = hashlib.sha256(as_json(self.settings).encode()).hexdigest()
            checkpoint = Checkpoint(self.checkpoints[-1], seconds=1, key=key)
        if checkpoint and self.resume and checkpoint.path.exists():
            algorithm = checkpoint.load()
            history, before = algorithm.data["history"], algorithm.data["failures"]
        else:
            algorithm.setup(problem, seed=self.settings["seed"], **options)
            algorithm.data |= {"history": history, "failures": before}
        # Called from here and not set on the algorithm, so that they need not be pickled with it.
        outside = combine(Progress(lambda share, _: self.report(label, share)), *filter(None, [self.callback]))
        algorithm.callback = combine(history, *filter(None, [checkpoint]))
        while algorithm.has_next():
            algorithm.next()
            outside(algorithm)
        self.evaluations += algorithm.evaluator.n_eval
        self.failures += algorithm.problem.failures - before
        return algorithm, history

    def _polished(self, label: str, problem: PavementProblem, x: Array, *, neighbours: bool) -> Candidate:
        search, _ = self._run(label, problem, LocalSearch(x, neighbours=neighbours))
        return _best_of(problem, search)

    def polish(self, label: str, problem: PavementProblem, starts: list[Array]) -> Candidate:
        all_discrete = bool((problem.steps > 0).all())
        best = min(
            (self._polished(label, problem, x, neighbours=all_discrete) for x in starts), key=lambda one: one.rank
        )
        return (
            self._polished(label, problem, best.x, neighbours=True) if best.violation and problem.steps.any() else best
        )

    def _without_waste(self, label: str, best: Candidate) -> Candidate:
        """Where one period sets the least reliability, money spent on the others buys nothing."""
        problem, estimator = best.problem, best.problem._analysis.estimator
        if best.violation or not best.reliability > 1e-6 or best.cost > 0.999 * (problem.budget or 0):
            return best
        floor = max(min(best.reliability - 1e-8, 1 - 1e-7), problem.reliability or 0)
        thrifty = make_problem(
            self.settings, problem.life, kind="min-cost", reliability=floor, samples=estimator.samples
        )
        cheaper = self.polish(label, thrifty, [best.x])
        return best if cheaper.violation else judged(problem, Population.new(X=cheaper.x[None]))[0]

    def _sample_sizes(self) -> tuple[int, int]:
        """For the search, and for the answer."""
        goal = self.settings["goal"]
        few = search_samples(goal.get("reliability")) // 2
        default = max(2**14 if goal["kind"] == "tradeoff" else 2**15, 4 * few)
        many = self.settings["reliability"].get("samples", default)
        return min(few, many), many

    def candidates(self, life: LifeCycle) -> list[Candidate]:
        """The best plan, or for a trade-off the front."""
        coarse, fine = (make_problem(self.settings, life, samples=size) for size in self._sample_sizes())
        if not (fine.xu > fine.xl).any():
            return judged(fine, Population.new(X=np.reshape(fine.xl, (1, -1))))
        name, count = algorithm_name(self.settings), f"{len(life.overlays)} {plural('overlay', len(life.overlays))}"
        default = None if name == "scatter-search" else _POPULATION_EVALUATIONS
        budget = self.settings["optimizer"].get("evaluations", default)
        limit = {"termination": MaximumFunctionCallTermination(budget)} if budget else {}
        search, history = self._run(f"Searching, {count}", coarse, _algorithm(name), **limit)
        X, label = search.opt.get("X"), f"Refining, {count}"
        if fine.n_obj > 1:
            self.report(label, 0)
            found = judged(fine, Population.new(X=X))
        else:
            if name != "scatter-search":
                search, _ = self._run(label, coarse, LocalSearch(X[0]))
            # An analytic method has no samples to add, and a search that ended by itself is refined already.
            final = not (fine._analysis.estimator.is_sampling or budget)
            best = _best_of(fine, search) if final else self.polish(label, fine, _contenders(search))
            found = [self._without_waste(label, best) if isinstance(fine, problems.ReliabilityMaximization) else best]
        return [replace(candidate, history=history) for candidate in found]


def _contenders(search: LocalSearch) -> list[Array]:
    """The best point, and the optima so near it in merit that more samples may put them first."""
    best = search.best
    assert best
    if not search.problem._analysis.estimator.is_sampling:
        return [best.individual.X]
    others = sorted((basin.point for basin in search.basins), key=lambda point: point.f)
    near = [point for point in others if point.violation < 0.05 and point.f <= best.f + 0.02 * abs(best.f)]
    rivals = [point for point in near if abs(point.x - best.x).max() > 0.01]
    return [point.individual.X for point in [best, *rivals][:_CONTENDERS]]


def require_usable(candidates: list[Candidate]) -> None:
    if all(candidate.violation >= FAILED for candidate in candidates):
        analysis = candidates[0].problem._analysis
        analysis.sure_survival(candidates[0].plans)
        raise ConvergenceError(analysis.failure or "No plan tried has a finite cost: none survives its warranty.")
