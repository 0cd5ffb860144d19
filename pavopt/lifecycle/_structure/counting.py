"""A batch of plans as the flat arrays of `_kernels/miner.h`, which counts their failures on every thread."""

import math
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks, thread_count
from pavopt._kernels import reliability as kernel
from pavopt.lifecycle._demand import TRAFFIC
from pavopt.lifecycle._parts import Warranty
from pavopt.lifecycle._samples import ALL, Draw, Roads
from pavopt.lifecycle._structure.wear import WearTables
from pavopt.lifecycle._timeline import select

_WORTH_A_THREAD = 2**17  # samples times intervals


def _clock(roads: Roads, cover: Warranty | None) -> list[Array]:
    """When the segments start and end, and when the intervals end, in the years that traffic has grown for."""
    timeline, traffic = roads.timeline, roads.plans.life.traffic
    if traffic and traffic.clock == "restart":
        return [np.zeros_like(timeline.length), timeline.length, timeline.span]
    years = [timeline.start, timeline.start + timeline.length, timeline.year]
    if cover and cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
        return [np.where(own >= timeline.horizon - 1e-9, np.inf, own) for own in years]
    return years


def _traffic(roads: Roads, draw: Draw) -> Array:
    """(plans or 1, 3, samples)."""
    if TRAFFIC in draw.made:
        return draw.made[TRAFFIC]
    chosen = [own for path, own in roads.plans.chosen.items() if path.startswith("traffic.")]
    values = roads.values(draw.random, ALL if any((own != own[0]).any() for own in chosen) else slice(1))
    found = np.stack(np.broadcast_arrays(*(values[path] for path in TRAFFIC), draw.excluded)[:-1], axis=1)
    if not chosen:
        draw.made[TRAFFIC] = found
    return found


class Counting:
    """With a `cover`, only the traffic in it counts."""

    def __init__(self, wear: WearTables, cover: Warranty | None, *, first_failure: bool, by_mode: bool) -> None:
        self.wear, self.roads, self.options = wear, wear.roads, (first_failure, by_mode)
        self.most_esals = (cover and cover.esals) or np.inf
        timeline, (start, end, year) = wear.roads.timeline, _clock(wear.roads, cover)
        self.plans = wear.structure, timeline.period, start, end, timeline.segment, year
        # So that each plan starts as much like the one before as it can.
        keys = [key for pair in zip(select(wear.structure, timeline.period).T, end.T, strict=True) for key in pair]
        self.order = np.lexsort(keys[::-1])

    def add(self, draw: Draw, width: float, counts: Array) -> None:
        """To `counts` (plans, intervals, groups, modes + 1, 2)."""
        wear = self.wear.tables(draw), self.wear.layout.sums
        samples = _traffic(self.roads, draw), draw.unusable, self.most_esals, width
        arguments: list[Any] = [*wear, *self.plans, *samples, *self.options, counts]
        # In few parts, as each starts afresh. A plan's counts are the same in any.
        size = max(_WORTH_A_THREAD // (draw.size * counts.shape[1]), 1)
        if size < len(self.order):
            size = max(size, math.ceil(len(self.order) / (2 * thread_count() - 1)))
        in_chunks(lambda part: kernel.count_failures(self.order[part], *arguments), len(self.order), size)
