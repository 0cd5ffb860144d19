"""The wheels that load a layered pavement."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.statistics import gauss_rule
from pavopt.layered.axles import Wheels
from pavopt.models.contract import Input, Stage
from pavopt.uncertainty.quantities import Quantity, check_forms

_SPACING_GRID = 0.02
STANDARD_WHEEL = 4500.0  # lbf
_WHEEL_NODES, _ROUGH_NODES = 10, 5  # within 0.3% and 1% of a sum over every wheel


@dataclass(frozen=True)
class Wheel:
    """One wheel of the standard axle.

    Args:
        pressure: On its contact area, in MPa or psi.
        radius: Of that area, in mm or inches. Give this or `force`.
        force: On this one wheel, in kN or lbf.
        dual_spacing: Between the centres of a dual pair, in mm or inches. Without it, the wheel is single.
    """

    pressure: Quantity
    radius: Quantity | None = None
    force: Quantity | None = None
    dual_spacing: Quantity | None = None

    def __post_init__(self) -> None:
        check_forms(self, "load.")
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


class Loads(NamedTuple):
    """The wheels of the traffic. Radii are multiples of `unit`, which alone varies between samples."""

    unit: Array
    radii: Array  # (wheels,)
    dual: Array  # (wheels,)
    passes: Array  # (wheels,), for each ESAL

    def wheels(self, spacing: float | None) -> Wheels:
        """As the solver takes them, where dual ones are so many units apart."""
        return tuple(zip(self.radii.tolist(), (self.dual * (spacing or 0.0)).tolist(), strict=True))

    @classmethod
    def standard(cls, stage: Stage) -> "Loads":
        return cls(wheel_radius(stage), np.ones(1), np.array(["load.dual_spacing" in stage.values]), np.ones(1))

    @classmethod
    def of(cls, stage: Stage, *, smooth: bool = False, in_full: bool = False) -> "Loads":
        """Where the damage is `smooth` in the load, a Gauss rule stands for an axle table's many wheels."""
        if not stage.wheels:
            return cls.standard(stage)
        most = (_ROUGH_NODES if stage.rough else _WHEEL_NODES) if smooth else len(stage.wheels)
        force, dual, passes = np.array(stage.wheels if in_full else _merged(tuple(stage.wheels), most)).T
        return cls(
            np.sqrt(STANDARD_WHEEL / (math.pi * stage["load.pressure"])),
            np.sqrt(force / STANDARD_WHEEL),
            dual > 0,
            passes,
        )


@functools.lru_cache(maxsize=16)
def _merged(wheels: tuple[tuple[float, bool, float], ...], most: int) -> list[tuple[float, bool, float]]:
    merged = []
    for dual in sorted({dual for _, dual, passes in wheels if passes}):
        force, _, passes = np.array([wheel for wheel in wheels if wheel[1] == dual and wheel[2]]).reshape(-1, 3).T
        radii, same = np.unique(np.sqrt(force), return_inverse=True)
        # Damage grows about as the fourth power of the radius or faster, so the rule need only follow the rest.
        nodes, weights = gauss_rule(radii, np.bincount(same, passes) * radii**4, min(most, len(radii)))
        merged += [(node**2, dual, weight / node**4) for node, weight in zip(nodes, weights, strict=True)]
    return merged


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
