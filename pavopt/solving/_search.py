"""Finding one problem's best plan: a wide search on few samples, then a polish on many."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population

from pavopt._core.arrays import Array
from pavopt._core.errors import plural
from pavopt.algorithms.local import LocalSearch, Stalled
from pavopt.callbacks import Checkpoint, History, Progress, combine
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.problems import CostMinimization
from pavopt.problems.goals import PavementProblem, search_samples
from pavopt.solving._algorithms import make_algorithm
from pavopt.solving._sifting import Sifter, needs_sifting

Report = Callable[[str, float], object]


_CONTENDERS = 4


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
    enumerated: Mapping[str, int] | None = None  # what was tried in full, and how many
    check: dict[str, float] | None = None

    @property
    def appraisal(self) -> Appraisal:
        return self.problem.appraisal(self.x)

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


def _sample_sizes(problem: PavementProblem) -> tuple[int, int]:
    """For the search, and for the answer."""
    few = search_samples(problem.reliability) // 2
    many = problem.samples or max(2**14 if problem.n_obj > 1 else 2**15, 4 * few)
    return min(few, many), many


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

    def _run(self, label: str, problem: PavementProblem, algorithm: Any) -> tuple[Any, History]:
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

    def _polished(self, label: str, problem: PavementProblem, x: Array, *, neighbours: bool) -> Candidate:
        search, _ = self._run(label, problem, LocalSearch(x, neighbours=neighbours, thrifty=problem.is_sampled))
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
        problem = best.problem
        if best.violation or not best.reliability > 1e-6 or best.cost > 0.999 * (problem.budget or 0):
            return best
        floor = max(min(best.reliability - 1e-8, 1 - 1e-7), problem.reliability or 0)
        settings = {name: getattr(problem, name) for name in ("budget", "measure", "method", "samples", "seed")}
        thrifty = CostMinimization(problem.life, reliability=floor, **settings)
        cheaper = self.polish(label, thrifty, [best.x])
        return (
            best
            if cheaper.violation
            else replace(judged(problem, Population.new(X=cheaper.x[None]))[0], enumerated=best.enumerated)
        )

    def _refined(self, label: str, search: Any, coarse: PavementProblem, fine: PavementProblem) -> Candidate:
        if isinstance(search.termination, Stalled) and not fine.is_sampled:
            return _best_of(fine, search)  # there are no samples to add, and its best is refined already
        if not isinstance(search, LocalSearch):
            search, _ = self._run(label, coarse, LocalSearch(search.opt.get("X")[0]))
        return self.polish(label, fine, search.contenders(_CONTENDERS if fine.is_sampled else 1))

    def _sifted(self, label: str, sifter: Sifter, found: Array) -> Candidate:
        self.report(label, 0)
        contenders = sifter.contenders(found)
        self.evaluations += sifter.evaluations
        best = min(
            (self._polished(label, sifter.fine, x, neighbours=False) for x in contenders), key=lambda one: one.rank
        )
        if 0 < best.violation < 0.3:  # more samples may have tipped it just over
            best = self._polished(label, sifter.fine, best.x, neighbours=True)
        return replace(best, enumerated=sifter.enumerated)

    def candidates(self, problem: PavementProblem) -> list[Candidate]:
        """The best plan, or for a trade-off the front."""
        coarse, fine = (problem.variant(samples=size) for size in _sample_sizes(problem))
        if not (fine.xu > fine.xl).any():
            return judged(fine, Population.new(X=np.reshape(fine.xl, (1, -1))))
        count = f"{len(problem.life.overlays)} {plural('overlay', len(problem.life.overlays))}"
        sifts = fine.n_obj == 1 and needs_sifting(fine)
        few = min(max((coarse.samples or 0) // 8, 256), coarse.samples or 0)
        algorithm = make_algorithm(
            self.algorithm, problem.kind, self.allowance, brief_for=fine.n_var if sifts and fine.is_sampled else None
        )
        search, history = self._run(f"Searching, {count}", coarse.sketch(few) if sifts else coarse, algorithm)
        X, label = search.opt.get("X"), f"Refining, {count}"
        if fine.n_obj > 1:
            self.report(label, 0)
            found = judged(fine, Population.new(X=X))
        else:
            best = (
                self._sifted(label, Sifter(coarse, fine, few), X[0])
                if sifts
                else self._refined(label, search, coarse, fine)
            )
            found = [self._without_waste(label, best) if problem.kind == "max-reliability" else best]
        return [replace(candidate, history=history) for candidate in found]
