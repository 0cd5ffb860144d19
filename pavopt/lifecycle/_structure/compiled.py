"""The compiled way from points to the wear of a layered model's structures. `Wear._plain` is its twin."""

import functools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, aligned, slices
from pavopt._core.cache import Cache
from pavopt._core.threads import in_chunks
from pavopt._kernels import elastic as kernel
from pavopt.layered.axles import wheel_tables
from pavopt.lifecycle._demand import TRAFFIC, Values
from pavopt.lifecycle._samples import Draw, Roads
from pavopt.lifecycle._structure.fit import Fit
from pavopt.models import Stage
from pavopt.models.flat import NONE, FlatRoad, Numbering

_USUAL_DEPTH = 0.25  # of the shallowest response, in radii. The rules are made longer where they must be.
# Rough nanoseconds: one layer's share of a solve, one term of a fit, and a task that is worth a thread.
_LAYER, _TERM, _TASK = 70, 0.1, 500_000
_OTHER_TERMS = 30  # as many as take the time of the rest of a fitted sample
_DEAR = 20_000  # nanoseconds for one structure's fit, which is then worth looking up


class Task(NamedTuple):
    run: Callable[[kernel.Rules], float]  # it gives the depth of its shallowest response
    nanoseconds: float


class Structures(NamedTuple):
    """One period's distinct ones. With a `fit`, they are solved only at its points."""

    period: int
    decisions: Array  # (structures, columns)
    fit: Fit | None


def _scores(draw: Draw, fit: Fit) -> list[Array]:
    """An input has the same ones in every period's fit."""
    if new := [path for path in fit.marginals if path not in draw.made]:
        draw.made.update(zip(new, fit.scores(draw.random, new), strict=True))
    return [draw.made[path] for path in fit.marginals]


@dataclass
class _Solved:
    """One period's table, with every sample solved."""

    road: kernel.Road
    flat: FlatRoad
    means: kernel.Inputs
    decisions: Array
    inputs: kernel.Inputs
    size: int

    def __post_init__(self) -> None:
        self.table = aligned(len(self.decisions), self.flat.rows, self.size)
        self.solve_time = _LAYER * len(self.flat.seasons) * len(self.flat.courses) * (1 + len(self.flat.wheels) / 8)

    def _solve(self, part: slice, samples: slice, rules: kernel.Rules) -> float:
        own = self.decisions[part]
        return self.road.wear(rules, self.means, own, self.inputs, samples, None, None, self.table[part])

    def tasks(self) -> Iterator[Task]:
        at_once = 256 * math.ceil(_TASK / self.solve_time / 256)
        for part in slices(len(self.decisions), at_once // self.size):
            for samples in slices(self.size, at_once):
                cells = (part.stop - part.start) * (samples.stop - samples.start)
                yield Task(functools.partial(self._solve, part, samples), cells * self.solve_time)

    def finished(self) -> Array:
        return self.table


@dataclass
class _Fitted(_Solved):
    """One period's table, from each structure's fit. The `cache` keeps the fits that are dear, or few."""

    fit: kernel.Fit
    cache: Cache

    def __post_init__(self) -> None:
        super().__post_init__()
        self.coefficients = np.empty((len(self.decisions), len(self.flat.floors), self.fit.terms + 1))
        self.is_new, self.fit_time = np.ones(len(self.decisions), bool), self.fit.points * self.solve_time
        is_kept = self.fit_time > _DEAR or len(self.decisions) == 1
        self.keys = [(self.road, self.fit, row.tobytes()) for row in self.decisions] if is_kept else []
        for i, known in enumerate(map(self.cache.get, self.keys)):
            if known is not None:
                self.coefficients[i], self.is_new[i] = known, False

    def _work_out(self, part: slice, rules: kernel.Rules) -> float:
        own, coefficients = self.decisions[part], self.coefficients[part]
        depth = self.road.fit(rules, self.means, own, self.is_new[part], self.fit, coefficients)
        self.road.wear(
            rules, self.means, own, self.inputs, slice(0, self.size), self.fit, coefficients, self.table[part]
        )
        return depth

    def tasks(self) -> Iterator[Task]:
        new = np.count_nonzero(self.is_new) / len(self.is_new)
        each = new * self.fit_time + self.size * len(self.flat.floors) * (self.fit.terms + _OTHER_TERMS) * _TERM
        for part in slices(len(self.decisions), int(_TASK // each)):
            yield Task(functools.partial(self._work_out, part), each * (part.stop - part.start))

    def finished(self) -> Array:
        for key, coefficients, is_new in zip(self.keys, self.coefficients, self.is_new, strict=False):
            if is_new:
                self.cache.put(key, coefficients.copy(), coefficients.size + 50)
        return self.table


class Compiled:
    """One life cycle's roads, for plans that choose the same things."""

    def __init__(self, paths: Sequence[str], flat: Sequence[FlatRoad], roads: Roads) -> None:
        self.numbers, self.flat, self.rough = {path: i for i, path in enumerate(paths)}, flat, roads.rough
        self.columns = {path: column for column, path in enumerate(roads.plans.chosen)}
        self.at_means = [self._at_mean(roads, path) for path in paths]
        self.at_means += [(1.0, len(self.columns) + i, None) for i in range(2 * (len(flat) - 1))]
        self.roads, self.means = list(map(kernel.Road, flat)), self._inputs(roads, {})
        self.rules = self._rules(_USUAL_DEPTH)
        self.fits: dict[Fit, kernel.Fit] = {}

    @classmethod
    def of(cls, roads: Roads, means: Sequence[Stage]) -> "Compiled | None":
        """None unless the kernel has the model, and all that these plans ask of it."""
        life, chosen = roads.plans.life, roads.plans.chosen
        # Without memory a structure depends on its traffic, which the kernel cannot work out from a chosen count.
        has_own_traffic = any(path.startswith("traffic.") and path not in TRAFFIC for path in chosen)
        restarts = life.traffic and life.traffic.clock == "restart" and roads.plans.maintenance_years().size
        if not life.road.has_memory and life.overlays and (has_own_traffic or restarts):
            return None
        paths = [path for path in life._core_units if not path.startswith("traffic.")]
        paths += TRAFFIC * (not life.road.has_memory and not has_own_traffic)
        years = [(i, key) for key in ("origin", "length") for i in range(len(life.overlays))]
        numbers: dict[Hashable, int] = {name: number for number, name in enumerate([*paths, *years])}
        for i, own in enumerate(life._overlay_paths):
            numbers |= {(i, key): numbers[path] for key, path in own.items()}
        numbering, flat = Numbering(numbers, {*chosen, *roads.vector.names}), []
        for stage in means:
            if (road := life.road.for_kernel(stage, numbering)) is None:
                return None
            flat.append(road)
        return cls(paths, flat, roads)

    def _at_mean(self, roads: Roads, path: str) -> tuple[float, int, Array | None]:
        if path in self.columns and (roads.scaled or path not in roads.vector.marginals):
            return roads.plans.life._core_units[path], self.columns[path], None
        return roads.values({})[path].item(), NONE, None

    def _rules(self, depth: float) -> kernel.Rules:
        return kernel.Rules(wheel_tables(self.flat[0].wheels, depth, rough=self.rough))

    def _inputs(self, roads: Roads, random: Values, scores: Sequence[Array] = ()) -> kernel.Inputs:
        """The paths' values; then the periods' years, which follow the plans' decisions; then any fit's `scores`."""
        units, sources = roads.plans.life._core_units, self.at_means.copy()
        for path, draws in random.items():
            if path in self.numbers:
                column = self.columns.get(path, NONE) if roads.scaled else NONE
                sources[self.numbers[path]] = units[path], column, draws[0]
        if TRAFFIC[0] in self.numbers and TRAFFIC[0] not in roads.plans.life.inputs:  # it follows from a count
            esals = roads.values(random)[TRAFFIC[0]]
            sources[self.numbers[TRAFFIC[0]]] = (1.0, NONE, esals[0]) if esals.size > 1 else (esals.item(), NONE, None)
        return kernel.Inputs(sources + [(1.0, NONE, row) for row in scores])

    def _at(self, roads: Roads, draw: Draw, fit: Fit | None) -> kernel.Inputs:
        if (self, fit) not in draw.made:
            draw.made[self, fit] = self._inputs(roads, draw.random, _scores(draw, fit) if fit else ())
        return draw.made[self, fit]

    def _fit(self, roads: Roads, fit: Fit) -> kernel.Fit:
        if fit not in self.fits:
            scores = len(self.at_means) + np.arange(len(fit.marginals), dtype=np.int64)
            self.fits[fit] = kernel.Fit(self._inputs(roads, fit.points), fit.least_squares, scores, fit.crossed)
        return self.fits[fit]

    def _run(self, tasks: list[Task]) -> None:
        """On every thread, if that pays; and again with longer rules, if a response was too shallow for them."""
        rules, tasks = self.rules, sorted(tasks, key=lambda task: -task.nanoseconds)
        size = 1 if sum(task.nanoseconds for task in tasks) > _TASK else len(tasks)
        depth = min(in_chunks(lambda part: min([task.run(rules) for task in tasks[part]]), len(tasks), size))
        if depth < _USUAL_DEPTH and len((longer := self._rules(depth)).tables[0].m) > len(rules.tables[0].m):
            self.rules = longer
            self._run(tasks)

    def wear(self, roads: Roads, draw: Draw, periods: Sequence[Structures], cache: Cache) -> list[Array]:
        """For each of `periods`, a table (structures, rows, samples), all in one pass."""
        tables = []
        for period, decisions, fit in reversed(periods):  # the last has all the others' scores
            road = self.roads[period], self.flat[period], self.means, decisions, self._at(roads, draw, fit), draw.size
            tables.append(_Fitted(*road, self._fit(roads, fit), cache) if fit else _Solved(*road))
        self._run([task for table in tables for task in table.tasks()])
        return [table.finished() for table in reversed(tables)]
