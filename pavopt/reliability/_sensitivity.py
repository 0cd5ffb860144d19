"""Which variable matters, from the design points (Der Kiureghian, 2005)."""

import copy

import numpy as np

from pavopt._core.arrays import Array
from pavopt.reliability._design_points import DesignPoints
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

_STEP = 1e-3  # in standard deviations


def measures(states: LimitStates, points: DesignPoints) -> dict[str, Array]:
    """Each (rows, variables), and NaN where there is no design point."""
    vector, rows = states.vector, np.arange(len(points.beta))

    def index_change(name: str, mean: float, std: float) -> Array:
        """To first order the design point stays, so β changes as g does there."""
        own, changed = vector.marginals[name], copy.copy(states)
        moved = own.with_moments(own.mean + mean * own.std, own.std * (1 + std))
        changed.vector = RandomVector(vector.marginals | {name: moved}, vector.correlation)
        return changed.each_mode(points.u.T[:, :, None], rows)[:, 0] / points.slope

    def derivative(mean: float, std: float) -> Array:
        changes = [index_change(name, mean, std) - index_change(name, -mean, -std) for name in vector.names]
        return np.column_stack(changes) / (2 * _STEP)

    with np.errstate(all="ignore"):
        gamma = vector.slopes_by_score(points.alpha.T).T
        found = {
            "alpha_squared": points.alpha**2,
            "gamma": gamma / np.linalg.norm(gamma, axis=1, keepdims=True),
            "to_mean": derivative(_STEP, 0),
            "to_std": derivative(0, _STEP),
        }
    return {name: np.where(np.isnan(points.beta)[:, None], np.nan, values) for name, values in found.items()}


def elasticities(vector: RandomVector, to_mean: Array, beta: Array) -> Array:
    with np.errstate(all="ignore"):
        return to_mean * [one.mean / one.std for one in vector.marginals.values()] / beta[..., None]
