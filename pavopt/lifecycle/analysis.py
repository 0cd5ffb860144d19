"""One life cycle under one reliability method, for batches of plans."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError, InputError, one_of
from pavopt._core.limits import MOST_SAMPLES
from pavopt.lifecycle._costs import beyond_budget, claim_times, cover_years, risk_cost, spending
from pavopt.lifecycle._decisions import Decisions, Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._margins import MARGINS_AT_ONCE, POINTS_AT_ONCE, Margins
from pavopt.lifecycle._reuse import SharedPeriods
from pavopt.lifecycle._sampler import Sampler, random_vector, sampler_of, scales_with_mean
from pavopt.lifecycle._timeline import Survival, Timeline
from pavopt.reliability.estimator import METHODS, Estimator
from pavopt.uncertainty import RandomVector

MEASURES = ("minimum", "mean")

NO_SURVIVORS = "traffic.carried: hardly any pavement like this one would have survived so much traffic"


class Outcome(NamedTuple):
    """What a goal needs to know about each plan (..., plans); NaN where the method failed."""

    spending: Array  # what a budget caps
    risk: Array
    others: Array  # users' costs, less the credit for remaining life
    log_reliability: Array  # (..., plans, k): ln of each value whose least is the measure

    @property
    def total(self) -> Array:
        return self.spending + self.risk + self.others

    @property
    def reliability(self) -> Array:
        return np.exp(self.log_reliability.min(axis=-1))


def outcome_from(plans: Plans, measure: str, survival: Callable[..., Survival]) -> Outcome:
    """`survival` is called as `Analysis.survival` is, but without the plans."""
    life = plans.life
    remembers = life.model.has_memory and life.overlays
    own_cover = bool(life.warranty and (life.warranty.esals or cover_years(life) < life.years or remembers))
    road = survival(() if own_cover else claim_times(life), average=measure == "mean")
    covered = survival(claim_times(life), covered=True) if own_cover else road
    risk = risk_cost(life, covered) if life.warranty else np.zeros_like(road.hazard)
    with np.errstate(divide="ignore"):
        log_reliability = np.log(road.mean)[..., None] if measure == "mean" else road.log_lowest
    return Outcome(
        np.asarray(sum(spending(plans).values())),
        risk,
        sum(beyond_budget(plans).values(), np.zeros(plans.size)),
        log_reliability,
    )


def timeline_for(plans: Plans, times: ArrayLike, average: bool, covered: bool) -> Timeline:
    return Timeline(plans, cover_years(plans.life) if covered else plans.life.years, times, average=average)


class Analysis:
    def __init__(self, life: LifeCycle, method: str, samples: int, seed: int) -> None:
        one_of("reliability.method", method, METHODS)
        if not (100 <= samples <= MOST_SAMPLES and samples == int(samples)):
            raise InputError(f"reliability.samples = {samples} must be a whole number from 100 to {MOST_SAMPLES:,}.")
        self.life, self.decisions, self.estimator = life, Decisions(life), Estimator(method, int(samples), seed)
        self.truncate = self.estimator.uses_design_points
        self.common = random_vector(life, None, truncate=self.truncate) if scales_with_mean(life) else None
        self.rough = False
        self.failure = ""  # why the method last failed
        # Where the model is cheap and the points are few, looking a period up takes longer than working it out.
        self.reuse = SharedPeriods() if self.estimator.is_sampling or life.model.has_memory else None

    def of(self, life: LifeCycle) -> "Analysis":
        """Another life cycle under the very same estimator, so that differences between them are not noise."""
        other = Analysis(life, self.estimator.method, self.estimator.samples, self.estimator.seed)
        other.estimator = self.estimator
        return other

    def smoothed(self) -> "Analysis":
        """The same, with a smooth step in place of the count of failures."""
        estimator, smooth = self.estimator, self.of(self.life)
        middle = sampler_of(self.decisions.middle())
        if estimator.is_sampling or not len(middle.vector):
            smooth.estimator = dataclasses.replace(estimator, width=estimator.smoothing_width(Margins(middle)))
        return smooth

    def sketched(self, blur: float) -> "Analysis":
        """For ranking plans only: with the model at its quickest, and smoothed `blur` times as widely."""
        sketch = self.of(self.life)
        sketch.estimator, sketch.rough = (
            dataclasses.replace(self.estimator, width=blur * self.estimator.width),
            self.is_sampled,
        )
        return sketch

    def _samplers(self, plans: Plans, times: ArrayLike, average: bool, covered: bool) -> Iterator[Sampler]:
        stretches = (
            timeline_for(plans.take(slice(1)), times, average, covered).span.size
            if plans.size > (1 if self.reuse else 32)
            else 1
        )
        points = min(self.estimator.samples, POINTS_AT_ONCE) if self.estimator.is_sampling else 32
        cases = MARGINS_AT_ONCE // (points * max(len(self.life.model.modes), 2))
        for rows in slices(plans.size, 1 if self.common is None else cases // stretches):
            part = plans.take(rows)
            timeline = timeline_for(part, times, average, covered)
            if self.common is None:
                yield dataclasses.replace(sampler_of(part, timeline, truncate=self.truncate), rough=self.rough)
            else:
                yield Sampler(part, timeline, self.common, scaled=True, rough=self.rough)

    def survival(
        self, plans: Plans, times: ArrayLike = (), *, average: bool = False, covered: bool = False, modes: bool = False
    ) -> Survival:
        """The system's survival, after each mode's if asked. `covered` limits it to what the warranty covers."""
        parts = []
        for sampler in self._samplers(plans, times, average, covered):
            cover, apart = (
                self.life.warranty if covered else None,
                self.estimator.uses_design_points or not self.estimator.is_sampling,
            )
            beta, reason = self.estimator.indices(Margins(sampler, cover, self.reuse, apart=apart))
            beta = beta.reshape(-1, *sampler.timeline.span.shape)[0 if modes else -1 :]
            if (failed := np.argwhere(np.isnan(beta))).size:
                _, plan, stretch = failed[0]
                year = (sampler.timeline.of_stretches(sampler.timeline.start) + sampler.timeline.span)[plan, stretch]
                self.failure = f'reliability.method = "{self.estimator.method}" failed at year {year:.3g}: {reason}.'
            parts.append(sampler.timeline.survival(beta))
            if np.isinf(parts[-1].log_entry).any():
                self.failure = f"{NO_SURVIVORS}."
        return parts[0] if len(parts) == 1 else Survival(*(np.concatenate(f, axis=1) for f in zip(*parts, strict=True)))

    def sure_survival(self, plans: Plans, times: ArrayLike = (), **options: bool) -> Survival:
        """As `survival`, but a failure of the method is an error."""
        found = self.survival(plans, times, **options)
        if any(np.isnan(field).any() for field in found):
            raise (InputError if self.failure.startswith(NO_SURVIVORS) else ConvergenceError)(self.failure)
        return found

    def outcome(self, plans: Plans, measure: str = "minimum") -> Outcome:
        found = outcome_from(plans, measure, partial(self.survival, plans))
        return Outcome(found.spending, found.risk[0], found.others, found.log_reliability[0])

    def outcome_of_rows(self, X: ArrayLike, measure: str) -> Outcome:
        plans = self.decisions.decode(X)
        if not (self.estimator.is_sampling and plans.chosen and plans.size > 1):
            return self.outcome(plans, measure)
        # Rounding and bounds make many of a population's plans the same, and each is dear to simulate.
        _, distinct, source = np.unique(list(plans.chosen.values()), axis=1, return_index=True, return_inverse=True)
        return Outcome(*(field[source.ravel()] for field in self.outcome(plans.take(distinct), measure)))

    def least_margins(self, X: ArrayLike) -> Array:
        """With nothing random: the margin (plans, periods) of each period's weakest mode and segment."""
        plans = self.decisions.decode(X)
        timeline = Timeline(plans, self.life.years)
        margins = Margins(Sampler(plans, timeline, RandomVector({}), scaled=True), reuse=self.reuse).shared(
            np.empty((0, 1))
        )
        ends = margins.min(axis=0).reshape(timeline.span.shape)[:, timeline.ends]
        ends = np.where(timeline.memory & (timeline.length == 0), np.inf, ends)
        return np.where(timeline.period[..., None] == np.arange(timeline.periods), ends[..., None], np.inf).min(axis=1)

    @property
    def is_sampled(self) -> bool:
        return self.estimator.is_sampling
