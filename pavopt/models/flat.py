"""A layered road in one period as flat arrays, for `_kernels/roads.h`.

They say only how the road is made up. Each value is named by its number among the life cycle's inputs, so one
description serves every plan and sample.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.units import SYSTEMS, factor, temperature_in
from pavopt.layered.axles import Wheels, interfaces
from pavopt.models._courses import GONE, THINNEST, Course
from pavopt.models._incremental.loading import Loading
from pavopt.models._incremental.seasons import REFERENCE, STIFFEST, usual_slope
from pavopt.models._incremental.stack import CRACKED_MODULUS, LEVELS, SLIVER
from pavopt.models._incremental.thin import LADDER, SHARPNESS
from pavopt.models._laws import FADE, Fatigue, Rutting
from pavopt.models._wheels import STANDARD_WHEEL

NONE = -1
# These lists are in the order of the kernel's structs, in courses.h.
_KINDS = ("sound", "cracked", "cemented", "unbound", "soil")
_OF_COURSE = ("thickness", "modulus", "poisson", "air_voids", "binder_volume", "rupture_modulus", "damage", "mill")
_SHARED = (
    *(f"load.{key}" for key in ("pressure", "radius", "force")),
    *(f"pavement.fatigue.{key}" for key in ("k1", "k2", "k3", "endurance_limit")),
    *(f"pavement.rutting.{key}" for key in ("k4", "k5")),
    *(f"pavement.{key}" for key in ("cracked_modulus", "reference_temperature", "temperature_slope")),
    *(f"pavement.modulus_decay.{key}" for key in ("scale", "shape", "factor")),
    *(f"traffic.{key}" for key in ("first_year_esal", "growth", "carried")),
)


class Numbering(NamedTuple):
    """An overlay's inputs go by (its index, key), as do the "origin" and "length" of the period that it ends."""

    numbers: Mapping[Hashable, int]
    varying: Collection[str]  # the paths that are random or chosen

    def of(self, *names: Hashable) -> list[int]:
        return [self.numbers.get(name, NONE) for name in names]


class FlatRoad(NamedTuple):
    courses: Array  # (courses, fields)
    bonded: Array  # (courses,)
    shared: Array  # the numbers of the inputs that belong to no course
    constants: Array
    seasons: Array  # (seasons, 2 + courses): its share, its temperature or NaN, and each modulus's factor
    wheels: Wheels
    passes: Array  # (wheels,)
    wanted: Array  # (2, responses)
    floors: Array  # (results,): the shares of `Model.to_fit`
    rows: int  # of its wear
    ladder: Array = LADDER


def _course(course: Course, overlay: int, response: int, numbering: Numbering) -> list[int]:
    own = [(overlay, key) if course.is_overlay else f"pavement.layers.{course.name}.{key}" for key in _OF_COURSE]
    calibration = [f"pavement.calibration.{course.mode}.{key}" for key in ("factor", "error")]
    period = [(overlay, "origin"), (overlay, "length")]
    return [_KINDS.index(course.kind), overlay, response, *numbering.of(*own, *calibration, *period)]


def _constants(loading: Loading, has_memory: bool) -> Array:
    stage, degrees = loading.stage, SYSTEMS[loading.stage.units]["temperature"]
    mills_all = bool(stage.overlays) and "mill_all" in stage.overlays[-1]
    flags = has_memory, bool(stage.wheels), loading.from_air, degrees == "°F", mills_all
    moduli = factor("psi", loading.fatigue.modulus_unit or "psi"), CRACKED_MODULUS, STIFFEST if has_memory else np.inf
    softening = temperature_in(REFERENCE, "°C", degrees), usual_slope(degrees)
    rules = SLIVER, LEVELS, FADE, THINNEST, GONE, SHARPNESS, factor("psi", "MPa")
    return np.array([*flags, STANDARD_WHEEL, *moduli, *softening, *rules], dtype=float)


def flattened(
    at_means: Loading,
    stack: Sequence[Course],
    wanted: Sequence[tuple[int, str]],
    floors: Sequence[float],
    numbering: Numbering,
    *,
    sums: int = 0,
) -> FlatRoad | None:
    """A road with memory has so many Miner's `sums`. None if a law is a user's own, or the wheels' spacing varies."""
    stage, loads = at_means.stage, at_means.loads
    spacing = stage.values.get("load.dual_spacing")
    # The pressure sets the radius, unless that is given.
    sets_spacing = {"load.dual_spacing", "load.radius", "load.force"}
    sets_spacing |= {"load.pressure"} if stage.wheels or "load.force" in stage.values else set()
    if spacing is not None and sets_spacing.intersection(numbering.varying):
        return None
    if (type(at_means.fatigue), type(at_means.rutting)) != (Fatigue, Rutting):
        return None

    places, newest = [place for place, _ in wanted], len(stage.overlays) - 1
    courses = [
        _course(one, newest - i if one.is_overlay else NONE, places.index(i) if i in places else NONE, numbering)
        for i, one in enumerate(stack)
    ]
    seasons = [
        [one.share, np.nan if one.temperature is None else one.temperature, *map(one.factor_of, stack)]
        for one in at_means.seasons
    ]
    return FlatRoad(
        np.array(courses, dtype=np.int64),
        np.array([one.bonded for one in stack], dtype=np.uint8),
        np.array(numbering.of(*_SHARED), dtype=np.int64),
        _constants(at_means, has_memory=bool(sums)),
        np.array(seasons, dtype=float),
        loads.wheels(None if spacing is None else (spacing / loads.unit).item()),
        np.array(loads.passes, dtype=float),
        interfaces(wanted),
        np.array(floors, dtype=float),
        2 * sums or len(floors),
    )
