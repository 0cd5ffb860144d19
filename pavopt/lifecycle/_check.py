"""The independent check: plain random simulation, with no smoothing and samples of its own.

Where a fit can stand in for the solver, the estimate has two levels. The fit counts the failures among all the
samples. Some more are solved both ways, and the mean difference corrects that count. So the estimate is unbiased
however poor the fit, and its interval holds the scatter of both levels.
"""

import itertools
import math
from functools import partial

import numpy as np
from scipy.special import log_ndtr

from pavopt._core.arrays import Array, slices
from pavopt._core.cache import Cache
from pavopt._core.errors import InputError
from pavopt._core.statistics import binomial_interval, generator, jackknife_error
from pavopt._core.threads import thread_count
from pavopt.lifecycle._costs import expected_claims, is_priced_by_job, risk_cost
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._engine import Chances, Engine, Query
from pavopt.lifecycle._warranty.claims import Claims
from pavopt.lifecycle._warranty.jobs import Jobs
from pavopt.lifecycle._warranty.spread import JOBS_AT_ONCE, by_lot
from pavopt.lifecycle._wear import Fidelity
from pavopt.lifecycle.analysis import NO_SURVIVORS, engine_of, queries
from pavopt.reliability.estimator import REPLICATES, jackknife_indices, random_points, simulate

_FEWEST_SURVIVORS = 30
_FAILURES = 1600  # to see at the target, which makes the tolerance a fifth of the chance of failure at most
_TOLERANCE = 8  # standard errors of a plain simulation. A plan that is just on target then all but never fails.
_KEPT = 2**20  # values: a block of samples and its tables, which all the queries share
_PATHS_AT_ONCE = 2**15
_UNSEEN = 3  # the rule of three: so many events may be expected where none was seen


def check_samples(target: float | None) -> int:
    return 2**17 if target is None else int(np.clip(2 ** np.ceil(np.log2(_FAILURES / (1 - target))), 2**18, 2**23))


def tolerance(target: float) -> float:
    """How far below the target the lower end of the check's interval may lie."""
    return float(f"{_TOLERANCE * math.sqrt(target * (1 - target) / check_samples(target)):.2g}")


def _exact_samples(exact: Engine, fitted: Engine, samples: int, rng: np.random.Generator) -> int:
    """Enough that the correction widens the interval by about a fifth. A pilot, which is not counted, tells."""
    u = random_points(rng, len(exact.vector), 1024)
    truth, guess = (engine.shared(u).min(axis=0)[engine.timeline.ends] <= 0 for engine in (exact, fitted))
    worst, differing = truth.mean(axis=1).max(), (truth != guess).sum(axis=1).max()
    allowed = max(1.3 * math.sqrt(worst * (1 - worst) / samples), 12 / samples)  # of the interval's half
    differing = (differing + math.sqrt(differing)) / u.shape[1]  # the pilot may have been lucky
    return 2 ** math.ceil(math.log2(max(4 * differing / allowed**2, _UNSEEN / allowed, samples / 32)))


def _counts(
    plans: Plans, asked: list[Query], samples: int, rng: np.random.Generator
) -> tuple[list[Engine], list[Array], int]:
    """For each query, its engine and its counts; and how many samples were solved exactly."""
    kept = _KEPT * thread_count()
    exact, fitted = (
        [engine_of(plans, query, fidelity=fidelity, cache=cache) for query in asked]
        for fidelity, cache in ((Fidelity(), Cache(kept)), (Fidelity("quadratic"), Cache(kept)))
    )
    if plans.life.structure is None:
        return exact, [np.tile([0, samples / REPLICATES], (REPLICATES, one.cases, 1)) for one in exact], samples
    may_fit = plans.life.road.is_worth_fitting and not plans.life.is_fixed
    if not may_fit or (few := _exact_samples(exact[0], fitted[0], samples, rng)) >= samples // 2:
        return exact, simulate(exact, samples, rng), samples
    counts, both = simulate(fitted, samples, rng), simulate([*exact, *fitted], few, rng)
    levels = zip(counts, both, both[len(asked) :], strict=False)
    return exact, [many + samples / few * (truth - guess) for many, truth, guess in levels], few


def _surface_chances(engines: list[Engine], samples: int, rng: np.random.Generator) -> list[Chances | None]:
    """For each engine, by simulated paths. The rows are all the replicates, and then all but each one."""
    if (law := engines[0].life.surface) is None:
        return [None] * len(engines)
    plans, size = engines[0].plans, samples // REPLICATES
    moments = [(engine.timeline.year, engine.period, engine.covered_years()) for engine in engines]
    failures = [np.zeros((2, REPLICATES, engine.cases)) for engine in engines]
    for replicates in slices(REPLICATES, _PATHS_AT_ONCE // size):
        copies = np.zeros(replicates.stop - replicates.start, int)  # of the plan, as each gets paths of its own
        drawn = law.draw(plans.take(copies).schedule(), size, rng)
        for (years, surface, in_cover), counts in zip(moments, failures, strict=True):
            counts[:, replicates] = drawn.failed(years[copies], surface[copies]), drawn.ever_failed(in_cover[copies])
    return [
        Chances(*(log_ndtr(jackknife_indices(np.stack([one, size - one], axis=-1)))[:, None] for one in counts))
        for counts in failures
    ]


def _interval(values: Array, unseen: float, ceiling: float = 1.0) -> tuple[float, float, float]:
    """The estimate and its 95% interval, from its value on all the replicates and then without each one."""
    whole, half = float(values[0]), float(jackknife_error(values)) if np.isfinite(values).all() else np.inf
    half = math.hypot(half, unseen)  # the replicates may all agree by chance
    return whole, max(whole - half, 0.0) if np.isfinite(whole) else 0.0, min(whole + half, ceiling)


def _risk_by_job(
    plans: Plans, hazards: Array, percentile: float | None, rng: np.random.Generator
) -> tuple[float, float, float]:
    """On jobs of its own. `hazards` are the simulation's, on all the replicates and then without each one."""
    life, points = plans.life, partial(random_points, rng, size=JOBS_AT_ONCE)
    fidelity = Fidelity("quadratic" if life.road.is_worth_fitting and not life.is_fixed else "")
    engine = partial(engine_of, plans, fidelity=fidelity, cache=Cache())
    first = Claims(Jobs(plans, engine, points), hazards[0], alike=False)
    if not np.isfinite(first.counts).all():
        return math.inf, 0.0, math.inf
    more = (Claims(Jobs(plans, engine, points), hazards[0], alike=False) for _ in itertools.count())
    expected, worth, _ = by_lot(itertools.chain([first], more), rng)
    if percentile:
        return worth.percentile(percentile)
    error = 1.96 * worth.std / math.sqrt(worth.jobs)
    if first.cover.renews or len(life.remedies) < len(life.modes):  # the simulated hazard does not count these
        return worth.mean, max(worth.mean - error, 0), worth.mean + error
    failures = expected_claims(life, hazards[:, -1], hazards[:, 0])
    return _interval(
        first.discount @ expected.sum(axis=1) * (failures + 1e-300) / (failures[0] + 1e-300), error, np.inf
    )


def check(
    plans: Plans, samples: int, seed: int, stream: int, measure: str, percentile: float | None = None
) -> dict[str, float]:
    """One plan's least reliability and chance of no failure, its mean if that is the `measure`, and its risk cost."""
    life, by_job = plans.life, bool(percentile) or is_priced_by_job(plans.life)
    asked = [*queries(life, measure, by_job), Query(first_failure=True)]
    engines, counts, solved = _counts(plans, asked, samples, generator(seed, 1, stream))
    surfaces = _surface_chances(engines, samples, generator(seed, 2, stream))
    road, *cover, whole_life = (
        engine.survival(jackknife_indices(own)[:, None], surface)
        for engine, own, surface in zip(engines, counts, surfaces, strict=True)
    )
    valid = round(counts[0][:, 0].sum())
    if not (entered := valid * np.exp(road.log_entry[0, 0])) >= _FEWEST_SURVIVORS:
        raise InputError(f"{NO_SURVIVORS}: {entered:.0f} of {samples:,} samples did.")
    trials = entered if road.log_lowest[0, 0].argmin() == 0 else valid
    unseen = _UNSEEN / (solved * trials / valid)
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
            risk = _risk_by_job(plans, claims.hazard_at_times[:, 0], percentile, generator(seed, 4, stream))
        else:
            by_replicate = risk_cost(life, claims.hazard_at_times, claims.hazard)[:, 0]
            risk = _interval(by_replicate, unseen * life.dearest_claim, np.inf)
        found |= dict(zip(("risk", "risk_low", "risk_high"), risk, strict=True))
    return found
