"""`pavopt.solve`."""

import copy
import numbers
from collections.abc import Callable
from typing import Any

from pavopt._core.errors import InputError, brief
from pavopt.lifecycle import LifeCycle
from pavopt.problems import ReliabilityBasedDesign
from pavopt.problems.goals import PavementProblem
from pavopt.solving._design import solve_design
from pavopt.solving._search import Search
from pavopt.solving.solver import Solver


def solve(
    problem: PavementProblem | LifeCycle | ReliabilityBasedDesign,
    algorithm: Any = None,
    *,
    callback: Callable[[Any], object] | None = None,
    sensitivity: bool = False,
    evaluations: int | None = None,
    method: str | None = None,
    samples: int | None = None,
    seed: int | None = None,
) -> Any:
    """What `pavopt run` does, for any model: search, refine, and check by simulation.

    Args:
        problem: One from `pavopt.problems`; or a life cycle with nothing left to choose, which is then evaluated.
        algorithm: Any pymoo algorithm that suits the problem. By default, pavopt's own search.
        callback: A pymoo callback, for every optimiser that runs.
        sensitivity: Whether to find which inputs matter, for the reliability and for the cost.
        evaluations: The most plans for the algorithm to try.
        method: The reliability method, in place of the problem's own.
        samples: Likewise, the number of samples.
        seed: Likewise, their seed.

    Returns:
        A `Result`. For a `ReliabilityBasedDesign`, it has only `feasible`, `design`, `cost`, `reliability`, `check`,
        `warnings` and `search`.
    """
    if evaluations is not None and not (isinstance(evaluations, numbers.Integral) and evaluations > 0):
        raise InputError(f"evaluations = {brief(evaluations)} must be a whole number from 1 up.")
    solver = Solver(algorithm, evaluations, callback, sensitivity=sensitivity)
    if isinstance(problem, LifeCycle):
        if algorithm is not None:
            raise InputError(
                "A life cycle has no goal for an algorithm. Give a problem, such as CostMinimization(life, ...)."
            )
        goal = {"kind": "evaluate", "measure": "minimum"}
        return solver.evaluate(problem, goal, method or "sobol", samples, 1 if seed is None else seed)
    if not isinstance(problem, PavementProblem | ReliabilityBasedDesign):
        raise InputError(f"solve takes a problem from pavopt.problems or a LifeCycle, not a {type(problem).__name__}.")
    changes: dict[str, Any] = {
        name: value for name, value in {"method": method, "samples": samples, "seed": seed}.items() if value is not None
    }
    if isinstance(problem, ReliabilityBasedDesign):
        if sensitivity:
            raise InputError(
                "sensitivity is for a life cycle. For any limit state, use pavopt.reliability.sensitivity."
            )
        problem = copy.copy(problem)
        for name, value in changes.items():
            setattr(problem, name, value)
        return solve_design(problem, Search(lambda *_: None, algorithm, evaluations, callback))
    return solver.optimise([problem.variant(**changes)])
