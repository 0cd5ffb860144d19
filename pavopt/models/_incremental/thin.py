"""Thin asphalt on a soft support is hardly in tension, yet it cracks. It gets no more life than thicker asphalt would.

As the asphalt thickens, its fatigue rises to a peak, and only then falls. The peak is found at the
means, then for each sample, and a sample that is thinner takes the life of the peak times its share of
that depth: a crack has that much less to grow through. With the whole life, the thinnest would always win.
"""

import functools
from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt.models._incremental.loading import Loading
from pavopt.models._incremental.stack import Ply

_LADDER = 0.25 * 1.25 ** np.arange(13)  # thicknesses to try, in wheel radii
_STEP = 1.25
_FARTHEST = 2.0  # steps from the peak at the means to a sample's


def surfacing(means: Sequence[Ply]) -> int:
    """How many courses at the top are sound asphalt that bends as one; 0 if that rests on a cemented layer."""
    count = 0
    while means[count].kind == "sound" and 2 * means[count].modulus.min() >= means[0].modulus.min():
        count += 1
    return 0 if means[count].kind == "cemented" else count


def depth_of(stack: Sequence[Ply], count: int) -> Array:
    return np.asarray(sum(ply.thickness for ply in stack[:count]))


def _rates_at(loading: Loading, stack: Sequence[Ply], count: int, depth: Array) -> list[Array]:
    """The fatigue of the top `count` courses at this depth together: with a thicker top one, or all thinner."""
    own = depth_of(stack, count)
    top, *others = (ply._replace(thickness=np.minimum(depth / own, 1) * ply.thickness) for ply in stack[:count])
    top = top._replace(thickness=top.thickness + np.maximum(depth - own, 0))
    return loading.rates([top, *others, *stack[count:]])[:count]


def _severity(loading: Loading, stack: Sequence[Ply], count: int, depth: Array) -> Array:
    """The cube root of the worst rate, which is as gentle a curve as the strain."""
    return np.cbrt(functools.reduce(np.maximum, _rates_at(loading, stack, count, depth)))


def _vertex(below: Array, middle: Array, above: Array) -> Array:
    """The peak of a parabola through three values, in steps from the middle one."""
    bend = np.maximum(2 * middle - below - above, 1e-6 * middle + 1e-300)
    return np.clip((above - below) / (2 * bend), -_FARTHEST, _FARTHEST)


def worst_depth(at_means: Loading, means: Sequence[Ply], count: int) -> Array:
    """(plans or 1, 1): the depth of the surfacing at which it cracks soonest; 0 if it cracks at none."""
    depths = at_means.loads.unit * _LADDER
    severity = _severity(at_means, means, count, depths)
    peak = np.clip(severity.argmax(axis=1, keepdims=True), 1, len(_LADDER) - 2)
    offset = _vertex(*(np.take_along_axis(severity, peak + i, 1) for i in (-1, 0, 1)))
    return at_means.loads.unit * _LADDER[peak] * _STEP**offset * severity.any(axis=1, keepdims=True)


def no_better_than_thicker(
    loading: Loading, stack: Sequence[Ply], count: int, usual: Array, rates: list[Array]
) -> list[Array]:
    """`rates`, raised for the samples that are thinner than their own peak, which lies near the `usual` one."""
    depth = depth_of(stack, count)
    if (depth >= usual * _STEP**_FARTHEST).all():
        return rates
    near = np.where(usual > 0, usual, depth)
    peak = near * _STEP ** _vertex(*(_severity(loading, stack, count, near * _STEP**i) for i in (-1, 0, 1)))
    worst = zip(rates, _rates_at(loading, stack, count, peak), strict=False)
    return [
        *(np.where((depth < peak) & (usual > 0), np.maximum(own, other) * peak / depth, own) for own, other in worst),
        *rates[count:],
    ]
