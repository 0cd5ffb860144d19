"""A structure's part in the check: plain random simulation, with no smoothing.

Where a fit can stand in for the solver, the estimate has two levels. The fit counts the failures among all the
samples. Some more are solved both ways, and the mean difference corrects that count. So the estimate is unbiased
however poor the fit, and its interval holds the scatter of both levels.
"""

import math
from collections.abc import Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.cache import Cache
from pavopt._core.threads import thread_count
from pavopt.lifecycle._intervals import Intervals
from pavopt.lifecycle._peers import UNSEEN, Simulated
from pavopt.lifecycle._structure.engine import Engine
from pavopt.lifecycle._structure.engines import engine_for
from pavopt.lifecycle._structure.wear import Fidelity
from pavopt.reliability.estimator import jackknife_indices, random_points, simulate

_KEPT = 2**20  # values: a block of samples and its tables, which all the queries share


def _exact_samples(exact: Engine, fitted: Engine, samples: int, rng: np.random.Generator) -> int:
    """Enough that the correction widens the interval by about a fifth. A pilot, which is not counted, tells."""
    u = random_points(rng, len(exact.vector), 1024)
    truth, guess = (engine.shared(u).min(axis=0)[engine.timeline.ends] <= 0 for engine in (exact, fitted))
    worst, differing = truth.mean(axis=1).max(), (truth != guess).sum(axis=1).max()
    allowed = max(1.3 * math.sqrt(worst * (1 - worst) / samples), 12 / samples)  # of the interval's half
    differing = (differing + math.sqrt(differing)) / u.shape[1]  # the pilot may have been lucky
    return 2 ** math.ceil(math.log2(max(4 * differing / allowed**2, UNSEEN / allowed, samples / 32)))


def _engines(asked: Sequence[Intervals], fidelity: Fidelity) -> list[Engine]:
    cache = Cache(_KEPT * thread_count())
    return [engine_for(intervals, fidelity=fidelity, cache=cache) for intervals in asked]


def _counts(exact: list[Engine], samples: int, rng: np.random.Generator, may_fit: bool) -> tuple[list[Array], int]:
    """Each engine's counts, and how many samples were solved exactly."""
    fitted = _engines([engine.intervals for engine in exact], Fidelity("quadratic"))
    few = _exact_samples(exact[0], fitted[0], samples, rng) if may_fit else samples
    if few >= samples // 2:
        return simulate(exact, samples, rng), samples
    counts = simulate(fitted, samples, rng)
    both = simulate([*exact, *fitted], few, rng)
    levels = zip(counts, both, both[len(exact) :], strict=False)
    return [many + samples / few * (truth - guess) for many, truth, guess in levels], few


def simulated(asked: Sequence[Intervals], samples: int, rng: np.random.Generator, *, may_fit: bool) -> Simulated:
    engines = _engines(asked, Fidelity())
    counts, solved = _counts(engines, samples, rng, may_fit)
    chances = [engine.chances(jackknife_indices(own)[:, None]) for engine, own in zip(engines, counts, strict=True)]
    return Simulated(chances, round(counts[0][:, 0].sum()), solved)
