"""The compiled way from points to the wear of a layered model's structures. `Engine.plain_wear` is its twin."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.cache import Cache
from pavopt._core.threads import in_chunks
from pavopt._kernels import roads as kernel
from pavopt.layered.axles import wheel_tables
from pavopt.lifecycle._demand import TRAFFIC, Values
from pavopt.lifecycle._fit import Fit
from pavopt.lifecycle._samples import Draw, Roads
from pavopt.models import Stage
from pavopt.models.flat import NONE, FlatRoad, Numbering

_USUAL_DEPTH = 0.25  # of the shallowest response, in radii. The rules are made longer where they must be.
# Rough nanoseconds: one layer's share of a solve, one term of a fit, and a task that is worth a thread.
_LAYER, _TERM, _TASK = 70, 0.1, 250_000

Task = Callable[[kernel.Rules], float]


class Structures(NamedTuple):
    """One period's distinct ones. With a `fit`, they are solved only at its points."""

    period: int
    decisions: Array  # (structures, columns)
    fit: Fit | None


def _scores(draw: Draw, fit: Fit, path: str) -> Array:
    """An input has the same ones in every period's fit."""
    if path not in draw.made:
        draw.made[path] = fit.scores(path, draw.random[path][0])
    return draw.made[path]


class Compiled:
    """One life cycle's roads, for plans that choose the same things."""

    def __init__(self, paths: Sequence[str], flat: Sequence[FlatRoad], roads: Roads) -> None:
        self.paths, self.flat, self.rough = paths, flat, roads.rough
        self.columns = {path: column for column, path in enumerate(roads.plans.chosen)}
        self.roads, self.means = list(map(kernel.Road, flat)), self._inputs(roads, {})
        self.rules = self._rules(_USUAL_DEPTH)
        self.fits: dict[Fit, kernel.Fit] = {}

    @classmethod
    def of(cls, roads: Roads, means: Sequence[Stage]) -> "Compiled | None":
        """None unless the kernel has the model, and all that these plans ask of it."""
        life, chosen = roads.plans.life, roads.plans.chosen
        # Without memory a structure depends on its traffic, which the kernel takes as one flow for all the plans.
        has_own_traffic = any(path.startswith("traffic.") for path in chosen)
        restarts = life.traffic and life.traffic.clock == "restart" and roads.plans.maintenance_years().size
        if life.structure is None or (not life.road.has_memory and life.overlays and (has_own_traffic or restarts)):
            return None
        paths = [path for path in life._core_units if not path.startswith("traffic.")]
        paths += TRAFFIC * (bool(life.traffic) and not has_own_traffic)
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

    def _rules(self, depth: float) -> kernel.Rules:
        return kernel.Rules(wheel_tables(self.flat[0].wheels, depth, rough=self.rough))

    def _inputs(self, roads: Roads, random: Values, scores: Sequence[Array] = ()) -> kernel.Inputs:
        """The paths' values; then the periods' years, which follow the plans' decisions; then any fit's `scores`."""
        units, values, sources = roads.plans.life._core_units, roads.values(random), []
        for path in self.paths:
            draws = random[path][0] if path in random else None
            if path in self.columns and (roads.scaled or path not in roads.vector.marginals):
                sources.append((units[path], self.columns[path], draws))
            elif draws is not None:
                sources.append((units[path], NONE, draws))
            elif (value := values[path]).size == 1:
                sources.append((value.item(), NONE, None))
            else:  # ESALs that follow from a random count
                sources.append((1.0, NONE, value[0]))
        sources += [(1.0, len(self.columns) + i, None) for i in range(2 * (len(self.flat) - 1))]
        return kernel.Inputs(sources + [(1.0, NONE, row) for row in scores])

    def _at(self, roads: Roads, draw: Draw, fit: Fit | None) -> kernel.Inputs:
        if (self, fit) not in draw.made:
            scores = [_scores(draw, fit, path) for path in fit.marginals] if fit else []
            draw.made[self, fit] = self._inputs(roads, draw.random, scores)
        return draw.made[self, fit]

    def _fit(self, roads: Roads, fit: Fit) -> kernel.Fit:
        if fit not in self.fits:
            scores = len(self.paths) + 2 * (len(self.flat) - 1) + np.arange(len(fit.marginals), dtype=np.int64)
            self.fits[fit] = kernel.Fit(self._inputs(roads, fit.points), fit.least_squares, scores, fit.crossed)
        return self.fits[fit]

    def _solve_time(self, period: int) -> float:
        flat = self.flat[period]
        return _LAYER * len(flat.seasons) * len(flat.courses) * (1 + len(flat.wheels) / 8)

    def _run(self, tasks: list[Task], nanoseconds: float) -> None:
        """Again with longer rules, if a response was too shallow for them."""
        while True:
            rules, size = self.rules, 1 if nanoseconds > _TASK else len(tasks)
            depths = in_chunks(lambda part, rules=rules: min(task(rules) for task in tasks[part]), len(tasks), size)  # type: ignore[misc]
            if min(depths) >= _USUAL_DEPTH or len((longer := self._rules(min(depths))).tables[0].m) <= len(
                rules.tables[0].m
            ):
                return
            self.rules = longer

    def _fitted(self, fit: kernel.Fit, inputs: kernel.Inputs, own: tuple, rules: kernel.Rules) -> float:
        road, decisions, coefficients, is_known, out = own
        depth = np.inf if is_known else road.fit(rules, self.means, decisions, fit, coefficients)
        road.wear(rules, self.means, decisions, inputs, slice(0, out.shape[2]), fit, coefficients, out)
        return depth

    def _exact(self, inputs: kernel.Inputs, own: tuple, rules: kernel.Rules) -> float:
        road, decisions, samples, out = own
        return road.wear(rules, self.means, decisions, inputs, samples, None, None, out)

    def wear(self, roads: Roads, draw: Draw, periods: Sequence[Structures], cache: Cache) -> list[Array]:
        """For each of `periods`, a table (structures, rows, samples): all in one pass, on every thread."""
        size, tables, tasks, fitted, total = draw.size, [], list[Task](), {}, 0.0
        for period, decisions, fit in periods:
            road, flat, inputs = self.roads[period], self.flat[period], self._at(roads, draw, fit)
            tables.append(table := np.empty((len(decisions), flat.rows, size)))
            if fit:
                own, key = self._fit(roads, fit), (fit, period, decisions.tobytes())
                is_known = (coefficients := cache.get(key)) is not None
                if not is_known:
                    coefficients = fitted[key] = np.empty((len(decisions), len(flat.floors), own.terms + 1))
                each = (not is_known) * own.points * self._solve_time(period) + size * len(flat.floors) * _TERM * (
                    own.terms + 30
                )
                for part in slices(len(decisions), int(2 * _TASK // each)):
                    parts = road, decisions[part], coefficients[part], is_known, table[part]
                    tasks.append(functools.partial(self._fitted, own, inputs, parts))
            else:
                each = size * self._solve_time(period)
                for part in slices(len(decisions), int(2 * _TASK // each)):
                    for samples in slices(size, 256 * (1 + int(2 * _TASK / self._solve_time(period) / 256))):
                        tasks.append(
                            functools.partial(self._exact, inputs, (road, decisions[part], samples, table[part]))
                        )
            total += each * len(decisions)
        self._run(tasks[::-1], total)  # the dearest first
        for key, coefficients in fitted.items():
            cache.put(key, coefficients, coefficients.size)
        return tables
