"""The ESALs that fall on the intervals of a timeline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pavopt._core.arrays import Array, dense
from pavopt._kernels import reliability as kernel
from pavopt.lifecycle._parts import Warranty
from pavopt.lifecycle._timeline import Timeline
from pavopt.lifecycle._traffic import Traffic

Values = Mapping[str, Array]


TRAFFIC = ("traffic.first_year_esal", "traffic.growth", "traffic.carried")


def log_demand(values: Values, origin: Array, span: Array, carries: Array) -> Array:
    """ln of the ESALs (plans, intervals, samples) over intervals given as (plans, intervals)."""
    shape = np.broadcast(*(values[path] for path in TRAFFIC)).shape
    first, growth, carried = (dense(values[path], shape) for path in TRAFFIC)
    origin, span, carries = (dense(array, span.shape) for array in (origin, span, carries))
    out = np.empty((*span.shape, shape[1]))
    kernel.log_demand(first, growth, carried, origin, span, carries, out)
    return out


def total_esals(means: Values, years: float) -> float:
    """The traffic over so many years from year 0."""
    return np.exp(log_demand(means, np.zeros(()), np.array([[years]]), np.zeros(()))).item()


def years_to_carry(values: Values, esals: float) -> Array:
    """The inverse of `total_esals`, for each plan and sample. Traffic that dwindles may never get there."""
    growth = np.where(abs(values["traffic.growth"]) < 1e-12, 1e-12, values["traffic.growth"])
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(esals * growth / values["traffic.first_year_esal"], -1)) / np.log1p(growth)


@dataclass(frozen=True)
class Demand:
    """The traffic of some `rows` of a timeline's plans. Each of `values` is (plans or 1, samples or 1)."""

    timeline: Timeline
    traffic: Traffic | None
    values: Values
    rows: Array | slice
    renewed: float = 0.0  # the year before which no interval's traffic counts

    @property
    def _ages(self) -> Array:
        """(plans, segments): the years that traffic has grown for, at each segment's start."""
        start = self.timeline.start[self.rows]
        return start if self.traffic and self.traffic.clock == "calendar" else np.zeros_like(start)

    def of_segments(self, segments: slice = slice(None)) -> Array:
        """ESALs (plans, segments, samples), without those carried before year 0."""
        length = self.timeline.length[self.rows, segments]
        return np.exp(log_demand(self.values, self._ages[:, segments], length, np.zeros(())))

    def of_period(self, period: int) -> Array:
        """ESALs (plans, samples). Period 0 includes those carried before year 0."""
        maintenance = self.timeline.start.shape[1] - self.timeline.periods
        candidates = slice(period, period + maintenance + 1)
        own = self.timeline.period[self.rows, candidates, None] == period
        total = (self.of_segments(candidates) * own).sum(axis=1)
        return total if period else total + self.values["traffic.carried"]

    def log_of_intervals(self, segment: Array, span: Array, cover: Warranty | None = None) -> Array:
        """ln ESALs (plans, intervals, samples) over `span` years of each `segment`, both (plans, intervals).

        With `cover`, only the traffic that the warranty covers counts.
        """
        if self.traffic is None:
            return np.zeros((*span.shape, 1))
        timeline, own = self.timeline, (np.arange(len(span))[:, None], segment)
        if self.renewed:
            spans, all_along = (
                (span, (self.renewed - timeline.start[self.rows][own]).clip(0, span)),
                replace(self, renewed=0),
            )
            whole, before = (np.exp(all_along.log_of_intervals(segment, one, cover)) for one in spans)
            with np.errstate(divide="ignore"):
                return np.log(np.maximum(whole - before, 0))
        ages, before_overlays = self._ages[own], timeline.period[self.rows][own] == 0
        if not (cover and cover.esals):
            return log_demand(self.values, ages, span, before_overlays)
        by_segment = self.of_segments()
        still_covered = np.maximum(cover.esals - (by_segment.cumsum(axis=1) - by_segment)[own], 0)
        esals = np.exp(log_demand(self.values, ages, span, np.zeros(())))
        if cover.ends == "traffic":  # what is still covered at the horizon falls in the last year
            esals[(span > 0) & (timeline.start[self.rows][own] + span >= timeline.horizon - 1e-9)] = np.inf
        carried = before_overlays[..., None] * self.values["traffic.carried"][:, None]
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(esals, still_covered) + carried)
