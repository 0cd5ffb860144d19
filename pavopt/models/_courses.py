"""A road's courses, which are its layers and overlays, from the top down; and their response to wheels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.layered.axles import peak_responses
from pavopt.models._laws import log_mix_factor
from pavopt.models._layers import Layer, subgrade_of
from pavopt.models._wheels import Loads, across_spacings
from pavopt.models.contract import Stage

_KEYS = ("thickness", "modulus", "poisson", "air_voids", "binder_volume", "damage", "rupture_modulus")
_MODES = {"sound": "fatigue", "cracked": "fatigue", "cemented": "cemented", "soil": "rutting"}
THINNEST = 1e-3  # of the wheel's radius: a rare thinner surface carries nothing, and would need endless nodes
GONE = 1e-7  # the same, for a course that is milled away


class Course(NamedTuple):
    """Its arrays are (plans or 1, samples or 1)."""

    name: str
    kind: str  # "sound" or "cracked" asphalt, "cemented", "unbound", or "soil" from the subgrade down
    thickness: Any  # None for the last
    modulus: Array  # at the reference temperature, before any season's factor
    poisson: Any
    bonded: bool = True
    log_mix_factor: Any = 0.0
    rupture_modulus: Any = None
    damage: Any = None  # its Miner's sum at year 0, if one is given
    presence: Any = 1.0  # 0 where milling has removed it
    kept: Any = 1.0  # the share of its sum that outlasted the newest overlay
    is_overlay: bool = False

    @classmethod
    def of(cls, name: str, kind: str, values: Mapping[str, Array], **others: Any) -> "Course":
        mix = log_mix_factor(values["air_voids"], values["binder_volume"]) if "air_voids" in values else 0.0
        given: Any = {key: values.get(key) for key in _KEYS if key in cls._fields}
        return cls(name, kind, log_mix_factor=mix, **given, **others)

    @property
    def is_asphalt(self) -> bool:
        return self.kind in ("sound", "cracked")

    @property
    def mode(self) -> str:
        """The way it fails, if it can."""
        return _MODES.get(self.kind, "")


def as_built(layers: Sequence[Layer], stage: Stage) -> list[Course]:
    stack, subgrade = list[Course](), subgrade_of(layers, stage.units)
    for i, layer in enumerate(layers):
        if layer.thickness == 0:  # it is absent, but a slip below it is still there
            stack[-1:] = [above._replace(bonded=above.bonded and layer.bonded) for above in stack[-1:]]
            continue
        own = {key: stage[path] for key in _KEYS if (path := f"pavement.layers.{layer.name}.{key}") in stage.values}
        if layer.asphalt:
            kind = "cracked" if layer.cracked else "sound"
        else:
            kind = "cemented" if "rupture_modulus" in own else "soil" if i >= subgrade and stack else "unbound"
        stack.append(Course.of(layer.name, kind, own, bonded=layer.bonded))
    return stack


def new_overlay(stage: Stage, index: int) -> Course:
    return Course.of(f"overlay {index + 1}", "sound", stage.overlays[index], is_overlay=True)


def depth_of(courses: Sequence[Course]) -> Array:
    return np.asarray(sum(course.thickness for course in courses))


def _side_by_side(columns: Sequence[Array]) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def responses(stack: Sequence[Course], wanted: Sequence[tuple[int, str]], loads: Loads, stage: Stage) -> Array:
    """(wanted, wheels, ...): the largest "strain" or "stress" under a course, or "compression" on its top."""
    floors, bonded = [THINNEST, *[GONE] * (len(stack) - 2)], [course.bonded for course in stack[:-1]]
    thickness = [np.maximum(one.thickness / loads.unit, floor) for one, floor in zip(stack, floors, strict=False)]
    arrays = map(_side_by_side, (thickness, [one.modulus for one in stack], [one.poisson for one in stack]))
    spacing = stage.values.get("load.dual_spacing")

    def solve(apart: float | None, h: Array, e: Array, nu: Array) -> Array:
        found = peak_responses(h, e, nu, bonded, loads.wheels(apart), wanted, rough=stage.rough)
        return found.reshape(-1, *found.shape[2:])

    found = across_spacings(solve, None if spacing is None else spacing / loads.unit, *arrays)
    return found.reshape(len(wanted), len(loads.radii), *found.shape[1:]) * stage["load.pressure"]
