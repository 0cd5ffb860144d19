"""ScatterSearch beside other global optimisers on classic functions: ten seeds, 10,000 evaluations each."""

import contextlib
import functools
import sys
import warnings
from collections.abc import Callable
from multiprocessing import Pool

import numpy as np
from peers import ROOT
from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.optimize import minimize
from scipy import optimize

from pavopt.algorithms import ScatterSearch

sys.path.insert(0, str(ROOT / "tests"))
from oracles.landscapes import CLASSIC, OTHERS, Landscape, as_problem

BUDGET = 10_000
Function = Callable[[np.ndarray], np.ndarray]


class Done(Exception):
    """The minimum is reached, or the budget is spent."""


def with_pymoo(algorithm: Callable[[], object], f: Function, landscape: Landscape, seed: int) -> None:
    minimize(as_problem(landscape, f), algorithm(), ("n_eval", BUDGET), seed=seed)


def annealing(f: Function, landscape: Landscape, seed: int) -> None:
    optimize.dual_annealing(lambda x: f(x[None])[0], landscape.bounds, maxiter=10**6, rng=seed)


def restarts(f: Function, landscape: Landscape, seed: int) -> None:
    rng = np.random.default_rng(seed)
    while True:
        start = rng.uniform(*np.transpose(landscape.bounds))
        optimize.minimize(lambda x: f(x[None])[0], start, method="SLSQP", bounds=landscape.bounds)


PYMOO = {"ScatterSearch": ScatterSearch, "GA": GA, "DE": DE, "PSO": PSO, "CMA-ES": functools.partial(CMAES, restarts=9)}
SOLVERS = {"SLSQP restarts": restarts, "Dual annealing": annealing}
SOLVERS |= {name: functools.partial(with_pymoo, algorithm) for name, algorithm in PYMOO.items()}


def evaluations(solver: str, function: str, seed: int) -> float:
    """Until the minimum is found to 1e-4; infinite if it is not."""
    landscape, spent, reached = (CLASSIC | OTHERS)[function], 0, False

    def counted(X: np.ndarray) -> np.ndarray:
        nonlocal spent, reached
        values = landscape.f(X)
        spent, reached = spent + len(X), landscape.is_reached(values.min())
        if reached or spent >= BUDGET:
            raise Done
        return values

    with contextlib.suppress(Done), warnings.catch_warnings(action="ignore"):
        SOLVERS[solver](counted, landscape, seed)
    return spent if reached else np.inf


def main() -> None:
    with Pool() as pool:
        for title, functions in {"Classic functions": CLASSIC, "Other functions": OTHERS}.items():
            print(f"{title}: runs solved, and median evaluations over those of the restarts (geometric mean)")
            medians = {}
            for solver in SOLVERS:
                jobs = [(solver, function, seed) for function in functions for seed in range(10)]
                spent = np.reshape(pool.starmap(evaluations, jobs, 1), (-1, 10))
                medians[solver] = np.median(np.minimum(spent, BUDGET), axis=1)
                ratio = np.exp(np.log(medians[solver] / medians["SLSQP restarts"]).mean())
                print(f"  {solver:15} {np.isfinite(spent).sum():3d} of {spent.size}  {ratio:5.2f}", flush=True)


if __name__ == "__main__":
    main()
