"""Plans with several overlays: how often a whole run is within 0.5% of the best plan over every choice of years.

The peer is SciPy's SLSQP, from every corner of the sizes, for each choice of years.
"""

import argparse
import functools
import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from peers import ROOT
from scipy.optimize import minimize

import pavopt
from pavopt.problems.goals import PavementProblem

STUDIES = ROOT / "studies"
PAPERS, LASTING, GUIDE = (
    STUDIES / "deshpande/two_overlays.toml",
    STUDIES / "cheapest_overlay.toml",
    STUDIES / "damnjanovic/long_term.toml",
)
EVEN = {"min": 2, "max": 18, "step": 2}
SIZED = {
    "overlay.thickness.mean": {"min": 25, "max": 150},
    "seasons": {"temperature": [8, 27]},
    "overlay.fixed_cost": 5000,
}
WEAK = {"pavement.layers.subgrade.modulus.mean": 40}
CRACKED = {"overlay.on": "cracked", "pavement.cracked_modulus": 700, "pavement.layers.asphalt.damage": 0.5}
BY_YEAR = {"overlay.year": {"min": 1, "max": 14, "step": 1}, "traffic.clock": "calendar", "costs.discount_rate": 0.06}
THREE = {"overlay.count": 3, "overlay.year": EVEN | {"max": 14}}
PROBLEMS = {
    "mechanistic, two": (PAPERS, {}),
    "mechanistic, two, more traffic": (
        PAPERS,
        {"traffic.first_year_esal.mean": 160_000, "goal.reliability": 0.8, "costs.discount_rate": 0.08},
    ),
    "mechanistic, three": (PAPERS, {"overlay.count": 3, "overlay.year": EVEN}),
    "incremental, two": (LASTING, SIZED | WEAK | {"overlay.count": 2}),
    "incremental, two on cracked asphalt": (
        LASTING,
        SIZED | CRACKED | {"overlay.count": 2, "overlay.year": EVEN, "overlay.on": ["cracked", "sound"]},
    ),
    "incremental, three": (LASTING, SIZED | WEAK | {"overlay.count": 3, "overlay.year": EVEN}),
    "AASHTO, two under a warranty": (GUIDE, BY_YEAR | {"overlay.count": 2}),
    "AASHTO, three under a warranty": (GUIDE, BY_YEAR | THREE),
    "AASHTO, three at 90%": (
        GUIDE,
        BY_YEAR | THREE | {"goal": {"kind": "min-cost", "reliability": 0.9}, "costs.failure": 0},
    ),
}


def refined(problem: PavementProblem, x: np.ndarray) -> tuple[float, np.ndarray]:
    """SLSQP over the sizes. The cost is infinite if it ends infeasible."""
    free, width = problem.steps == 0, problem.xu - problem.xl

    def plan(unit: Sequence[float]) -> np.ndarray:
        whole = x.copy()
        whole[free] = problem.xl[free] + width[free] * unit
        return whole

    values = functools.cache(lambda *unit: problem.evaluate(plan(unit)))
    start = ((x - problem.xl) / width)[free]
    scale, limits = (
        values(*start)[0][0],
        [{"type": "ineq", "fun": lambda unit: -values(*unit)[1]}] * bool(problem.n_ieq_constr),
    )
    options = {"maxiter": 25, "ftol": 1e-6, "eps": 1e-6}
    unit = minimize(
        lambda unit: values(*unit)[0][0] / scale,
        start,
        method="SLSQP",
        bounds=[(0, 1)] * free.sum(),
        constraints=limits,
        options=options,
    ).x
    F, G = values(*unit)
    return F[0] if (G < 1e-3).all() else np.inf, plan(unit)


def enumerated(study: pavopt.Study) -> tuple[float, np.ndarray]:
    few, many = study.problem().low_fidelity(512), study.problem().variant(samples=2**16)
    axes = [
        np.arange(low, high + 0.5, step) if step else (low, (low + 2 * high) / 3)
        for low, high, step in zip(few.xl, few.xu, few.steps, strict=True)
    ]
    starts = np.array(list(itertools.product(*axes)))
    starts = starts[(few.repaired(starts) == starts).all(axis=1)]
    if few.n_ieq_constr and not study.life().model.inputs().keys() & study.life().choices:
        starts = starts[few.evaluate(starts)[1][:, 0] < 0.3]  # nothing mends a road that fails before its first overlay
    ends = sorted((refined(few, x) for x in starts), key=lambda end: end[0])
    leaders = list({x.round(1).tobytes(): x for cost, x in reversed(ends) if cost < 1.04 * ends[0][0]}.values())
    return min((refined(many, x) for x in leaders[::-1][:15]), key=lambda end: end[0])


def excesses(name: str, seeds: int) -> np.ndarray:
    path, values = PROBLEMS[name]
    best, x = enumerated(pavopt.load(path, values))
    results = [pavopt.load(path, values | {"seed": seed}).run() for seed in range(1, seeds + 1)]
    excess = np.array([one.cost["total"] / best - 1 if one.feasible else np.inf for one in results])
    print(
        f"{name}: {best:,.0f} at {x.round(2)}; {(excess < 0.005).sum()} of {seeds} within 0.5%, "
        f"{excess.min():+.2%} to {excess.max():+.2%}",
        flush=True,
    )
    return excess


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    os.environ["PAVOPT_NUM_THREADS"] = "1"
    with ProcessPoolExecutor() as pool:
        found = np.concatenate(list(pool.map(excesses, PROBLEMS, itertools.repeat(parser.parse_args().seeds))))
    print(f"In all, {(found < 0.005).sum()} of {len(found)}")


if __name__ == "__main__":
    main()
