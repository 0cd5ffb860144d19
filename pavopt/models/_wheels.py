"""The wheels that load a layered pavement."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.models.contract import Input, Stage
from pavopt.uncertainty.quantities import Quantity

_SPACING_GRID = 0.02


@dataclass(frozen=True)
class Wheel:
    """A wheel's `radius` or its `force`, and the distance between centres if it is one of a dual pair."""

    pressure: Quantity
    radius: Quantity | None = None
    force: Quantity | None = None
    dual_spacing: Quantity | None = None

    def __post_init__(self) -> None:
        if (self.radius is None) == (self.force is None):
            raise InputError("load needs one of radius and force (per wheel), and not both.")

    def inputs(self) -> dict[str, Input]:
        dimensions = {"pressure": "stress", "radius": "length", "force": "force", "dual_spacing": "length"}
        return {f"load.{key}": Input(value, dimensions[key]) for key, value in vars(self).items() if value is not None}

    def check_spacing(self, means: Stage) -> None:
        if self.dual_spacing is not None and (means["load.dual_spacing"] < 2 * wheel_radius(means) * (1 - 1e-9)).any():
            raise InputError(
                "load.dual_spacing is between the wheels' centres, so it must be at least twice the radius."
            )


def wheel_radius(stage: Stage) -> Array:
    if "load.radius" in stage.values:
        return stage["load.radius"]
    return np.sqrt(stage["load.force"] / (math.pi * stage["load.pressure"]))


def across_spacings(solve: Callable[..., Array], spacing: Array | None, *arrays: Array) -> Array:
    """`solve(spacing, *arrays)` where the dual spacing, in radii, may differ between structures.

    `arrays` are (..., layers) and the answer is (any, ...). Each spacing needs its own weights, so a
    varying one is interpolated on a fine grid, with an error near 1e-4.
    """
    if spacing is None or spacing.size == 1:
        return solve(None if spacing is None else spacing.item(), *arrays)
    shape = np.broadcast_shapes(spacing.shape, *(array.shape[:-1] for array in arrays))
    whole = [np.broadcast_to(array, (*shape, array.shape[-1])) for array in arrays]
    cell, share = np.divmod(np.log(np.broadcast_to(spacing, shape)) / _SPACING_GRID, 1)
    out = np.empty(0)
    for index in np.unique(cell):
        rows = cell == index
        near, far = (solve(math.exp(i * _SPACING_GRID), *(array[rows] for array in whole)) for i in (index, index + 1))
        out = out if out.size else np.empty((len(near), *shape))
        out[:, rows] = near + share[rows] * (far - near)
    return out
