"""Nodes and weights of the Hankel integrals, which depend on the loads and points but not on the layers.

The rule is the trapezoid in t, with m = c·ln(1 + e^t): geometric toward m = 0, where stiff layers
act, and even at large m, where the Bessel functions oscillate. It converges exponentially. Its
endless run of nodes toward zero is replaced by the Gauss rule of that discrete measure, a "head",
and each structure picks the head that suits its own length scale.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0, j1

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.statistics import gauss_rule
from pavopt.layered._inputs import Load

TILE = 8  # nodes that the kernel takes at once
GAUSS_NODES = 4
MOST_NODES = 2**20
_SHORTEST = -32.0  # the t of the last head


class Accuracy(NamedTuple):
    step: float  # in t
    spacing: float  # of the even nodes, times the largest distance from a point to a load's edge
    smooth: float  # a head reaches m = smooth / length
    reach: float  # the integral ends at exp(-reach)
    stride: int  # nodes between heads


COARSE = Accuracy(step=0.31, spacing=2.2, smooth=0.25, reach=24.5, stride=2)
FINE = Accuracy(step=0.15, spacing=1.6, smooth=0.15, reach=29.0, stride=8)


class Table(NamedTuple):
    m: Array
    limit: Array
    resume: Array
    weights: Array  # (columns, nodes)
    reach: float


def _trapezoid(index: Array, step: float) -> tuple[Array, Array]:
    t = index * step
    return np.logaddexp(0, t), step / (1 + np.exp(-t))


@functools.cache
def _heads(accuracy: Accuracy) -> tuple[Array, Array, Array]:
    """Each head's first plain node, and its tile of nodes and weights."""
    step = accuracy.step
    longest = math.log(min(accuracy.smooth, 0.5) * step / accuracy.spacing)
    firsts = np.arange(math.floor(longest / step) + 1, _SHORTEST / step, -accuracy.stride).astype(np.int64)
    tails = gauss_rule(*_trapezoid(firsts[:, None] - np.arange(1, 36 / step), step), GAUSS_NODES)
    nodes, weights = np.dstack([tails, _trapezoid(firsts[:, None] + np.arange(TILE - GAUSS_NODES), step)])
    return firsts, nodes.ravel(), weights.ravel()


def cartesian(load: Load, xy: Array, hoop: Array, trace: Array, down: Array, shear: Array) -> Array:
    """One load's weights (points, 8, n), in the kernel's order, from its cylindrical ones (points, n)."""
    dx, dy = (xy - (load.x, load.y)).T[:, :, None]
    angle = np.arctan2(dy, dx)
    c, s = np.cos(angle), np.sin(angle)
    excess = trace - 2 * hoop  # radial minus hoop
    rows = [hoop + c * c * excess, hoop + s * s * excess, c * s * excess, dx * hoop, dy * hoop, down]
    return load.pressure * load.radius * np.stack([*rows, c * shear, s * shear], axis=1)


def distance(load: Load, xy: Array) -> Array:
    return np.hypot(xy[:, 0] - load.x, xy[:, 1] - load.y)


def extent(loads: tuple[Load, ...], xy: Array) -> Array:
    """From each point to the farthest edge of a load."""
    return np.max([distance(load, xy) + load.radius for load in loads], axis=0)


def even_nodes(accuracy: Accuracy, width: float, depth: float) -> int:
    """How many even nodes an integrand that falls as exp(-m·depth) needs, rounded up for reuse."""
    needed = accuracy.reach * width / (accuracy.spacing * depth) + 2 * TILE
    if not needed <= MOST_NODES:
        raise InputError(
            f"A thickness of about {depth:.3g} is too small beside loads and points {width:.3g} apart. "
            "Check that all lengths have the same unit."
        )
    return 2 ** math.ceil(math.log2(needed))


def nodes(accuracy: Accuracy, width: float, even: int) -> Table:
    """For points within `width` of every load's edge. Its one column of weights is the rule's own."""
    firsts, head_nodes, head_weights = _heads(accuracy)
    scale = accuracy.spacing / (accuracy.step * width)
    shared, weights = _trapezoid(np.arange(firsts[-1], even), accuracy.step)
    m, dm = scale * np.concatenate([head_nodes, shared]), scale * np.concatenate([head_weights, weights])
    limit = scale * _trapezoid(firsts - 1, accuracy.step)[0] / accuracy.smooth
    resume = len(head_nodes) + firsts - firsts[-1] + TILE - GAUSS_NODES
    return Table(m, limit, resume, dm[None], accuracy.reach)


def bessel_terms(mr: Array) -> tuple[Array, Array, Array]:
    """What the hoop strain, the sum of the horizontal strains and the shear take from a distance r."""
    trace, shear = j0(mr), j1(mr)
    return np.divide(shear, mr, out=trace / 2, where=mr > 1e-100), trace, shear


def table(accuracy: Accuracy, loads: tuple[Load, ...], xy: Array, even: int, columns: slice = slice(None)) -> Table:
    """With these `columns` of each point's eight."""
    rule = nodes(accuracy, extent(loads, xy).max(), even)
    total = np.zeros((len(xy), 8, len(rule.m)))
    for load in loads:
        of_load = rule.weights * j1(rule.m * load.radius)
        hoop, trace, shear = (of_load * term for term in bessel_terms(distance(load, xy)[:, None] * rule.m))
        total += cartesian(load, xy, hoop, trace, trace / rule.m, shear)
    return rule._replace(weights=np.ascontiguousarray(total[:, columns]).reshape(-1, len(rule.m)))
