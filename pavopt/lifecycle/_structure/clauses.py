"""A structure's modes as a warranty's clauses."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.joint import loadings_of
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._structure.engine import Engine
from pavopt.lifecycle._structure.scores import as_scores, traffic_terms
from pavopt.lifecycle._warranty.jobs import Clauses, Jobs


class StructureClauses:
    """`engine` answers a query on the jobs' plan."""

    def __init__(self, jobs: Jobs, engine: Callable[[Query], Engine]) -> None:
        self.jobs, self.life, self.engine = jobs, jobs.life, engine
        self.places = np.flatnonzero(jobs.modes < len(self.life.road.modes))

    @functools.cached_property
    def _traffic_terms(self) -> Array:
        return traffic_terms(self.jobs.vector, self.jobs.input_scores)

    def _intervals(self, engine: Engine, segment: int, start: int) -> dict[int, int]:
        """By inspection, from 1: the interval that says whether this segment has failed by then. 0 is the start."""
        timeline = engine.timeline
        intervals = {}
        for inspection in range(len(self.jobs.years) - start):
            asked = timeline.asked.start + inspection
            segment_then = 0 if self.life.has_memory else timeline.segment[0, asked]
            if segment_then >= segment:
                intervals[inspection + 1] = asked if segment_then == segment else segment
        # Without memory, the first period is given that the road has lasted so far.
        if self.life.has_carried and not (self.life.has_memory or start or timeline.period[0, segment]):
            intervals[0] = timeline.asked.stop - 1
        return intervals

    def __call__(self, start: int) -> Iterator[Clauses]:
        if not len(self.places):
            return
        years, u = self.jobs.years[start:], self.jobs.input_scores
        engine = self.engine(Query(years, covered=True, renewed=start))
        points = u if len(u) else u[:, :1]
        margins = engine.shared(points)[self.jobs.modes[self.places]]
        margins = np.broadcast_to(margins, (len(self.places), engine.cases, self.jobs.size))
        log_esals = engine.log_esals(points)[0]

        @functools.cache
        def scored(interval: int) -> list[tuple[Array, Array]]:
            return [as_scores(mode[interval], log_esals[interval], self._traffic_terms) for mode in margins]

        # Without memory each segment is a trial of its own.
        last_asked = engine.timeline.asked.start + len(years) - 1
        last_segment = 0 if self.life.has_memory else engine.timeline.segment[0, last_asked]
        for segment in range(last_segment + 1):
            limits = np.full((len(self.places), len(years) + 1, self.jobs.size), np.inf)
            scores = np.zeros(limits.shape)
            for inspection, interval in self._intervals(engine, segment, start).items():
                for clause, (limit, score) in enumerate(scored(interval)):
                    limits[clause, inspection] = limit
                    scores[clause, inspection] = score
            if (limits < np.inf).any():
                last = scores[:, -1] / math.sqrt(self.jobs.size)
                loadings = loadings_of(last @ last.T) if len(self.places) > 1 else np.zeros(1)
                yield Clauses(self.places, limits, scores, loadings)
