"""A surface's modes as a warranty's trials, unless the kernel steps them."""

import functools
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt.condition.law import Law
from pavopt.condition.treatments import Schedule
from pavopt.lifecycle._warranty.jobs import Clauses, Jobs

_LEVELS = ndtr(np.linspace(-3.2, 3.2, 65))  # of the year in which a job's covered ESALs run out


class SurfaceClauses:
    def __init__(self, jobs: Jobs, law: Law) -> None:
        self.jobs, self.law = jobs, law
        modes = jobs.modes - (len(jobs.life.modes) - len(law.modes))  # a surface's come last
        self.places = np.setdiff1d(np.flatnonzero(modes >= 0), list(jobs.stepped)).astype(int)
        self.modes = modes[self.places]

    @functools.cached_property
    def _covered_years(self) -> tuple[Array, Array]:
        """Up to when each inspection looks (levels, inspections), and the level of each job's traffic."""
        jobs, cover = self.jobs, self.jobs.life.warranty
        if not (cover and cover.esals):
            return jobs.years[None], np.zeros(1, int)
        ends = jobs.cover_end
        levels = np.unique(np.quantile(ends, _LEVELS))
        years = np.r_[jobs.years[:-1], np.inf] if cover.ends == "traffic" else jobs.years
        return np.minimum(years, levels[:, None]), np.searchsorted((levels[1:] + levels[:-1]) / 2, ends)

    def _renewed(self, start: int) -> tuple[Schedule, int]:
        """The plan from a renewal on, which is an overlay in its year 0; and the number of the draw it replaces."""
        planned = self.jobs.plans.schedule()
        so_far, later = planned.only(planned.years < start), planned.only(planned.years >= start)
        renewal = self.law.renewal(so_far)
        schedule = Schedule.of(
            np.c_[0, later.years - start],
            np.c_[len(planned.treatments), later.treatment],
            [*planned.treatments, renewal],
            np.c_[renewal.millimetres, later.millimetres],
        )
        return schedule, int(so_far.may_renew.sum())

    def __call__(self, start: int) -> Iterator[Clauses]:
        if not len(self.places):
            return
        schedule, replaced = self._renewed(start) if start else (self.jobs.plans.schedule(), 0)
        years, level = self._covered_years
        years = years[:, start:] - start
        by_surface, loadings = self.law.limits(schedule, np.maximum(years, 0).reshape(1, -1))
        if start and len(by_surface) > 1:  # the failed surface is covered at once
            by_surface = by_surface[1:]
        by_surface = by_surface[:, self.modes].reshape(-1, len(self.modes), *years.shape)
        by_surface = np.where(years > 0, by_surface, np.inf)
        for limits, u in zip(by_surface, self.jobs.surface_scores[replaced:], strict=False):
            if (limits < np.inf).any():
                limits = np.pad(limits.swapaxes(1, 2), [(0, 0), (1, 0), (0, 0)], constant_values=np.inf)[..., level]
                scores = loadings[:, None] * u[0] + np.sqrt(1 - loadings[:, None] ** 2) * u[1:]
                yield Clauses(self.places, limits, scores[self.modes, None], loadings[self.modes])
