"""Reliability-based design of anything that has a cost and limit states."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem
from scipy.special import ndtr, ndtri

from pavopt._core.arrays import Array, slices
from pavopt._core.errors import InputError, brief, one_of
from pavopt._core.limits import MOST_SAMPLES
from pavopt.problems.goals import CLEAR, FAILED, FARTHEST, search_samples
from pavopt.reliability.designs import Correlation, Designs, Inputs, LimitState, arguments_of
from pavopt.reliability.estimator import METHODS, SPREAD_POINTS, Estimator, lower_spread, normal_points, random_points
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.quantities import Choice, ChosenMean, Quantity, check_not_scipy, choice_of

_AT_ONCE = 2**16  # samples of a check


class ReliabilityBasedDesign(Problem):
    """The lowest cost at which each limit state holds with `reliability`. It need not be of a road.

    F is the cost. G has a column for each limit state: the target's reliability index, less its own. For one that takes
    nothing random, it is minus its margin. A design on which the method fails gets huge values, and is counted in
    `failures`. `names` has the variables.

    Args:
        cost: It gets the chosen values that it names, as arrays with one for each design.
        limit_states: One function or several. Each gets the inputs that it names, as arrays, and fails at 0 or less.
        inputs: By name: a number, a distribution, a `Choice` or a `ChosenMean`.
        reliability: Of each limit state by itself, as a fraction.
        method: Any of a study's. FORM solves a whole generation at once.
        correlation: By pair of random inputs' names.
        samples: For a sampling method. By default 32,768, or more for a high reliability.
        seed: Of the samples.

    Examples:
        >>> import pavopt
        >>> from pavopt.uncertainty import normal
        >>> inputs = {"area": Choice(1, 10), "load": normal(100, 20)}
        >>> yields = [lambda area, load: 40 * area - load]
        >>> bar = ReliabilityBasedDesign(lambda area: area, yields, inputs, reliability=ndtr(3))
        >>> round(pavopt.solve(bar).design["area"], 3)
        4.0
    """

    kind = "min-cost"

    def __init__(
        self,
        cost: Callable[..., ArrayLike],
        limit_states: LimitState,
        inputs: Mapping[str, Quantity],
        *,
        reliability: float,
        method: str = "form",
        correlation: Correlation | None = None,
        samples: int | None = None,
        seed: int = 1,
    ) -> None:
        if not (isinstance(reliability, Real) and 0 < reliability < 1):
            raise InputError(f"reliability = {brief(reliability)} must lie strictly between 0 and 1.")
        for name, value in inputs.items():
            check_not_scipy(value, name)
            if not isinstance(value, Real | Distribution | Choice | ChosenMean):
                raise InputError(f"{name} = {brief(value)} must be a number, a distribution, a Choice or a ChosenMean.")
        self._choices: dict[str, Choice] = {
            name: choice for name, value in inputs.items() if (choice := choice_of(value))
        }
        if not self._choices:
            raise InputError("There is nothing to choose. Make an input a Choice or a ChosenMean.")
        if not any(isinstance(value, Distribution | ChosenMean) for value in inputs.values()):
            raise InputError("Nothing is random, so there is no reliability. Give an input a distribution.")
        self.cost: Callable[..., ArrayLike] = cost
        self.limit_states: list[Callable[..., Any]] = [limit_states] if callable(limit_states) else list(limit_states)
        self.reliability: float = reliability
        self.method: str = method
        self.samples: int | None = samples
        self.seed: int = seed
        self.failures: int = 0
        self.failure: str = ""  # why the method last failed
        self.names: list[str] = list(self._choices)
        self.steps: Array = np.array([choice.step or 0 for choice in self._choices.values()], dtype=float)
        self.prefers_batches = not self.is_sampled
        self._inputs: Inputs = Inputs(inputs, correlation)
        self._priced: list[str] = self._taken_by_cost()
        lower, upper = np.array([(choice.min, choice.last) for choice in self._choices.values()], dtype=float).T
        super().__init__(n_var=len(self.names), n_obj=1, n_ieq_constr=len(self.limit_states), xl=lower, xu=upper)
        next(self._inputs.batches(self.limit_states, self._chosen(lower)))  # a wrong name is refused at once

    def _taken_by_cost(self) -> list[str]:
        has_default, takes_all = arguments_of(self.cost)
        for name in has_default:
            if name not in self.names and not has_default[name]:
                raise InputError(f"The cost takes {name}, which is not chosen. It may take: {', '.join(self.names)}.")
        return [name for name in self.names if takes_all or name in has_default]

    @property
    def _estimator(self) -> Estimator:
        one_of("method", self.method, METHODS)
        samples = max(2**15, 4 * search_samples(self.reliability)) if self.samples is None else self.samples
        if samples not in range(100, MOST_SAMPLES + 1):
            raise InputError(f"samples = {samples} must be a whole number from 100 to {MOST_SAMPLES:,}.")
        return Estimator(self.method, int(samples), self.seed, scatter=1.0)

    @property
    def is_sampled(self) -> bool:
        return self._estimator.is_sampling

    def _chosen(self, X: ArrayLike) -> dict[str, Array]:
        """Within the bounds, and on the steps."""
        if X is None or np.shape(X)[-1:] != (self.n_var,):
            raise InputError(f"A design is a row of {self.n_var} numbers. pymoo gives None if nothing is feasible.")
        columns = np.clip(np.atleast_2d(np.asarray(X, dtype=float)), self.xl, self.xu).T
        return {name: choice.snap(x) for (name, choice), x in zip(self._choices.items(), columns, strict=True)}

    def decode(self, x: ArrayLike) -> dict[str, float]:
        """The design that one row stands for, by name."""
        return {name: values.item() for name, values in self._chosen(x).items()}

    def _costs(self, chosen: Mapping[str, Array], size: int) -> Array:
        try:
            costs = np.asarray(self.cost(**{name: chosen[name].copy() for name in self._priced}), dtype=float)
            return np.broadcast_to(costs, size).copy()
        except (TypeError, ValueError) as error:
            raise InputError(f"The cost gets arrays, and must give one number for each design. ({error})") from error

    def _indices(self, states: Designs) -> Array:
        """(designs, limit states)"""
        estimator, is_certain = self._estimator, states.is_certain
        margins = states.at_the_medians() if is_certain.any() else None
        if estimator.is_sampling:  # the count is smoothed over a share of each margin's own scatter
            spreads = lower_spread(states.shared(normal_points(len(states.vector), SPREAD_POINTS)))
            states.scales = np.where(np.isfinite(spreads) & (spreads > 0), spreads, 1e-9)
        beta, reason = estimator.indices_by_mode(states)
        if margins is not None:  # its index would be infinite on both sides, and give a refiner no slope
            beta[is_certain] = ndtri(self.reliability) + margins[is_certain] - CLEAR
        if np.isnan(beta).any():
            self.failure = reason
        return np.asarray(beta.T)

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        chosen = self._chosen(X)
        batches = list(self._inputs.batches(self.limit_states, chosen))
        beta = np.vstack(list(map(self._indices, batches)))
        is_certain = batches[0].is_certain
        F = self._costs(chosen, len(X))
        G = ndtri(self.reliability) - np.where(is_certain, beta, beta.clip(-FARTHEST, FARTHEST))
        reliability = np.where(is_certain, G <= 0, ndtr(beta))
        has_failed = np.isnan(G).any(axis=1) | ~np.isfinite(F)
        self.failures += int(has_failed.sum())
        F[has_failed] = G[has_failed] = FAILED
        out |= {"X": np.column_stack(list(chosen.values())), "F": F, "G": G, "reliability": reliability}

    def simulated(self, x: ArrayLike, samples: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """On plain random samples: how many of them hold, and how many have a margin. The whole system comes last."""
        [states] = self._inputs.batches(self.limit_states, self._chosen(x))
        held, valid = np.zeros((2, states.modes + 1), int)
        for block in slices(samples, _AT_ONCE):
            margins = states.shared(random_points(rng, len(states.vector), block.stop - block.start))[:, 0]
            margins = np.vstack([margins, margins.min(axis=0)])
            held += (margins > 0).sum(axis=1)
            valid += (~np.isnan(margins)).sum(axis=1)
        return held, valid
