"""Stretches of plans' lives as limit states: ln capacity − ln demand."""

import dataclasses

import numpy as np

from pavopt._arrays import Array
from pavopt._errors import InputError
from pavopt._kernels import lifetime
from pavopt.lifecycle._parts import Warranty
from pavopt.lifecycle._sampler import TRAFFIC, Sampler, Values, log_demand
from pavopt.models import Stage
from pavopt.reliability._states import LimitStates

_ALL = slice(None)
_MOST_KEPT = 2**19


class Margins(LimitStates):
    """Cases run over plans, then stretches. With `cover`, only the traffic that a warranty covers counts.

    `as_built` keeps the capacity before any overlay between calls, for when no plan changes it.
    """

    def __init__(
        self, sampler: Sampler, cover: Warranty | None = None, as_built: dict[bytes, Array] | None = None
    ) -> None:
        self._sampler, self.vector, self.cover, self.as_built = sampler, sampler.vector, cover, as_built
        self.model, self.timeline = sampler.plans.life.model, sampler.timeline
        self.period = np.ascontiguousarray(self.timeline.of_stretches(self.timeline.period))
        self.cases, self.modes = self.period.size, len(self.model.modes)

    @property
    def sampler(self) -> Sampler:
        return dataclasses.replace(self._sampler, vector=self.vector)  # a sensitivity swaps the vector

    def _capacity(self, stage: Stage, out: Array) -> None:
        with np.errstate(all="ignore"):
            modes = self.model.log_capacity(stage)
        if len(modes) != self.modes:
            raise InputError(f"log_capacity must return a list of one array for each of {self.model.modes}.")
        for row, mode in zip(out, modes, strict=True):
            row[...] = mode

    def _kept_capacity(self, stage: Stage, u: Array, kept: dict[bytes, Array]) -> Array:
        key = u[:, [0, -1]].tobytes()  # a run of an estimator's fixed points is known by its ends
        if (capacity := kept.get(key)) is None:
            capacity = np.empty((self.modes, 1, u.shape[1]))
            self._capacity(stage, capacity)
            if sum(one.size for one in kept.values()) < _MOST_KEPT:
                kept[key] = capacity
        return capacity

    def _demand(self, values: Values, rows: Array | slice, segment: Array, span: Array) -> Array:
        """(plans, stretches, samples or 1)."""
        if not self.model.has_time:
            return np.zeros((*span.shape, 1))
        sampler, timeline, own = self.sampler, self.timeline, (np.arange(len(span))[:, None], segment)
        origin, first = sampler.origins(rows)[own], timeline.period[rows][own] == 0
        if not (self.cover and self.cover.esals):
            return log_demand(values, origin, span, first)
        by_segment = sampler.segment_esals(values, rows)
        left = np.maximum(self.cover.esals - (by_segment.cumsum(axis=1) - by_segment)[own], 0)
        esals = np.exp(log_demand(values, origin, span, np.zeros(())))
        if self.cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
            esals[(span > 0) & (timeline.start[rows][own] + span >= timeline.horizon - 1e-9)] = np.inf
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(esals, left) + first[..., None] * values["traffic.carried"][:, None])

    def _distinct_traffic(self, values: Values, size: int) -> tuple[Values, Array]:
        """Most points of the method of moments share their traffic, which need be summed only once."""
        if self.model.has_time and size < 200 < self.cases and all(len(values[path]) == 1 for path in TRAFFIC):
            columns = np.vstack([np.broadcast_to(values[path], (1, size)) for path in TRAFFIC])
            distinct, source = np.unique(columns, axis=1, return_inverse=True)
            if distinct.shape[1] < size:
                return dict(zip(TRAFFIC, distinct[:, None], strict=True)), source.ravel()
        return values, np.zeros(size, dtype=np.int64)

    def shared(self, u: Array) -> Array:
        (plans, stretches), size, sampler = self.period.shape, u.shape[1], self.sampler
        values, excluded = sampler.draw(u[:, None], _ALL)
        capacity = np.empty((self.timeline.periods, self.modes, plans, size))
        for stage, out in zip(sampler.stages(values, _ALL), capacity, strict=True):
            if stage.overlays or self.as_built is None:
                self._capacity(stage, out)
            else:
                out[:] = self._kept_capacity(stage, u, self.as_built)
        if excluded is not None:
            np.copyto(capacity, np.nan, where=excluded)
        traffic, source = self._distinct_traffic(values, size)
        demand = np.ascontiguousarray(self._demand(traffic, _ALL, self.timeline.segment, self.timeline.span))
        out = np.empty((self.modes, plans, stretches, size))
        lifetime.margins(capacity, self.period, demand, source, out)
        return out.reshape(self.modes, self.cases, size)

    def each(self, u: Array, cases: Array) -> Array:
        out, sampler, periods = np.empty((self.modes, *u.shape[1:])), self.sampler, self.period.ravel()[cases]
        for period in np.unique(periods):
            here = periods == period
            rows, stretch = np.divmod(cases[here], self.period.shape[1])
            values, excluded = sampler.draw(u[:, here], rows)
            capacity = np.empty((self.modes, len(rows), u.shape[2]))
            self._capacity(list(sampler.stages(values, rows))[period], capacity)
            segment, span = self.timeline.segment[rows, stretch, None], self.timeline.span[rows, stretch, None]
            margins = capacity - self._demand(values, rows, segment, span)[:, 0]
            out[:, here] = margins if excluded is None else np.where(excluded, np.nan, margins)
        return out
