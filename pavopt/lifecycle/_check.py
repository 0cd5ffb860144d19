"""The independent check: each part of the road by plain random simulation, on samples of its own."""

import itertools
import math
from functools import partial

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.statistics import binomial_interval, generator, jackknife_error
from pavopt.lifecycle._costs import expected_claims, is_priced_by_job, risk_cost
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._intervals import Intervals, Query
from pavopt.lifecycle._peers import UNSEEN
from pavopt.lifecycle._structure.part import NO_SURVIVORS
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.jobs import Lot
from pavopt.lifecycle._warranty.spread import by_lot, jobs_at_once
from pavopt.lifecycle.analysis import Analysis, queries
from pavopt.reliability.estimator import random_points

_FEWEST_SURVIVORS = 30
_BATCHES_OF_JOBS = 8  # for the mean claim, whose interval is from the scatter between them
_FAILURES = 1600  # to see at the target, which makes the tolerance a fifth of the chance of failure at most
_TOLERANCE = 8  # standard errors of a plain simulation. A plan that is just on target then all but never fails.


def check_samples(target: float | None) -> int:
    return 2**17 if target is None else int(np.clip(2 ** np.ceil(np.log2(_FAILURES / (1 - target))), 2**18, 2**23))


def tolerance(target: float) -> float:
    """How far below the target the lower end of the check's interval may lie."""
    return float(f"{_TOLERANCE * math.sqrt(target * (1 - target) / check_samples(target)):.2g}")


def _interval(values: Array, unseen: float, ceiling: float = 1.0) -> tuple[float, float, float]:
    """The estimate and its 95% interval, from its value on all the replicates and then without each one."""
    whole, half = float(values[0]), float(jackknife_error(values)) if np.isfinite(values).all() else np.inf
    half = math.hypot(half, unseen)  # the replicates may all agree by chance
    return whole, max(whole - half, 0.0) if np.isfinite(whole) else 0.0, min(whole + half, ceiling)


def _risk_by_job(
    analysis: Analysis, plans: Plans, hazards: Array, percentile: float | None, rng: np.random.Generator
) -> tuple[float, float, float]:
    """On jobs of its own. `hazards` are the simulation's, on all the replicates and then without each one."""
    life = plans.life
    assert life.warranty
    is_of_whole_jobs = bool(percentile) or life.warranty.cap is not None
    points = partial(random_points, rng, size=jobs_at_once(life) // (1 if is_of_whole_jobs else 8))
    lots = (Lot(points, int(rng.integers(2**62))) for _ in itertools.count())
    drawn = analysis.jobs(plans, lots, is_check=True)
    every = (Claims(jobs, hazards[:1], alike=analysis.are_sections_independent) for jobs in drawn)
    batches = itertools.takewhile(lambda claims: np.isfinite(claims.counts).all(), every)
    wanted = 1 if is_of_whole_jobs else _BATCHES_OF_JOBS
    first = list(itertools.islice(batches, wanted))
    if len(first) < wanted:
        return math.inf, 0.0, math.inf
    if is_of_whole_jobs:
        found = by_lot(itertools.chain(first, batches), rng, percentile)
        if percentile:
            return found.worth.percentile(percentile)
        risk, error = float(first[0].discount @ found.expected.sum(axis=1)), found.worth.error
    else:
        risks = life.warranty.sections * np.array([(claims.counts * claims.worth).sum() for claims in first])
        without_each = (risks.sum() - risks) / (len(risks) - 1)
        risk, error = float(risks.mean()), float(jackknife_error(np.r_[risks.mean(), without_each]))
    if not life.terms.is_plain:  # the simulated hazard does not count these
        return risk, max(risk - error, 0), risk + error
    failures = expected_claims(life, hazards[:, -1], hazards[:, 0])
    return _interval(risk * (failures + 1e-300) / (failures[0] + 1e-300), error, np.inf)


def check(
    analysis: Analysis, plans: Plans, samples: int, stream: int, measure: str, percentile: float | None = None
) -> dict[str, float]:
    """One plan's least reliability and chance of no failure, its mean if that is the `measure`, and its risk cost."""
    life, by_job = plans.life, bool(percentile) or is_priced_by_job(plans.life)
    seed = analysis.estimator.seed
    whole_roads = (query._replace(modes=False) for query in queries(life, measure, by_job))
    asked = [Intervals(plans, query) for query in (*whole_roads, Query(first_failure=True))]
    parts = [part.simulated(asked, samples, generator(seed, part.stream, stream)) for part in analysis.parts]
    road, *cover, whole_life = (
        intervals.survival([part.chances[number] for part in parts]) for number, intervals in enumerate(asked)
    )
    valid = min(part.valid for part in parts)
    solved = min(part.solved for part in parts)
    if not (entered := valid * np.exp(road.log_entry[0, 0])) >= _FEWEST_SURVIVORS:
        raise InputError(f"{NO_SURVIVORS}: {entered:.0f} of {samples:,} samples did.")
    trials = entered if road.log_lowest[0, 0].argmin() == 0 else valid
    unseen = UNSEEN / (solved * trials / valid)
    minimum, low, high = _interval(road.minimum[:, 0], unseen * (solved < samples))
    binomial = binomial_interval(minimum * trials, trials)
    found = {"minimum": minimum, "low": min(low, float(binomial[0])), "high": max(high, float(binomial[1]))}
    found |= {"never_failed": min(float(np.exp(-whole_life.hazard[0, 0])), minimum)}
    found |= {"samples": samples, "exact_samples": solved, "excluded": 1 - valid / samples}
    if measure == "mean":
        found |= dict(zip(("mean", "mean_low", "mean_high"), _interval(road.mean[:, 0], unseen), strict=True))
    if life.warranty:
        claims = [road, *cover][-1]
        if by_job:
            risk = _risk_by_job(analysis, plans, claims.hazard_at_times[:, 0], percentile, generator(seed, 4, stream))
        else:
            by_replicate = risk_cost(life, claims.hazard_at_times, claims.hazard)[:, 0]
            risk = _interval(by_replicate, unseen * life.dearest_claim, np.inf)
        found |= dict(zip(("risk", "risk_low", "risk_high"), risk, strict=True))
    return found
