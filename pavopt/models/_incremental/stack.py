"""A road's courses in one period, after all its milling and overlays."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.units import factor
from pavopt.models._courses import Course, as_built, new_overlay
from pavopt.models._layers import Layer
from pavopt.models.contract import Stage

CRACKED_MODULUS = 700 * factor("MPa", "psi")
LEVELS = 25 / 25.4  # in. Twice the rut at failure.
SLIVER = 1 / 25.4  # in. The last of a milled course's sum fades over this, so that an optimiser meets no cliff.


def cracked_modulus(stage: Stage) -> Array:
    return stage.values.get("pavement.cracked_modulus", np.array(CRACKED_MODULUS))


def _cracked(course: Course, stage: Stage) -> Course:
    return course._replace(kind="cracked", modulus=np.minimum(course.modulus, cracked_modulus(stage)))


def _top_asphalt(stack: Sequence[Course]) -> list[Course]:
    return list(itertools.takewhile(lambda course: course.is_asphalt, stack))


def _milled(stack: list[Course], depth: Array) -> list[Course]:
    """Milling stops at the first course that is not asphalt."""
    stack = list(stack)
    for i, course in enumerate(_top_asphalt(stack)):
        if not depth.any():
            break
        left, depth = np.maximum(course.thickness - depth, 0), np.maximum(depth - course.thickness, 0)
        presence = np.minimum(left / SLIVER, course.presence) if left.min() < SLIVER else course.presence
        stack[i] = course._replace(
            thickness=left, presence=presence, kept=presence / np.maximum(course.presence, 1e-300)
        )
    return stack


def _ruts_left(overlay: Mapping[str, Array]) -> Array:
    """An overlay levels the ruts, but a skin of asphalt only its share of them."""
    return np.maximum(1 - (overlay["thickness"] + overlay.get("mill", 0)) / LEVELS, 0) * ("mill_all" not in overlay)


def stack_of(layers: Sequence[Layer], stage: Stage) -> list[Course]:
    """From the top down."""
    stack = [_cracked(one, stage) if one.kind == "cracked" else one for one in as_built(layers, stage)]
    if idle := [one.name for one in stack if one.damage is not None and one.kind in ("unbound", "cracked")]:
        raise InputError(f"pavement.layers.{idle[0]}.damage is for sound asphalt, a cemented layer or the subgrade.")
    for index, overlay in enumerate(stage.overlays):
        ruts = _ruts_left(stage.means.overlays[index])
        stack = [course._replace(kept=ruts if course.kind == "soil" else 1.0) for course in stack]
        if "mill_all" in overlay:
            stack = stack[len(_top_asphalt(stack)) :]
        elif "mill" in overlay:
            stack = _milled(stack, overlay["mill"])
        if "on_cracked" in overlay:
            stack = [_cracked(course, stage) if course.kind == "sound" else course for course in stack]
        stack.insert(0, new_overlay(stage, index)._replace(kept=0.0))
    return stack


def checked(stack: Sequence[Course]) -> list[Course]:
    """The courses that traffic damages, from the top down."""
    return [course for course in stack if course.mode and course.kind != "cracked"]
