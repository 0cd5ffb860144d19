"""What traffic does to a batch of plans' roads, worked out once for each distinct structure of each period."""

import dataclasses
import functools
from typing import Literal, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.errors import InputError
from pavopt._kernels import reliability as kernel
from pavopt.lifecycle._samples import Draw, Roads
from pavopt.lifecycle._structure.compiled import Compiled, Structures
from pavopt.lifecycle._structure.fit import Fit, fit_for
from pavopt.models import Model, Stage

_CELLS_AT_ONCE = 2**14  # structures times samples, in NumPy


class Fidelity(NamedTuple):
    """How the model is run. By default every sample is solved exactly."""

    fit: Literal["", "additive", "quadratic"] = ""
    rough: bool = False  # see `Stage`


class Layout:
    """What is the same for every batch of one life cycle's plans. Each list is by period."""

    def __init__(self, roads: Roads) -> None:
        life, overlays = roads.plans.life, len(roads.plans.life.overlays)
        means = roads.stages({}, slice(1))
        self.compiled, self._fits = Compiled.of(roads, means), dict[str, list[Fit]]()
        # Without memory, a structure depends on the earlier periods' years, which follow the decisions.
        years = len(roads.plans.chosen) + np.arange(2 * overlays * (not life.road.has_memory)).reshape(2, -1)
        self.columns = [np.r_[roads.plans.shaping(period), years[:, :period].ravel()] for period in range(overlays + 1)]
        self.sums = _sums(life.road, means) if life.road.has_memory else []

    def fits(self, roads: Roads, kind: str) -> list[Fit]:
        if kind not in self._fits:
            periods = range(len(self.columns))
            self._fits[kind] = [fit_for(roads.plans.life, roads.vector, one, kind == "quadratic") for one in periods]
        return self._fits[kind]


def _sums(model: Model, means: list[Stage]) -> list[Array]:
    """Each Miner's sum's number, and below that its mode's. Empty if the model's wear is no such sums."""
    names = list(map(model.miner_sums, means))
    slots = list(dict.fromkeys(name for own in names for name in own))
    numbers = [[(slots.index(name), model.modes.index(name[0])) for name in own] for own in names]
    return [np.array(own, dtype=np.int64).T.copy() for own in numbers if own]


class WearTables:
    """If `idle`, no traffic runs on the road as built. The `cache` serves one life cycle and fidelity."""

    def __init__(self, roads: Roads, fidelity: Fidelity, cache: Cache, *, idle: bool) -> None:
        self.roads, self.fidelity, self.cache, self.idle, self.life = roads, fidelity, cache, idle, roads.plans.life

    @functools.cached_property
    def layout(self) -> Layout:
        key = tuple(self.roads.plans.chosen), self.roads.vector, self.roads.scaled, self.roads.rough
        return self.life._cache.made(key, functools.partial(Layout, self.roads))

    @functools.cached_property
    def _rows(self) -> Array:
        """(plans, columns): the decisions, and then without memory each period's first year and length."""
        plans, columns = self.roads.plans, [*self.roads.plans.chosen.values()]
        if self.life.overlays and not self.life.road.has_memory:
            ends = np.minimum(plans.overlay_years().T, self.roads.timeline.horizon)
            starts = np.vstack([np.zeros(plans.size), ends[:-1]])
            is_restarted = self.life.traffic and self.life.traffic.clock == "restart"
            columns += [*(0 * starts if is_restarted else starts), *(ends - starts)]
        return np.array([*columns, np.zeros(plans.size)], dtype=float).T.copy()

    @functools.cached_property
    def _distinct(self) -> list[tuple[Array, Array]]:
        """By period: a plan that has each structure, and the structure that each plan has."""
        return [kernel.distinct(self._rows, columns) for columns in self.layout.columns]

    @functools.cached_property
    def structure(self) -> Array:
        """(plans, periods): each one's place in its period's table."""
        return np.array([own for _, own in self._distinct]).T.copy()

    @functools.cached_property
    def _structures(self) -> list[Structures]:
        found = []
        for period, (columns, (examples, _)) in enumerate(zip(self.layout.columns, self._distinct, strict=True)):
            decisions = np.zeros((len(examples), self._rows.shape[1]))
            decisions[:, columns] = self._rows[examples][:, columns]
            found.append(Structures(period, decisions, self._fit(period)))
        return found

    def _fit(self, period: int) -> Fit | None:
        if self.life.is_fixed or not (self.fidelity.fit or self.layout.compiled):
            return None
        fit = self.layout.fits(self.roads, self.fidelity.fit or "additive")[period]
        if not fit.marginals:  # nothing random reaches the solver, so the kernel's fit of one point is exact
            return fit if self.layout.compiled else None
        return fit if self.fidelity.fit else None

    @property
    def is_cheap(self) -> bool:
        """Whether working a table out again is about as quick as looking it up."""
        return bool(self.layout.compiled and self.fidelity.fit)

    @property
    def rows_of_one(self) -> int:
        """In one structure's table, at the most."""
        return self.layout.sums[-1].size if self.layout.sums else len(self.life.road.modes)

    @functools.cached_property
    def rows(self) -> int:
        """In all the tables, at the most."""
        return self.rows_of_one * sum(len(examples) for examples, _ in self._distinct)

    def of_stage(self, stage: Stage) -> Array:
        """`Model.wear`, as one array (rows, plans or 1, samples or 1). Without memory, it is calibrated here."""
        model = self.life.road
        with np.errstate(all="ignore"):
            wear = list(map(np.atleast_2d, model.wear(stage)))
        if not model.has_memory and len(wear) != len(model.modes):
            raise InputError(f"log_capacity must return a list of one array for each of {model.modes}.")
        if not model.has_memory and self.life.calibration:
            wear = [own + stage.log_calibration(mode) for own, mode in zip(wear, model.modes, strict=True)]
        return np.array(np.broadcast_arrays(*wear), dtype=float)

    def _plain(self, draw: Draw, own: Structures, new: Array) -> Array:
        """The table for some of a period's structures, by the model's own NumPy."""
        period, examples = own.period, self._distinct[own.period][0][new]
        stage = self.roads.stages(draw.random, examples, last=period, idle=self.idle)[-1]
        if own.fit and own.fit.marginals and not stage.idle:
            with np.errstate(all="ignore"):
                at_points = self.life.road.to_fit(self.roads.stages(own.fit.points, examples, last=period)[-1])
                stage = dataclasses.replace(stage, fitted=own.fit.responses(at_points, draw.random))
        found = self.of_stage(stage).swapaxes(0, 1)
        return np.broadcast_to(found, (*found.shape[:2], draw.size))

    def _kept(self, draw: Draw, own: Structures) -> Array:
        """A dear table, of which only the structures that are new get worked out."""
        compiled, is_idle = self.layout.compiled, self.idle and not own.period
        context = draw.key, own.period, is_idle, self.roads.timeline.horizon * (not self.life.road.has_memory)
        if compiled is None or is_idle:
            at_once = _CELLS_AT_ONCE * (8 if own.fit else 1) // draw.size
            return self.cache.rows(context, own.decisions, functools.partial(self._plain, draw, own), at_once)

        def solved(new: Array) -> Array:
            return compiled.wear(self.roads, draw, [own._replace(decisions=own.decisions[new])], self.cache)[0]

        return self.cache.rows(context, own.decisions, solved, len(own.decisions))

    def tables(self, draw: Draw) -> list[Array]:
        """By period: (structures, rows, samples)."""
        if not (self.layout.compiled and self.is_cheap):
            return [self._kept(draw, own) for own in self._structures]
        # Only a period with one structure is kept: the road as built is often that, and a lone plan is asked again.
        own, idle = self._structures[self.idle :], [self._kept(draw, one) for one in self._structures[: self.idle]]
        keys = [
            (draw.key, one.period, one.fit, one.decisions.tobytes()) if len(one.decisions) == 1 else None for one in own
        ]
        tables = list(map(self.cache.get, keys))
        if new := [i for i, table in enumerate(tables) if table is None]:
            found = self.layout.compiled.wear(self.roads, draw, [own[i] for i in new], self.cache)
            for i, table in zip(new, found, strict=True):
                tables[i] = table
                if keys[i]:
                    self.cache.put(keys[i], table, table.size)
        return idle + tables
