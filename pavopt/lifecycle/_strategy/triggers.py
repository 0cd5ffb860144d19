"""Triggers, on drawn roads. Every plan gets the same roads, so two plans differ by their rules and not by luck.

The road is inspected at the start of years 0, `every`, 2·`every` and so on. A treatment is due if any rating of its
trigger reads that value or worse, and its `when` holds on the readings. The last that is due is done `delay` years
later, if that is within the study. Nothing is ordered while works are waiting, nor under `min_gap` after the last.

R(t) is the chance that no true rating is at its limit, just before that year's works. The steps are in
`_kernels/triggers.h`.
"""

import functools
import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator
from pavopt._core.threads import in_chunks
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.drawing import score_pool
from pavopt.lifecycle._costs import OfActivities
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._parts import Inspection
from pavopt.lifecycle._strategy.menu import EVERY
from pavopt.lifecycle._strategy.prices import Prices, actions_of, inspection_costs
from pavopt.lifecycle._strategy.when import requirement_of
from pavopt.lifecycle.analysis import Analysis, Outcome

_ROADS_IN_A_CHUNK = 2**13


class Shares(NamedTuple):
    """Of the drawn roads. Each array is by plan first."""

    sound: Array  # (years + 1, ratings + 1): by rating, and last for them all
    never_failed: Array
    works: Array  # (years, treatments)
    last_overlay: Array  # the same shape
    means: Array  # (years + 1, ratings), if they were asked for

    def least(self) -> Array:
        """No rule can help year 0."""
        return np.asarray(self.sound[:, 1:, -1].min(axis=1))

    def mean(self) -> Array:
        return np.asarray(self.sound[:, 1:, -1].mean(axis=1))


class Paths(NamedTuple):
    """The first drawn roads of one plan."""

    ratings: Array  # (ratings, years + 1, roads)
    works: Array  # (years, roads): each treatment's number, or −1

    @classmethod
    def blank(cls, ratings: int, years: int, roads: int) -> "Paths":
        return cls(np.empty((ratings, years + 1, roads), np.float32), np.full((years, roads), -1, np.int8))


class Rules:
    """A life cycle's menu, as the kernel takes it. Only the `shown` ratings, and those that matter, are followed."""

    def __init__(self, life: LifeCycle, shown: Collection[str]) -> None:
        assert life.strategy and life.surface
        self.life = life
        self.strategy = life.strategy
        self.treatments = life.strategy.treatments
        self.inspection = life.inspection or Inspection()
        self.age = life.surface.present_age
        self.actions = actions_of(life)
        self.prices = Prices.of(life)

        requirements = [requirement_of(treatment, life) for treatment in self.treatments]
        needed = {*shown, *life.modes}
        for treatment, requirement in zip(self.treatments, requirements, strict=True):
            needed.update(treatment.trigger, requirement.used if requirement else ())
        self.ratings = [rating for rating in life.surface.on_menu(self.actions) if rating.name in needed]
        self.names = [rating.name for rating in self.ratings]

        # All the formulas' steps lie end to end, and the menu says where each treatment's are.
        variables = [*self.names, "age", "year"]
        steps = [when.steps_on(variables) if when else np.empty((0, 2)) for when in requirements]
        step_counts = np.array(list(map(len, steps)))
        first_steps = step_counts.cumsum() - step_counts
        min_ages = [treatment.min_age for treatment in self.treatments]
        self._steps = np.vstack([*steps, np.zeros(2)])  # never empty
        self._menu = np.column_stack([min_ages, first_steps, step_counts]).astype(float)

    def every(self, plans: Plans) -> Array:
        """(plans,): the years between inspections."""
        if EVERY in plans.chosen:
            return plans.chosen[EVERY].astype(np.int64)
        return np.full(plans.size, self.inspection.every, np.int64)

    def triggers(self, plans: Plans) -> dict[str, dict[str, Array]]:
        """By treatment and rating (plans,)."""
        return {
            treatment.name: {
                name: np.broadcast_to(plans.chosen.get(treatment._trigger_path(name), value), plans.size)  # type: ignore[arg-type]
                for name, value in treatment.trigger.items()
            }
            for treatment in self.treatments
        }

    def _thresholds(self, plans: Plans) -> Array:
        """(plans, treatments, ratings), or NaN."""
        thresholds = np.full((plans.size, len(self.treatments), len(self.ratings)), np.nan)
        for number, by_rating in enumerate(self.triggers(plans).values()):
            for name, values in by_rating.items():
                place = self.names.index(name)
                thresholds[:, number, place] = list(map(self.ratings[place].reached_at, values.tolist()))
        return thresholds

    def follow(
        self,
        plans: Plans,
        roads: int,
        seed: int,
        *,
        with_means: bool = False,
        is_fresh: bool = False,
        shared_score: float = 0.0,
        paths: Paths | None = None,
    ) -> Shares:
        """A check's roads are `is_fresh`. `shared_score` is that of the error in pace that all a law's roads share."""
        years, thresholds, every = self.life.years, self._thresholds(plans), self.every(plans)
        watched = [
            (rating, self.inspection.error.get(rating.name, np.nan), math.exp(shared_score * rating.shared_spread))
            for rating in self.ratings
        ]
        batches = math.ceil(roads / _ROADS_IN_A_CHUNK)
        failed = np.zeros((batches, plans.size, years + 1, len(watched) + 2), np.int64)
        works, last_overlay = np.zeros((2, batches, plans.size, years, len(self.treatments)), np.int64)
        sums = np.zeros((batches, plans.size, years + 1, len(watched)))

        def work(part: int, rows: slice) -> None:
            kernel.follow_triggers(
                ratings=watched,
                menu=self._menu,
                steps=self._steps,
                delay=int(self.inspection.delay),
                min_gap=self.strategy.min_gap,
                age=self.age,
                pool=None if is_fresh else score_pool(),
                seed=seed,
                first=part * _ROADS_IN_A_CHUNK,
                end=min((part + 1) * _ROADS_IN_A_CHUNK, roads),
                triggers=thresholds[rows],
                every=every[rows],
                failed=failed[part, rows],
                works=works[part, rows],
                last=last_overlay[part, rows],
                sums=sums[part, rows] if with_means or paths else None,
                paths=paths.ratings if paths else None,
                history=paths.works if paths else None,
            )

        if batches == 1:  # the threads share out the plans, and otherwise the roads
            in_chunks(functools.partial(work, 0), plans.size, _ROADS_IN_A_CHUNK // roads)
        else:
            in_chunks(lambda parts: work(parts.start, slice(None)), batches, 1)
        sound = 1 - failed.sum(axis=0) / roads
        return Shares(
            sound=sound[..., :-1],
            never_failed=sound[:, -1, -1],
            works=works.sum(axis=0) / roads,
            last_overlay=last_overlay.sum(axis=0) / roads,
            means=sums.sum(axis=0) / roads,
        )

    def costs(self, plans: Plans, shares: Shares) -> dict[str, Array]:
        """The means (plans,) of each part of the cost, and of the carbon."""
        costs = self.prices.totals(shares.works, shares.last_overlay)
        costs["inspection"] = inspection_costs(self.life, self.every(plans)).sum(axis=1)
        if self.life.activities:
            activities = OfActivities.of(plans)
            costs["activities"] = activities.cost
            costs["user"] += activities.user
            costs["carbon"] += activities.carbon
        return costs


class TriggerAnalysis(Analysis):
    """Its samples are drawn roads, whatever the method."""

    @property
    def is_sampled(self) -> bool:
        return True

    def rules(self, shown: Collection[str] = ()) -> Rules:
        return self.life._cache.made(("rules", frozenset(shown)), functools.partial(Rules, self.life, shown))

    def seed(self, stream: int = 0) -> int:
        return int(generator(self.estimator.seed, 6, stream).integers(2**62))

    def outcome(
        self, plans: Plans, measure: str = "minimum", percentile: float | None = None, extras: Collection[str] = ()
    ) -> Outcome:
        rated = [name for name in self.life.rating_ranges if name in extras]
        rules = self.rules(rated)
        shares = rules.follow(plans, self.estimator.samples, self.seed(), with_means=bool(rated))
        costs = rules.costs(plans, shares)
        figures = costs | {name: shares.means[..., rules.names.index(name)].mean(axis=1) for name in rated}
        figures["reliability_by_year"] = shares.sound[..., -1]
        figures["times_on_a_road"] = shares.works.sum(axis=1)
        with np.errstate(divide="ignore"):
            log_reliability = np.log(shares.mean() if measure == "mean" else shares.least())
        return Outcome(
            spending=costs["overlay"] + costs["maintenance"] + costs["inspection"] + costs.get("activities", 0),
            risk=np.zeros(plans.size),
            others=costs["user"] + costs["salvage"],
            log_reliability=log_reliability[:, None],
            extras=figures,
        )
