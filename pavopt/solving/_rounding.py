"""From a continuous plan to those on steps near it: the study's own steps, or round figures."""

import itertools
import math

import numpy as np

from pavopt._core.arrays import Array
from pavopt.problems.goals import PavementProblem
from pavopt.solving._halving import is_year

_LIFT = {"si": 5.0, "us": 0.25}


def near(problem: PavementProblem, x: Array, steps: Array, origin: Array, most: int) -> Array:
    """Up to about `most` plans near x, on these `steps` from `origin`. A variable whose step is 0 keeps its value.

    A size may move further than a year, to make up for the year's rounding.
    """
    years = is_year(problem)
    choices = [[0] if not step else [0, 1] if year else [-1, 0, 1, 2] for step, year in zip(steps, years, strict=True)]
    if math.prod(map(len, choices)) <= most:
        moves = np.array(list(itertools.product(*choices)))
    else:  # mostly just down or up
        rng = np.random.default_rng(0)
        moves = np.column_stack([rng.choice([*own, 0, 1, 0, 1], most) for own in choices])
    together = [np.where(years, year, size) for year in (0, 1) for size in range(-4, 8)]
    below = np.floor((x - origin) / np.where(steps > 0, steps, 1) + 1e-6)
    moved = np.round(origin + steps * (below + np.vstack([moves, together])), 9)
    return np.unique(problem.repaired(np.where(steps > 0, moved, x)), axis=0)


def _round_step(problem: PavementProblem, column: int, value: float) -> float:
    """Whole years, 5 mm or a quarter of an inch, and otherwise two significant figures."""
    name, life = problem.names[column], problem.life
    if problem.steps[column]:
        return 0.0
    if is_year(problem)[column]:
        return 1.0 if value >= 1 or name.startswith("overlay.") else 0.25
    if life.inputs[name.removesuffix(".mean")].dimension == "length":
        return _LIFT[life.units]
    return 10.0 ** (math.floor(math.log10(abs(value) or 1)) - 1)


def in_round_figures(problem: PavementProblem, x: Array) -> Array:
    """The plans near x in round figures; none if x is one. A step or a bound that the user wrote counts as round."""
    steps = np.array([_round_step(problem, *item) for item in enumerate(x)])

    def are_round(X: Array) -> Array:
        rounded = steps * np.round(X / np.where(steps > 0, steps, 1))
        gaps = np.minimum.reduce([abs(X - rounded), abs(X - problem.xl), abs(X - problem.xu)])
        return np.asarray(((gaps < 1e-6 * steps) | (steps == 0)).all(axis=-1))

    plans = near(problem, x, steps, np.zeros_like(x), 300)
    return plans[are_round(plans) & ~are_round(x)]
