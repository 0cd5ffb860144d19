"""The independent check: plain random simulation, with no smoothing and points of its own."""

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.statistics import binomial_interval, generator, student
from pavopt.lifecycle._decisions import Plans
from pavopt.lifecycle._margins import Margins
from pavopt.lifecycle._sampler import sampler_of
from pavopt.lifecycle._timeline import Survival
from pavopt.lifecycle.analysis import NO_SURVIVORS, outcome_from, timeline_for
from pavopt.reliability.estimator import Simulation

_FEWEST_SURVIVORS = 30


def check_samples(target: float | None) -> int:
    """Enough to see a few hundred failures at the target."""
    return int(np.clip(2 ** np.ceil(np.log2(400 / (1 - (target or 0)))), 2**17, 2**23))


def _jackknife(values: Array, ceiling: float = np.inf) -> tuple[float, float, float]:
    """The estimate and its 95% interval, from its value on all the blocks and then without each one."""
    whole, parts = float(values[0]), values[1:]
    half = student(len(parts)) * np.sqrt(len(parts) - 1) * parts.std() if np.isfinite(values).all() else np.inf
    return whole, max(whole - half, 0.0) if np.isfinite(whole) else 0.0, min(whole + half, ceiling)


def simulate(plans: Plans, samples: int, seed: int, *, measure: str = "minimum", attempt: int = 0) -> dict[str, float]:
    """The least reliability of one plan, its mean if that is the `measure`, and its warranty's risk cost."""
    life, runs = plans.life, []

    def survival(times: ArrayLike, *, average: bool = False, covered: bool = False) -> Survival:
        timeline = timeline_for(plans, times, average, covered)
        states = Margins(sampler_of(plans, timeline), life.warranty if covered else None)
        found = Simulation.of(states, samples, generator(seed, 1, attempt))
        if timeline.conditional and found.safe[-1] < _FEWEST_SURVIVORS:
            raise InputError(f"{NO_SURVIVORS}: {found.safe[-1]:.0f} of {samples:,} samples did.")
        runs.append((timeline.survival(found.beta[:, None]), found.valid))
        return runs[-1][0]

    outcome = outcome_from(plans, measure, survival)
    road, valid = runs[0]
    minimum, low, high = _jackknife(road.minimum[:, 0], 1.0)
    # With few failures the blocks may all agree; the binomial interval still holds.
    trials = valid * (np.exp(road.log_entry[0, 0]) if road.log_lowest[0, 0].argmin() == 0 else 1)
    exact = binomial_interval(minimum * trials, trials)
    check = {"minimum": minimum, "low": min(low, float(exact[0])), "high": max(high, float(exact[1]))}
    check |= {"samples": samples, "excluded": float(1 - valid / samples)}
    if measure == "mean":
        mean, low, high = _jackknife(road.mean[:, 0], 1.0)
        check |= {"mean": mean, "mean_low": min(low, max(mean - 3 / valid, 0)), "mean_high": high}
    if life.warranty:
        check |= dict(zip(("risk", "risk_low", "risk_high"), _jackknife(outcome.risk[:, 0]), strict=True))
    return check
