"""The methods as functions of a user's limit state."""

import functools
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import ConvergenceError, InputError, one_of
from pavopt._core.limits import MOST_EXCLUDED
from pavopt._core.statistics import generator
from pavopt.reliability._curvature import FORMULAS, TOO_CURVED, second_order
from pavopt.reliability._design_points import NO_DESIGN_POINT, DesignPoints, find
from pavopt.reliability._importance import count_around, every_centre
from pavopt.reliability._moments import NOT_FINITE, by_moments
from pavopt.reliability._points import SAMPLINGS
from pavopt.reliability._results import DesignPointResult, MomentResult, SampleResult, Sensitivity
from pavopt.reliability._sampling import REPLICATES, Counter, Tally, block_size, count
from pavopt.reliability._sensitivity import elasticities, measures
from pavopt.reliability._series import with_system
from pavopt.reliability._user_states import Functions, LimitState
from pavopt.uncertainty import RandomVector

Parameters = Mapping[str, ArrayLike] | None


def _require(states: Functions, beta: Array, reason: str) -> None:
    """Raise if any index is missing. The error's `partial` has the modes' indices, NaN where they failed."""
    by_mode = beta.reshape(-1, states.cases)[: states.modes]
    if (is_missing := np.isnan(by_mode)).any():
        raise ConvergenceError(
            f"{reason}{states.place(int(is_missing.any(axis=0).argmax()))}.", tuple(map(states.shaped, by_mode))
        )


def _sample_result(states: Functions, tally: Tally, scheme: str) -> SampleResult:
    pf, (low, high) = np.minimum(tally.pf, 1), tally.interval(scheme)
    return SampleResult(
        pf=states.shaped(pf),
        beta=states.shaped(-ndtri(pf)),
        evaluations=states.evaluations,
        low=states.shaped(low),
        high=states.shaped(high),
        samples=tally.samples,
        excluded=states.shaped(tally.excluded),
    )


def _simulate(
    states: Functions, counter: Counter, scheme: str, samples: int, seed: int | None, precision: float | None
) -> SampleResult:
    if not (2 <= samples <= 1e12 and samples == int(samples)):
        raise InputError(f"samples must be a whole number from 2 to 1e12, not {samples}.")
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"precision is a share of pf between 0 and 1, such as 0.05, not {precision}.")
    draw, rng = SAMPLINGS.get(scheme, SAMPLINGS["crude"]), generator(seed)
    size = block_size(int(min(samples, 2**15) if precision else samples), scheme)
    tally, precise, next_look = Tally(states.cases), False, 1 if scheme == "crude" else REPLICATES
    for block in slices(int(samples), size):
        u = draw(rng, len(states.vector), block.stop - block.start)
        tally.add(counter(u), u.shape[1])
        if precision and (tally.blocks >= next_look or block.stop == samples) and tally.valid.all():
            # Few looks: stopping at the first lucky moment would bias the interval.
            low, high = tally.interval(scheme)
            precise, next_look = bool((high - low <= 2 * precision * tally.pf).all()), int(1.5 * tally.blocks) + 1
            if precise:
                break
    if share := tally.excluded.max():
        message = (
            f"The limit state is NaN at {100 * share:.3g}% of the samples{states.place(int(tally.excluded.argmax()))}"
        )
        if share > MOST_EXCLUDED:
            raise ConvergenceError(f"{message}. If a variable must stay positive, make it lognormal.")
        warnings.warn(f"{message}; they are left out, as neither safe nor failed.", RuntimeWarning, stacklevel=3)
    result = _sample_result(states, tally, scheme)
    if precision and not precise:
        raise ConvergenceError(f"{samples:,} samples did not reach a precision of {precision}. Allow more.", result)
    return result


def monte_carlo(
    g: LimitState,
    variables: RandomVector,
    samples: int = 1_000_000,
    seed: int | None = None,
    *,
    sampling: str = "crude",
    precision: float | None = None,
    parameters: Parameters = None,
) -> SampleResult:
    """Simulate, in blocks of bounded memory.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below; or a list of them, in series.
        variables: Its random inputs, in whatever units it takes.
        samples: The most to draw.
        seed: Of the samples. By default they differ from call to call.
        sampling: "crude", "antithetic", "latin-hypercube", "systematic" or "sobol".
        precision: If given, the run stops once half the 95% interval is within this share of the chance of failure.
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.
    """
    one_of("sampling", sampling, SAMPLINGS)
    states = Functions(g, variables, parameters)
    return _simulate(states, functools.partial(count, states), sampling, samples, seed, precision)


def _design_points(states: Functions) -> DesignPoints:
    points = find(states, second_look=True)
    _require(states, points.beta, NO_DESIGN_POINT)
    return points


def importance_sampling(
    g: LimitState,
    variables: RandomVector,
    samples: int = 100_000,
    seed: int | None = None,
    *,
    precision: float | None = None,
    parameters: Parameters = None,
) -> SampleResult:
    """Simulate around every design point that a search from all sides finds. Suits rare failures.

    Where there is none, as at a corner or a jump, the centres are found adaptively.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below; or a list of them, in series.
        variables: Its random inputs, in whatever units it takes.
        samples: The most to draw.
        seed: Of the samples. By default they differ from call to call.
        precision: If given, the run stops once half the 95% interval is within this share of the chance of failure.
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.
    """
    states = Functions(g, variables, parameters)
    centres = every_centre(states, find(states, second_look=True))
    return _simulate(states, functools.partial(count_around, states, centres), "importance", samples, seed, precision)


def _from_design_points(states: Functions, points: DesignPoints, beta: Array) -> DesignPointResult:
    modes = beta.reshape(states.modes, -1)
    system = with_system(modes, points.alpha.reshape(states.modes, states.cases, -1))[-1]
    weakest = modes.argmin(axis=0) * states.cases + np.arange(states.cases)
    return DesignPointResult(
        pf=states.shaped(ndtr(-system)),
        beta=states.shaped(system),
        evaluations=states.evaluations,
        design_point=states.named(states.vector.from_normal(points.u[weakest].T).T),
        alpha=states.named(points.alpha[weakest]),
        mode_betas=tuple(map(states.shaped, modes)),
    )


def form(g: LimitState, variables: RandomVector, *, parameters: Parameters = None) -> DesignPointResult:
    """The first-order reliability method. β is negative when the median point already fails.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below; or a list of them, in series.
        variables: Its random inputs, in whatever units it takes.
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.

    Examples:
        >>> from pavopt.uncertainty import normal
        >>> round(form(lambda r, s: r - s, RandomVector({"r": normal(300, 30), "s": normal(200, 40)})).beta, 6)
        2.0
    """
    states = Functions(g, variables, parameters)
    points = _design_points(states)
    return _from_design_points(states, points, points.beta)


def sorm(
    g: LimitState, variables: RandomVector, *, formula: str = "breitung", parameters: Parameters = None
) -> DesignPointResult:
    """The second-order reliability method.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below; or a list of them, in series.
        variables: Its random inputs, in whatever units it takes.
        formula: "breitung", "hohenbichler" or "tvedt".
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.
    """
    one_of("formula", formula, FORMULAS)
    states = Functions(g, variables, parameters)
    points = _design_points(states)
    beta = second_order(states, points, formula)
    _require(states, beta, TOO_CURVED)
    return _from_design_points(states, points, beta)


def moments(
    g: LimitState, variables: RandomVector, order: int = 4, *, points: int = 5, parameters: Parameters = None
) -> MomentResult:
    """The method of moments.

    It takes g to be a sum of terms in one variable each, so write g as log capacity minus log demand.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below; or a list of them, in series.
        variables: Its random inputs, in whatever units it takes.
        order: How many moments: 2, 3 or 4.
        points: For each variable: 5 or 7.
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.
    """
    if order not in (2, 3, 4) or points not in (5, 7):
        raise InputError(f"order must be 2, 3 or 4 and points 5 or 7, not {order} and {points}.")
    states = Functions(g, variables, parameters)
    if not all(np.isfinite(one.mean) for one in variables.marginals.values()):
        raise InputError("The method of moments needs every variable to have a finite mean.")
    beta, found = by_moments(states, order, points)
    _require(states, beta, NOT_FINITE)
    flat = "The limit state does not change when one variable at a time leaves its mean. Use a sampling method"
    _require(states, np.where(found[1] > 0, beta[:-1], np.nan), flat)
    weakest = found[:, beta[:-1].argmin(axis=0), np.arange(states.cases)]
    pf, index = states.shaped(ndtr(-beta[-1])), states.shaped(beta[-1])
    return MomentResult(pf, index, states.evaluations, *map(states.shaped, weakest))


def sensitivity(g: LimitState, variables: RandomVector, *, parameters: Parameters = None) -> Sensitivity:
    """How the first-order index of one limit state depends on each variable.

    Args:
        g: The limit state, which takes arrays by name and fails at 0 or below.
        variables: Its random inputs, in whatever units it takes.
        parameters: Its other inputs, by name. Arrays here are a batch of designs, and the result takes their shape.
    """
    states = Functions(g, variables, parameters)
    if states.modes > 1:
        raise InputError("Sensitivities belong to one limit state: ask for each mode of a system in turn.")
    points = _design_points(states)
    found = measures(states, points)
    found["elasticity"] = elasticities(variables, found["to_mean"], points.beta)
    return Sensitivity(states.shaped(points.beta), **{name: states.named(values) for name, values in found.items()})
