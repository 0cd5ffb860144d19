"""The algorithms on pavement studies, against enumeration."""

import itertools
from unittest import mock

import numpy as np
from peers import ROOT
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import Termination
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from several_overlays import refined

import pavopt
from pavopt._core.pareto import non_dominated, share_beaten
from pavopt.algorithms import MOPSO, ScatterSearch

BUDGET, SEEDS = 5000, range(5)


def problem_of(study: str, count: int | None = None, **values: object) -> Problem:
    return pavopt.load(ROOT / "studies" / study, {"reliability.samples": 1024} | values).problem(count)


def enumerated(problem: Problem, points: int) -> np.ndarray:
    """The feasible objectives on a grid: every discrete value, and `points` of each continuous variable."""
    ranges = zip(problem.xl, problem.xu, problem.steps, strict=True)
    axes = [
        np.arange(low, high + step / 2, step) if step else np.linspace(low, high, points) for low, high, step in ranges
    ]
    F, G = problem.evaluate(np.array(list(itertools.product(*axes))))
    return F[(G <= 0).all(axis=1)]


class Matched(Termination):
    def __init__(self, best: float) -> None:
        super().__init__()
        self.enough = best + 1e-4 * abs(best)

    def _update(self, algorithm: ScatterSearch) -> float:
        return 1 if algorithm.opt[0].feas and algorithm.opt[0].f <= self.enough else algorithm.evaluator.n_eval / BUDGET


def restarted(problem: Problem, enough: float, seed: int) -> int:
    """The evaluations that SLSQP needs from random starts, with the discrete variables as drawn."""
    rng, evaluate, counted = np.random.default_rng(seed), problem.evaluate, []

    def counting(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        F, G = evaluate(x)
        counted.append(F[0] <= enough and (G <= 1e-6).all())
        return F, G

    with mock.patch.object(problem, "evaluate", counting):
        while not any(counted) and len(counted) < BUDGET:
            refined(problem, problem.repaired(rng.uniform(problem.xl, problem.xu)[None])[0])
    return counted.index(True) + 1 if any(counted) else BUDGET


def many_objectives() -> None:
    """Each run's hypervolume is a share of that of all the runs together. NSGA-III keeps its whole last population."""
    arterial, three = "strategies/arterial.toml", ["cost", "carbon", "reliability"]

    def goal(*objectives: str) -> dict[str, object]:
        return {"goal": {"kind": "tradeoff", "objectives": objectives}}

    problems = {
        "an overlay, three objectives": problem_of(
            "cheapest_overlay.toml", **goal(*three), **{"overlay.unit_carbon": 1}
        ),
        "triggers, three": problem_of(arterial, **goal(*three)),
        "triggers, four": problem_of(arterial, **goal(*three, "iri")),
        "a schedule, three": problem_of(arterial, **goal(*three), **{"strategy.kind": "schedule"}),
        "a schedule, four": problem_of(arterial, **goal(*three, "iri"), **{"strategy.kind": "schedule"}),
    }
    for name, problem in problems.items():
        directions = get_reference_directions("das-dennis", problem.n_obj, n_partitions={3: 12, 4: 6}[problem.n_obj])
        fronts = {}
        for label, algorithm in {"MOPSO": MOPSO(), "NSGA-III": NSGA3(directions, pop_size=100)}.items():
            runs = (minimize(problem, algorithm, ("n_eval", 4000), seed=seed) for seed in SEEDS)
            kept = (run.opt if label == "MOPSO" else run.pop for run in runs)
            fronts[label] = [plans.get("F")[plans.get("feas")] for plans in kept]
        every = np.vstack([*fronts["MOPSO"], *fronts["NSGA-III"]])
        every = every[non_dominated(every)]
        for label, runs in fronts.items():
            shares = [share_beaten(F, every) / share_beaten(every, every) for F in runs]
            print(f"{name}, {label}: least {min(shares):.2%}, median {np.median(shares):.2%}", flush=True)


def main() -> None:
    single = {
        "cheapest overlay": (problem_of("deshpande/cheapest_overlay.toml"), 2000),
        "most reliable overlay": (
            problem_of("deshpande/cheapest_overlay.toml", goal={"kind": "max-reliability", "budget": 70_000}),
            2000,
        ),
        "long-term warranty, one overlay": (problem_of("damnjanovic/long_term.toml", 1), 100),
    }
    for name, (problem, points) in single.items():
        goal = Matched(enumerated(problem, points).min())
        ours, theirs = (
            np.median([minimize(problem, algorithm, goal, seed=seed).algorithm.evaluator.n_eval for seed in SEEDS])
            for algorithm in (ScatterSearch(), GA())
        )
        print(
            f"{name}: enumeration matched to 1e-4 in {ours:.0f} evaluations; GA needs {theirs:.0f}, and SLSQP "
            f"restarts {np.median([restarted(problem, goal.enough, seed) for seed in SEEDS]):.0f}",
            flush=True,
        )

    fronts = {
        "mechanistic": problem_of("deshpande/cheapest_overlay.toml", goal={"kind": "tradeoff"}),
        "fragility": problem_of("deshpande/tradeoff.toml"),
    }
    for name, problem in fronts.items():
        F = enumerated(problem, 500)
        front = F[np.lexsort(F.T[::-1])]
        front = front[front[:, 1] < np.r_[np.inf, np.minimum.accumulate(front[:-1, 1])]]
        volume = HV(ref_point=front.max(axis=0) + 0.1 * np.ptp(front, axis=0))
        for label, algorithm in {"MOPSO": MOPSO(), "NSGA-II": NSGA2()}.items():
            least = min(volume(minimize(problem, algorithm, ("n_eval", 4000), seed=seed).F) for seed in SEEDS[:3])
            print(
                f"{name} front, {label}: at least {least / volume(front):.2%} of the enumerated hypervolume", flush=True
            )

    many_objectives()


if __name__ == "__main__":
    main()
