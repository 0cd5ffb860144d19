"""Solving a `ReliabilityBasedDesign`: search, refine, and check each limit state by simulation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from scipy.special import ndtri

from pavopt._core.errors import ConvergenceError
from pavopt._core.files import plain
from pavopt._core.limits import MOST_EXCLUDED
from pavopt._core.statistics import binomial_interval, generator
from pavopt._core.stored import Stored
from pavopt.algorithms.local import LocalSearch
from pavopt.lifecycle.appraisal import check_samples, tolerance
from pavopt.problems.design import ReliabilityBasedDesign
from pavopt.problems.goals import FAILED
from pavopt.solving._algorithms import make_algorithm
from pavopt.solving._search import Search


@dataclass(frozen=True)
class DesignResult(Stored):
    """What `pavopt.solve` gives for a `ReliabilityBasedDesign`.

    Args:
        feasible: Whether the method and the check both find each limit state reliable enough.
        design: The chosen values, by name.
        cost: Its `total`.
        reliability: By the method: the `target`, each of the `limit_states`, and their `minimum`.
        check: By simulation: each of the `limit_states` with its 95% interval and its index; the least as `minimum`,
            `low` and `high`; and the `system`, which is the chance that all hold at once.
        warnings: Reasons not to take the answer at its word.
        search: The algorithm's name, its `evaluations`, and the `failures` of the method among them.
        seed: Of the search and the samples.
    """

    kind: ClassVar[str] = "design"

    feasible: bool
    design: dict[str, float]
    cost: dict[str, float]
    reliability: dict[str, Any]
    check: dict[str, Any]
    warnings: list[str]
    search: dict[str, Any]
    seed: int


def _check(problem: ReliabilityBasedDesign, x: Any) -> dict[str, Any]:
    samples = check_samples(problem.reliability)
    held, valid = problem.simulated(x, samples, generator(problem.seed, 8))
    if valid[-1] < (1 - MOST_EXCLUDED) * samples:
        raise ConvergenceError(
            f"The check failed: a limit state is NaN at {1 - valid[-1] / samples:.1%} of its samples."
        )
    *states, system = (
        {"reliability": share, "low": low, "high": high, "beta": ndtri(share)}
        for share, low, high in zip(held / valid, *binomial_interval(held, valid), strict=True)
    )
    least = min(states, key=lambda state: state["reliability"])
    return {
        "minimum": least["reliability"],
        "low": least["low"],
        "high": least["high"],
        "limit_states": states,
        "system": system["reliability"],
        "samples": samples,
        "excluded": 1 - valid[-1] / samples,
        "tolerance": tolerance(problem.reliability),
    }


def _doubts(problem: ReliabilityBasedDesign, claimed: Any, check: dict[str, Any]) -> Iterator[str]:
    method = problem.method.upper() if problem.method in ("form", "sorm") else problem.method
    for number, (reliability, state) in enumerate(zip(claimed, check["limit_states"], strict=True), 1):
        # A limit state that has plenty to spare is of no concern.
        if state["high"] < reliability and state["low"] < problem.reliability:
            yield (
                f"{method} is too kind to limit state {number}: it gives a reliability of {reliability:.5g} (β = "
                f"{ndtri(reliability):.2f}), and simulation gives {state['reliability']:.5g} "
                f"(β = {state['beta']:.2f}). "
                + ("Give more samples." if problem.is_sampled else 'Use method = "sobol", or ask for more.')
            )
    if check["excluded"]:
        yield f"A limit state is NaN at {check['excluded']:.2%} of the samples, which were left out."


def solve_design(problem: ReliabilityBasedDesign, search: Search) -> DesignResult:
    wide, _ = search.run("Searching", problem, make_algorithm(search.algorithm, problem, search.allowance, False))
    refined = wide if isinstance(wide, LocalSearch) else search.run("Refining", problem, LocalSearch(wide.opt[0].X))[0]
    x = refined.opt[0].X
    F, G, claimed = problem.evaluate(x, return_values_of=["F", "G", "reliability"])
    if F.item() >= FAILED:
        raise ConvergenceError(f"No design that was tried could be judged. {problem.failure or 'No cost is finite'}.")

    check, warnings = _check(problem, x), list[str]()
    if (G > 0).any():
        number = G.argmax() + 1
        warnings.append(
            f"No design found meets constraint {number}. The nearest has a least reliability of {min(claimed):.5g}."
        )
    warnings += _doubts(problem, claimed, check)
    is_confirmed = check["low"] >= problem.reliability - check["tolerance"]
    if not is_confirmed and not warnings:
        warnings.append(f"The check's {check['samples']:,} samples are too few to confirm so high a reliability.")
    if search.failures:
        warnings.append(
            f"The method failed on {search.failures:,} designs, which counted as infeasible. {problem.failure}."
        )
    figures = {
        "feasible": is_confirmed and not (G > 0).any(),
        "design": problem.decode(x),
        "cost": {"total": F.item()},
        "reliability": {
            "method": problem.method,
            "target": problem.reliability,
            "limit_states": claimed,
            "minimum": claimed.min(),
        },
        "check": check,
        "warnings": warnings,
        "search": {"algorithm": type(wide).__name__, "evaluations": search.evaluations, "failures": search.failures},
        "seed": problem.seed,
    }
    return DesignResult(**plain(figures))
