"""A law of condition of your own gets every goal. This one is a Markov chain on five grades, with made-up figures."""

from dataclasses import dataclass

import numpy as np

import pavopt
from pavopt.lifecycle import Costs, LifeCycle, Overlay
from pavopt.models import Choice, Law, Schedule
from pavopt.problems import CostMinimization

STAYS = np.array([0.85, 0.8, 0.75, 0.7, 1.0])  # each grade's chance of lasting a year; the last has failed
YEARLY = np.diag(STAYS) + np.diag(1 - STAYS[:-1], k=1)
AFTER_OVERLAY = np.array([0, 0, 0, 1, 2])  # a poor road shows through
FAILED = 4


@dataclass(frozen=True)
class Grades(Law):
    now: int

    def shares(self, schedule: Schedule, plan: int, year: float, *, mends: bool) -> np.ndarray:
        """The chance of each grade in that year. Unless an overlay `mends` it, a failed road stays failed."""
        leaves = AFTER_OVERLAY if mends else np.r_[AFTER_OVERLAY[:FAILED], FAILED]
        shares, date = np.eye(5)[self.now], 0
        for laid, _ in schedule.works(plan, before=year):
            shares = shares @ np.linalg.matrix_power(YEARLY, int(laid) - date) @ np.eye(5)[leaves]
            date = int(laid)
        return shares @ np.linalg.matrix_power(YEARLY, int(year) - date)

    def chances(self, schedule: Schedule, years: np.ndarray, *, mends: bool) -> np.ndarray:
        chances = np.empty(years.shape)
        for (plan, column), year in np.ndenumerate(years):
            chances[plan, column] = 1 - self.shares(schedule, plan, year, mends=mends)[FAILED]
        return chances

    def sound(self, schedule: Schedule, years: np.ndarray) -> np.ndarray:
        return self.chances(schedule, years, mends=True)

    def never_failed(self, schedule: Schedule, years: np.ndarray) -> np.ndarray:
        return self.chances(schedule, years, mends=False)

    def draw(self, schedule: Schedule, years: np.ndarray, samples: int, rng: np.random.Generator) -> np.ndarray:
        overlaid = [int(year) for year, _ in schedule.works(0)]
        grades, has_failed = np.full(samples, self.now), []
        for year in range(int(years[-1]) + 1):
            has_failed.append(grades == FAILED)
            if year in overlaid:
                grades = AFTER_OVERLAY[grades]
            grades = grades + (rng.random(samples) > STAYS[grades])
        return np.array(has_failed)[years.astype(int)]


overlays = [Overlay(Choice(0, 19, step=1), fixed_cost=100_000)] * 2
life = LifeCycle(Grades(now=1), years=20, overlays=overlays, costs=Costs(discount_rate=0.04))
best = pavopt.solve(CostMinimization(life, reliability=0.8))
years = " and ".join(f"{overlay['year']:.0f}" for overlay in best.overlays)
print(f"Overlay in years {years}, for {best.cost['total']:,.0f}.")
print(f"The least reliability is {best.reliability['minimum']:.3f}, and the check gives {best.check['minimum']:.3f}.")
