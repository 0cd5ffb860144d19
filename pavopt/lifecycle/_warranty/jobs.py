"""Jobs that one plan may turn out to be, and the chance that a section of each is claimed for, by year and clause.

A section's score on a clause is √ρ times its job's, plus √(1 − ρ) times its own. Jobs are drawn, and a section's own
scores are integrated, so the work does not grow with the number of sections.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.joint import factor_nodes
from pavopt.lifecycle._costs import cover_years
from pavopt.lifecycle._decisions import Plans
from pavopt.uncertainty import RandomVector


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


ClausesFrom = Callable[[int], Iterator[Clauses]]  # for a section that was renewed in that year; 0 is as it was built


class Jobs:
    """`points` gives the jobs' normal scores (so many, jobs). Each part of the road then adds to `parts`."""

    def __init__(self, plans: Plans, vector: RandomVector, points: Callable[[int], Array]) -> None:
        self.plans, self.life, self.vector, self._points = plans, plans.life, vector, points
        self.years = np.arange(1.0, cover_years(self.life) + 1)
        self.modes = np.array([self.life.modes.index(mode) for mode in self.life.remedies], dtype=int)
        self.parts: list[ClausesFrom] = []

    @functools.cached_property
    def _scores(self) -> tuple[Array, Array]:
        life, variables = self.life, len(self.vector)
        shape = (0, 0)
        if life.surface:
            renewals = int(self.plans.schedule().may_renew.sum(axis=1).max())
            shape = (max(renewals, len(life.overlays)) + 1, len(life.surface.modes) + 1)
        u = self._points(max(variables + math.prod(shape), 1))
        return u[:variables], u[len(u) - math.prod(shape) :].reshape(*shape, u.shape[1])

    @property
    def input_scores(self) -> Array:
        """(variables, jobs)."""
        return self._scores[0]

    @property
    def surface_scores(self) -> Array:
        """(surfaces, 1 + modes, jobs), with the modes' common factor first."""
        return self._scores[1]

    @property
    def size(self) -> int:
        return self.input_scores.shape[1]

    def _clauses(self, start: int) -> list[Clauses]:
        return [clauses for part in self.parts for clauses in part(start)]

    @functools.cached_property
    def _from_new(self) -> list[Clauses]:
        return self._clauses(0)

    def passing(self, correlation: float, start: int = 0) -> Array:
        """As `Clauses.passing`, for a section as it was built, or one that was renewed in year `start`."""
        passing = np.ones((len(self.years) - start, len(self.modes) + 1, 1))
        for clauses in self._clauses(start) if start else self._from_new:
            passing = passing * clauses.passing(correlation, len(self.modes))
        return passing
