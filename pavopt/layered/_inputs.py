"""Loads and batches of structures, checked before a kernel sees them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array, dense
from pavopt._core.errors import InputError

MOST_LAYERS = 1000
MOST_CONTRAST = 1e12


@dataclass(frozen=True)
class Load:
    """A uniform pressure on a circle, in any consistent units.

    Args:
        radius: In the layers' unit of length.
        pressure: In their moduli's unit.
        x: The place of its centre, across the road.
        y: The same, along it.
    """

    radius: float
    pressure: float
    x: float = 0.0
    y: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not math.isfinite(value):
                raise InputError(f"A load's {name} must be finite, not {value}.")
            object.__setattr__(self, name, float(value))
        if self.radius <= 0:
            raise InputError(f"A load's radius must be positive, not {self.radius}.")


def as_loads(loads: Iterable[Load]) -> tuple[Load, ...]:
    wheels = (loads,) if isinstance(loads, Load) else tuple(loads)
    if not wheels or not all(isinstance(wheel, Load) for wheel in wheels):
        raise InputError("loads must hold at least one Load, and nothing else.")
    return wheels


class Structures(NamedTuple):
    """A flattened batch. `poisson` has one row if all share it."""

    thickness: Array
    modulus: Array
    poisson: Array
    bonded: Array
    shape: tuple[int, ...]

    def arrays(self, rows: slice) -> tuple[Array, Array, Array, Array]:
        poisson = self.poisson if len(self.poisson) == 1 else self.poisson[rows]
        return self.thickness[rows], self.modulus[rows], poisson, self.bonded


def _positive(name: str, values: Array) -> float:
    """Refuse all but positive numbers, and return the ratio of the largest to the smallest."""
    if not values.size:
        return 1.0
    least, most = values.min(), values.max()
    if not (least > 0 and most < math.inf):
        raise InputError(f"Every {name} must be positive and finite, not {most if least > 0 else least}.")
    return float(most / least)


def as_structures(thickness: ArrayLike, modulus: ArrayLike, poisson: ArrayLike, bonded: ArrayLike | None) -> Structures:
    h, e = (np.atleast_1d(np.asarray(values, dtype=float)) for values in (thickness, modulus))
    nu = np.asarray(poisson, dtype=float)
    layers = e.shape[-1]
    if not 1 <= layers <= MOST_LAYERS:
        raise InputError(f"A structure has 1 to {MOST_LAYERS} layers, not {layers}.")
    if h.shape[-1] != layers - 1:
        raise InputError(
            f"{layers} moduli need {layers - 1} thickness values, not {h.shape[-1]}: the last layer is a half-space."
        )
    if nu.ndim and nu.shape[-1] != layers:
        raise InputError(f"{layers} moduli need {layers} poisson values, not {nu.shape[-1]}.")
    _positive("thickness", h)
    if _positive("modulus", e) > MOST_CONTRAST and (e.max(axis=-1) > MOST_CONTRAST * e.min(axis=-1)).any():
        raise InputError(f"One layer's modulus is over {MOST_CONTRAST:g} times another's. Check their units.")
    if (wrong := nu[~((nu >= 0) & (nu <= 0.5))]).size:
        raise InputError(f"Every poisson ratio must be from 0 to 0.5, not {wrong[0]}.")
    try:
        shape = np.broadcast_shapes(h.shape[:-1], e.shape[:-1], nu.shape[:-1])
    except ValueError:
        raise InputError(
            f"The batch shapes of thickness {h.shape}, modulus {e.shape} and poisson {nu.shape} do not match."
        ) from None
    grip = np.ones(layers, dtype=np.uint8)
    if bonded is not None:
        given = np.asarray(bonded)
        if given.shape not in ((), (layers - 1,)) or not ((given == 0) | (given == 1)).all():
            raise InputError(f"bonded needs True or False for each of the {layers - 1} interfaces.")
        grip[:-1] = given
    count = math.prod(shape)
    return Structures(
        dense(h, (*shape, layers - 1)).reshape(count, layers - 1),
        dense(e, (*shape, layers)).reshape(count, layers),
        dense(nu, (*shape, layers) if nu.size > layers else (*nu.shape[:-1], layers)).reshape(-1, layers),
        grip,
        shape,
    )
