"""Triggers beside streets stepped in NumPy, schedules beside enumeration, and any design beside OpenTURNS."""

import os
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from peers import ROOT, best_times, layered_peer, options, unit_of
from pymoo.optimize import minimize
from scipy import optimize
from scipy.special import ndtr

import pavopt
from pavopt.algorithms.local import LocalSearch
from pavopt.models import Choice, ChosenMean
from pavopt.problems import ReliabilityBasedDesign

sys.path.insert(0, str(ROOT / "tests"))
from oracles.inspected import followed
from oracles.streets import least_by_enumeration, street, with_ranges

STATES = ("a^2 * b / 20 - 1", "(a + b - 5)^2 / 30 + (a - b - 12)^2 / 120 - 1", "80 / (a^2 + 8 * b + 5) - 1")
FUNCTIONS = (
    lambda a, b: a**2 * b / 20 - 1,
    lambda a, b: (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
    lambda a, b: 80 / (a**2 + 8 * b + 5) - 1,
)


def run_on(threads: int, study: dict[str, Any]) -> pavopt.Result:
    os.environ["PAVOPT_NUM_THREADS"] = str(threads)
    return pavopt.load(study).run()


def triggers(study: dict[str, Any], unit: float) -> None:
    """A whole run, with its check and its schedule."""
    best = run_on(1, study).strategy
    menu = [one | {"trigger": best["triggers"][one["name"]]} for one in study["treatments"]]
    fixed = study | {"treatments": menu, "inspection": study["inspection"] | {"every": best["every"]}}
    fixed["costs"] = pavopt.load(study).settings["costs"]
    one, two, numpy = best_times(lambda: run_on(1, study), lambda: run_on(2, study), lambda: followed(fixed, 2**15))
    print(
        f"Triggers: {one:.2f} s, {one / unit:.2f} U, or {one / numpy:.1f} evaluations of 32,768 streets in NumPy; "
        f"two threads give {one / two:.2f}"
    )


def long_schedule(unit: float) -> None:
    study = street(0, "schedule", years=50, goal={"kind": "min-cost", "reliability": 0.95})
    study["strategy"] |= {"most": 6, "min_gap": 2}
    study["treatments"] += [
        {"name": "Crack seal", "maintenance": {"cost": 6_000, "gains": {"pci": 1}, "repeat": 0.5}},
        {"name": "Rebuild", "overlay": {"fixed_cost": 330_000, "pace": 0.8}},
    ]
    [seconds] = best_times(lambda: run_on(1, study), repeats=3)
    print(f"Six works from five treatments over 50 years: {seconds:.2f} s, {seconds / unit:.2f} U")


def beside_enumeration(seeds: int) -> None:
    """Each seed is another street, with other prices and rules."""
    for kind in ("schedule", "triggers"):
        excess: list[float] = []
        tightened: list[float] = []  # where the best on these samples does not truly hold
        for seed in range(seeds):
            study = with_ranges(street(seed, kind, reliability={"samples": 2**13}), step=3)
            least, found = least_by_enumeration(pavopt.load(study).problem()), run_on(2, study)
            dearer_by = (found.cost["total"] - least) / (least or 1)
            if any("trial simulation fell short" in warning for warning in found.warnings):
                tightened.append(dearer_by)
            elif np.isfinite(least):
                excess.append(dearer_by)
        print(f"{kind}: on {len(excess)} streets, at most {max(excess):.2%} dearer than the best")
        for dearer_by in tightened:
            print(f"    on one whose goal was tightened, {dearer_by:.1%} dearer")


def any_design() -> None:
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    states = [ot.SymbolicFunction(["a", "b"], [text]) for text in STATES]

    def index(state: Any, means: np.ndarray) -> float:
        output = ot.CompositeRandomVector(state, ot.RandomVector(ot.Normal(means, [0.6, 0.6])))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(means)
        algorithm = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0))
        algorithm.run()
        return float(algorithm.getResult().getGeneralisedReliabilityIndex())

    def theirs() -> float:
        limits = {"type": "ineq", "fun": lambda means: [index(state, means) - 2 for state in states]}
        return optimize.minimize(sum, [5.0, 5.0], method="SLSQP", bounds=[(1, 10)] * 2, constraints=limits).fun

    inputs = dict.fromkeys("ab", ChosenMean(Choice(1, 10), std=0.6, dist="normal"))
    problem = ReliabilityBasedDesign(lambda a, b: a + b, FUNCTIONS, inputs, reliability=ndtr(2))
    designs = np.random.default_rng(0).uniform(3, 5, (100, 2))

    def ours() -> float:
        return minimize(problem, LocalSearch(np.array([5.0, 5.0])), seed=1).F[0]

    slow, fast, whole = best_times(theirs, ours, lambda: pavopt.solve(problem))
    print(
        f"A design from one start: {1e3 * fast:.1f} ms to {ours():.4f}, {slow / fast:.1f} times as fast as OpenTURNS "
        f"in SLSQP to {theirs():.4f}. With a wide search and the check: {1e3 * whole:.0f} ms, {slow / whole:.2f} times"
    )
    slow, fast = best_times(
        lambda: [index(one, x) for x in designs for one in states], lambda: problem.evaluate(designs)
    )
    print(f"A generation of 100 designs: {slow / fast:.0f} times as fast")


if __name__ == "__main__":
    options.add_argument(
        "--study", type=Path, default=ROOT / "pavopt/cli/templates/strategy.toml", help="with triggers"
    )
    options.add_argument("--seeds", type=int, default=50)
    peer, few = layered_peer(__doc__)
    given, unit = options.parse_args(), unit_of(peer, few)
    print(f"U is {unit:.2f} s, by {peer.name}")
    triggers(tomllib.loads(given.study.read_text("utf-8")), unit)
    long_schedule(unit)
    any_design()
    beside_enumeration(given.seeds)
