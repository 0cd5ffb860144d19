"""Thin asphalt on a soft support is hardly in tension, yet it cracks. It gets no more life than thicker asphalt would.

The *surfacing* is all the sound asphalt at the top of the road. As it thickens, its fatigue rises to a peak, and
only then falls. The peak's depth is found at the means. A thinner sample takes its life at that depth, times
its share of that depth: a crack has that much less to grow through. With the whole life, the thinnest would win.

Only the courses' kinds say what the surfacing is, so no modulus or thickness has a threshold.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.models._courses import Course, depth_of
from pavopt.models._incremental.loading import Loading

LADDER = 0.25 * 1.25 ** np.arange(9)  # depths to try, in wheel radii. The peak lies under 1.1, and 1.5 is never thin.
SHARPNESS = 12  # the power of a depth's damage that weighs it, as the peak's place


def surfacings(stack: Sequence[Course]) -> Iterator[tuple[int, Any]]:
    """How many courses at the top are the surfacing, and the weight of that reading, by sample.

    There are several only where milling may take out a cracked course that lies between sound ones.
    """
    count, weight = 0, np.ones(())
    for i, course in enumerate(stack):
        if course.kind == "sound":
            count = i + 1
            continue
        if not count or course.kind == "cemented":  # on that, asphalt is not in tension at any depth
            return
        yield count, weight * course.presence
        if course.kind != "cracked" or not (weight := weight * (1 - course.presence)).any():
            return


def _damage_at(loading: Loading, stack: Sequence[Course], count: int, depth: Array) -> list[Array]:
    """That of the sound ones of the top `count` courses, at this depth: with a thicker top one, or all thinner."""
    own = depth_of(stack[:count])
    top, *others = (one._replace(thickness=np.minimum(depth / own, 1) * one.thickness) for one in stack[:count])
    top = top._replace(thickness=top.thickness + np.maximum(depth - own, 0))
    sound = sum(course.kind == "sound" for course in stack[:count])
    return loading.damage_per_esal([top, *others, *stack[count:]])[:sound]


def may_be_thin(at_means: Loading, depth: Array) -> bool:
    return bool((depth < at_means.loads.unit * LADDER[-1]).any())


def worst_depth(at_means: Loading, means: Sequence[Course], count: int) -> Array:
    """(plans or 1, 1): the depth of the surfacing at which it cracks soonest; 0 if it cracks at none."""
    at_means = dataclasses.replace(at_means, fatigue=dataclasses.replace(at_means.fatigue, endurance_limit=None))
    damage = functools.reduce(np.maximum, _damage_at(at_means, means, count, at_means.loads.unit * LADDER))
    weights = (damage / (damage.max(axis=1, keepdims=True) + 1e-300)) ** SHARPNESS
    total = weights.sum(axis=1, keepdims=True)
    centre = np.exp((weights * np.log(LADDER)).sum(axis=1, keepdims=True) / np.maximum(total, 1e-300))
    return at_means.loads.unit * centre * (total > 0)


def no_better_than_thicker(
    loading: Loading, stack: Sequence[Course], at_means: Loading, means: Sequence[Course]
) -> list[Array]:
    """Each checked course's damage per ESAL, raised for the samples whose surfacing is thinner than its worst depth."""
    plain = loading.damage_per_esal(stack)
    held = list(plain)
    for count, weight in surfacings(stack):
        # As first built on an unbound base, a thin surfacing is a real kind of road, with no cracks below it.
        if not (stack[0].is_overlay or stack[count].is_asphalt):
            continue
        depth = depth_of(stack[:count])
        if not may_be_thin(at_means, depth):
            continue
        worst = worst_depth(at_means, means, count)
        if (thin := weight * (depth < worst)).any():
            for i, at_worst in enumerate(_damage_at(loading, stack, count, np.maximum(depth, worst))):
                held[i] = held[i] + thin * (np.maximum(plain[i], at_worst) * worst / depth - plain[i])
    return held
