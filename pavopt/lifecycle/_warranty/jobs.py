"""Jobs that one plan may turn out to be, and the chance that a section of each is claimed for, by year and clause.

A section's score on a clause is √ρ times its job's, plus √(1 − ρ) times its own. Jobs are drawn, and a section's own
scores are integrated, so the work does not grow with the number of sections.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.law import Schedule
from pavopt.condition.ratings.joint import factor_nodes, loadings_of
from pavopt.lifecycle._costs import cover_years
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._demand import years_to_carry
from pavopt.lifecycle._engine import Engine, Query
from pavopt.lifecycle._warranty.scores import as_scores, traffic_terms

_LEVELS = ndtr(np.linspace(-3.2, 3.2, 65))  # of the year in which a job's covered ESALs run out


class Clauses(NamedTuple):
    """Those whose scores go together: a structure's between two actions, or one surface's. The dearest come first."""

    places: Array  # (clauses,): among the life cycle's remedies
    limits: Array  # (clauses, inspections + 1, jobs or 1): past this, it has failed by then. The first is the start.
    job_scores: Array  # (clauses, inspections + 1 or 1, jobs)
    loadings: Array  # (clauses,): on the factor that they have in common

    def passing(self, correlation: float, remedies: int) -> Array:
        """(inspections, remedies + 1, jobs or 1): the chance that all held a year ago, and so many dearest still do."""
        limits = self.limits - math.sqrt(correlation) * self.job_scores if correlation else self.limits
        limits = np.minimum.accumulate(limits, axis=1) / math.sqrt(max(1 - correlation, 1e-12))
        found = kernel.passing(np.ascontiguousarray(limits), *factor_nodes(self.loadings))
        return found[:, np.searchsorted(self.places, np.arange(remedies + 1))]


class Jobs:
    """`engine` answers a query on the plan, and `points` gives the jobs' normal scores (so many, jobs)."""

    def __init__(self, plans: Plans, engine: Callable[[Query], Engine], points: Callable[[int], Array]) -> None:
        self.plans, self.life, self._engine, self._points = plans, plans.life, engine, points
        self.years = np.arange(1.0, cover_years(self.life) + 1)
        self._modes = np.array([self.life.modes.index(mode) for mode in self.life.remedies], dtype=int)

    @functools.cached_property
    def _as_built(self) -> Engine:
        return self._engine(Query(self.years, covered=True))

    @functools.cached_property
    def _u(self) -> tuple[Array, Array]:
        """The inputs' scores (variables, jobs); and the surfaces' (surfaces, 1 + modes, jobs), the factor first."""
        life, variables = self.life, len(self._as_built.vector)
        shape = (len(life.overlays) + 1, len(life.surface.modes) + 1) if life.surface else (0, 0)
        u = self._points(max(variables + math.prod(shape), 1))
        return u[:variables], u[len(u) - math.prod(shape) :].reshape(*shape, u.shape[1])

    @property
    def size(self) -> int:
        return self._u[0].shape[1]

    @functools.cached_property
    def _traffic_terms(self) -> Array:
        return traffic_terms(self._as_built.vector, self._u[0])

    def _structure(self, start: int) -> Iterator[Clauses]:
        if not len(places := np.flatnonzero(self._modes < len(self.life.road.modes))):
            return
        years, u = self.years[start:], self._u[0]
        engine = self._engine(Query(years, covered=True, renewed=start)) if start else self._as_built
        points, timeline = u if len(u) else u[:, :1], engine.timeline
        margins = np.broadcast_to(engine.shared(points)[self._modes[places]], (len(places), engine.cases, u.shape[1]))
        log_esals = engine.log_esals(points)[0]

        @functools.cache
        def scored(interval: int) -> list[tuple[Array, Array]]:
            return [as_scores(own[interval], log_esals[interval], self._traffic_terms) for own in margins]

        asked, has_memory = timeline.asked.start + np.arange(len(years)), self.life.road.has_memory
        segments = timeline.segment[0, asked] * (not has_memory)
        # Without memory each segment is a trial of its own, and the first is given that the road has lasted so far.
        for segment in range(segments[-1] + 1):
            limits, scores = np.full((2, len(places), len(years) + 1, u.shape[1]), np.inf)
            scores[:] = 0
            intervals = {
                i + 1: asked[i] if own == segment else segment for i, own in enumerate(segments) if own >= segment
            }
            if self.life.has_carried and not (has_memory or start or timeline.period[0, segment]):
                intervals[0] = timeline.asked.stop - 1
            for column, interval in intervals.items():
                for row, found in enumerate(scored(interval)):
                    limits[row, column], scores[row, column] = found
            if (limits < np.inf).any():
                last = scores[:, -1] / math.sqrt(u.shape[1])
                yield Clauses(places, limits, scores, loadings_of(last @ last.T) if len(places) > 1 else np.zeros(1))

    @functools.cached_property
    def _covered_years(self) -> tuple[Array, Array]:
        """Up to when each inspection looks (levels, inspections), and the level of each job's traffic."""
        cover, engine, u = self.life.warranty, self._as_built, self._u[0]
        if not (cover and cover.esals):
            return self.years[None], np.zeros(1, int)
        values = engine.roads.values(engine.draw(u).random if len(u) else {})
        ends = np.minimum(years_to_carry(values, cover.esals)[0], 1e6)
        levels = np.unique(np.quantile(ends, _LEVELS))
        years = np.r_[self.years[:-1], np.inf] if cover.ends == "traffic" else self.years
        return np.minimum(years, levels[:, None]), np.searchsorted((levels[1:] + levels[:-1]) / 2, ends)

    def _renewed(self, start: int) -> tuple[Schedule, int]:
        """The plan from a renewal on, which is an overlay in its year 0; and the number of the surface it replaces."""
        assert self.life.surface
        planned = self.plans.schedule()
        past = int((planned.overlay_years < start).sum())
        renewal = self.life.surface.renewal(planned.overlays[past - 1] if past else None)
        return planned._replace(
            overlay_years=np.c_[0, planned.overlay_years[:, past:] - start],
            overlays=[renewal, *planned.overlays[past:]],
            seal_years=np.where(planned.seal_years >= start, planned.seal_years - start, np.inf),
        ), past

    def _surfaces(self, start: int) -> Iterator[Clauses]:
        modes = self._modes - len(self.life.road.modes)
        if not (len(places := np.flatnonzero(modes >= 0)) and (law := self.life.surface)):
            return
        (years, level), modes = self._covered_years, modes[places]
        schedule, past = self._renewed(start) if start else (self.plans.schedule(), 0)
        years = years[:, start:] - start
        found, loadings = law.limits(schedule, np.maximum(years, 0).reshape(1, -1))
        found = np.where(years > 0, found[bool(start) :, modes].reshape(-1, len(modes), *years.shape), np.inf)
        for limits, u in zip(found, self._u[1][past:], strict=True):
            if (limits < np.inf).any():
                limits = np.pad(limits.swapaxes(1, 2), [(0, 0), (1, 0), (0, 0)], constant_values=np.inf)[..., level]
                scores = loadings[:, None] * u[0] + np.sqrt(1 - loadings[:, None] ** 2) * u[1:]
                yield Clauses(places, limits, scores[modes, None], loadings[modes])

    @functools.cached_property
    def _from_new(self) -> list[Clauses]:
        return [*self._structure(0), *self._surfaces(0)]

    def passing(self, correlation: float, start: int = 0) -> Array:
        """As `Clauses.passing`, for a section as it was built, or one that was renewed in year `start`."""
        found = np.ones((len(self.years) - start, len(self._modes) + 1, 1))
        for clauses in [*self._structure(start), *self._surfaces(start)] if start else self._from_new:
            found = found * clauses.passing(correlation, len(self._modes))
        return found
