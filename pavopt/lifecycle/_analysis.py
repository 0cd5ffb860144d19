"""One life cycle under one reliability method, for batches of plans."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pavopt._arrays import Array, slices
from pavopt._errors import ConvergenceError, InputError, one_of
from pavopt.lifecycle._costs import claim_times, cover_years, risk_cost, spending
from pavopt.lifecycle._decisions import Decisions, Plans
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._margins import Margins
from pavopt.lifecycle._sampler import Sampler, random_vector, sampler_of, scales_with_mean
from pavopt.lifecycle._timeline import Survival, Timeline
from pavopt.reliability._estimator import METHODS, Estimator

MEASURES = ("minimum", "mean")
MOST_SAMPLES = 10**9
NO_SURVIVORS = "traffic.carried: hardly any pavement like this one would have survived so much traffic"


class Outcome(NamedTuple):
    """What a goal needs to know about each plan (..., plans); NaN where the method failed."""

    spending: Array
    risk: Array
    log_reliability: Array  # (..., plans, k): ln of each value whose least is the measure

    @property
    def total(self) -> Array:
        return self.spending + self.risk

    @property
    def reliability(self) -> Array:
        return np.exp(self.log_reliability.min(axis=-1))


def outcome_from(plans: Plans, measure: str, survival: Callable[..., Survival]) -> Outcome:
    """`survival` is called as `Analysis.survival` is, but without the plans."""
    life = plans.life
    own_cover = bool(life.warranty and (life.warranty.esals or cover_years(life) < life.years))
    road = survival(() if own_cover else claim_times(life), average=measure == "mean")
    covered = survival(claim_times(life), covered=True) if own_cover else road
    risk = risk_cost(life, covered) if life.warranty else np.zeros_like(road.hazard)
    with np.errstate(divide="ignore"):
        log_reliability = np.log(road.mean)[..., None] if measure == "mean" else road.log_period_ends
    return Outcome(np.asarray(sum(spending(plans).values())), risk, log_reliability)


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
        self.failure = ""  # why the method last failed
        only_actions = all(path.startswith(("overlay.", "maintenance.")) for path in self.decisions.choices)
        self.as_built: dict[bytes, Array] | None = {} if only_actions and self.estimator.is_sampling else None

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"as_built": None if self.as_built is None else {}}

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

    def _samplers(self, plans: Plans, times: ArrayLike, average: bool, covered: bool) -> Iterator[Sampler]:
        stretches = timeline_for(plans.take(slice(1)), times, average, covered).span.size if plans.size > 32 else 1
        size = 1 if self.common is None else (2**10 if self.estimator.is_sampling else 2**15) // stretches
        for rows in slices(plans.size, size):
            part = plans.take(rows)
            timeline = timeline_for(part, times, average, covered)
            if self.common is None:
                yield sampler_of(part, timeline, truncate=self.truncate)
            else:
                yield Sampler(part, timeline, self.common, scaled=True)

    def survival(
        self, plans: Plans, times: ArrayLike = (), *, average: bool = False, covered: bool = False, modes: bool = False
    ) -> Survival:
        """The system's survival, after each mode's if asked. `covered` limits it to what the warranty covers."""
        parts = []
        for sampler in self._samplers(plans, times, average, covered):
            beta, reason = self.estimator.indices(
                Margins(sampler, self.life.warranty if covered else None, self.as_built)
            )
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
        return Outcome(found.spending, found.risk[0], found.log_reliability[0])
