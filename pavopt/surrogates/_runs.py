"""Plans of runs for a program that is too slow to simulate with."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.limits import MOST_RUNS
from pavopt.uncertainty import RandomVector


def factorial(
    variables: RandomVector, levels: int | Mapping[str, Sequence[float]] = 3, spread: float = 1.0
) -> dict[str, Array]:
    """Every combination of each variable's levels.

    Args:
        variables: The random inputs.
        levels: 2 or 3; or by variable, its own levels in standard deviations from its mean.
        spread: Standard deviations from the mean to the outer levels.

    Returns:
        A column for each variable, in its own unit.
    """
    if not 0 < spread < np.inf:
        raise InputError(f"spread must be a positive number of standard deviations, not {spread}.")
    if not isinstance(levels, Mapping):
        if levels not in (2, 3):
            raise InputError(f"levels must be 2 or 3, not {levels}.")
        levels = dict.fromkeys(variables.names, np.linspace(-spread, spread, levels).tolist())
    for name in levels:
        one_of("variable", name, variables.names)
    axes = [one.mean + one.std * np.array(levels.get(name, [0.0])) for name, one in variables.marginals.items()]
    if (runs := np.prod([float(len(axis)) for axis in axes])) > MOST_RUNS:
        raise InputError(
            f"This factorial has {runs:,.0f} runs, over the limit of {MOST_RUNS:,}. Use a Latin hypercube."
        )
    return {name: grid.ravel() for name, grid in zip(variables.names, np.meshgrid(*axes, indexing="ij"), strict=True)}


def latin_hypercube(variables: RandomVector, runs: int, seed: int | None = None) -> dict[str, Array]:
    """One value from each of `runs` equally likely strata, paired for the correlations (Iman and Conover, 1982).

    Args:
        variables: The random inputs.
        runs: How many rows.
        seed: Of the samples. By default they differ from call to call.

    Returns:
        A column for each variable, in its own unit.
    """
    size = len(variables)
    if not size + 2 <= runs <= MOST_RUNS:
        raise InputError(f"runs must be from {size + 2} to {MOST_RUNS:,} for {size} variables, not {runs}.")
    rng = np.random.default_rng(seed)
    scores = rng.standard_normal((size, runs))
    scores = variables.correlated(np.linalg.solve(np.linalg.cholesky(np.atleast_2d(np.cov(scores))), scores))
    z = ndtri((scores.argsort(axis=1).argsort(axis=1) + rng.random((size, runs))) / runs)
    return {name: one.from_normal(row) for (name, one), row in zip(variables.marginals.items(), z, strict=True)}
