"""The goals. They differ only in their objectives and in which limit they require."""

import copy
import dataclasses
import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem
from scipy.special import ndtri, ndtri_exp

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.limits import ROUNDING
from pavopt.lifecycle import LifeCycle, Plan
from pavopt.lifecycle.analysis import MEASURES, Decisions, Fidelity, Outcome, is_priced_by_job
from pavopt.lifecycle.appraisal import Appraisal
from pavopt.lifecycle.planning import analysis_of, appraisal_of, decisions_of
from pavopt.problems._objectives import USUAL as USUAL
from pavopt.problems._objectives import check_names, extras_for, signs_of, values_of
from pavopt.reliability.estimator import Estimator

FAILED = 1e30  # the objective and the violation of a plan on which the reliability method failed
_ARGUMENTS = ("life", "reliability", "budget", "measure", "method", "samples", "seed", "percentile")
_DETAILS = {"reliability_by_year", "times_on_a_road"}  # for a strategy's own search
FARTHEST = 40.0
_DRAWN_DIFFERENCE, _TRIGGER_DIFFERENCE = 4e-3, 2e-2
BREACH = 100.0  # the violation of a work that breaks its `when`, which outweighs any want of reliability
CLEAR = 1e-9  # a margin of exactly 0 is a failure


def search_samples(reliability: float | None) -> int:
    """Enough to see a few dozen failures at the target."""
    return int(np.clip(2 ** math.ceil(math.log2(64 / (1 - (reliability or 0)))), 4096, 2**20))


class PavementProblem(Problem):
    """A life cycle's choices as a real vector with bounds, in its units; `names` has each variable's path.

    Estimates are smooth and repeatable. A plan on which the method fails gets huge values, and is counted in
    `failures`. An evaluated individual's X is its plan, on the steps and with the overlays in order. It also has its
    "cost" and "reliability".

    Args:
        life: The road, with what is left to choose.
        reliability: A floor on the measure, as a fraction.
        budget: A cap on the present value of the planned spending, which is all but the warranty's risk.
        measure: The "minimum" of R(t), or its "mean" over time.
        method: The reliability method, named as in a study.
        samples: For a sampling method. By default 4,096, or more for a high floor.
        seed: Of the samples.
        percentile: For `WarrantyTotalCost`: count this one of the claims' present value, such as 0.95, not their mean.
        objectives: For `CostReliabilityTradeoff`: what it weighs.
    """

    kind: ClassVar[str]
    objectives: tuple[str, ...] = ()  # a trade-off's
    _requires: ClassVar[str | None] = None
    percentile: float | None = None  # for a checkpoint that was stored without one

    def __init__(
        self,
        life: LifeCycle,
        *,
        reliability: float | None = None,
        budget: float | None = None,
        measure: str = "minimum",
        method: str = "sobol",
        samples: int | None = None,
        seed: int = 1,
        percentile: float | None = None,
        objectives: Sequence[str] | None = None,
    ) -> None:
        self.check_objectives(objectives, life, reliability)
        self.objectives = tuple(objectives or self.objectives)
        one_of("goal.measure", measure, MEASURES)
        self.check_goal(life, reliability, budget)
        self.check_percentile(percentile)
        self.life, self.reliability, self.budget, self.measure = life, reliability, budget, measure
        self.method, self.samples, self.seed, self.percentile = method, samples, seed, percentile
        self._analysis = analysis_of(life, Estimator(method, self._search_samples, seed)).smoothed()
        self._cost_only = False
        self._set_up(decisions_of(life))

    def _set_up(self, decisions: Decisions) -> None:
        self._decisions, self.names, self.steps, self.failures = decisions, decisions.names, decisions.steps, 0
        self.spread_out, self.gathered, self.repaired = decisions.spread_out, decisions.gathered, decisions.repaired
        # Where a call costs far more than a plan in it.
        self.prefers_batches = self.method.startswith("moments") or not self.needs_method
        self._floors = 0
        life = self.life
        # With nothing random, a trade-off that leaves reliability out still needs a road that meets the criteria.
        leaves_it_out = bool(self.objectives) and "reliability" not in self.objectives
        if self.reliability is not None or self._requires == "goal.reliability" or (life.is_certain and leaves_it_out):
            self._floors = 1 if self.measure == "mean" and not life.is_certain else len(life.overlays) + 1
        has_rules = bool(life.strategy and life.strategy.has_rules and not life.has_triggers)
        self.goal_constraints = self._floors + (self.budget is not None) + has_rules  # a subclass's own come after them
        sizes = {"n_var": len(self.names), "n_obj": len(self.objectives) or 1, "n_ieq_constr": self.goal_constraints}
        Problem.__init__(self, **sizes, xl=decisions.lower.copy(), xu=decisions.upper.copy())

    @classmethod
    def check_goal(cls, life: LifeCycle, reliability: float | None, budget: float | None) -> None:
        if reliability is not None and not 0 < reliability < 1:
            raise InputError(f"goal.reliability = {reliability} must lie strictly between 0 and 1.")
        if budget is not None and not 0 < budget < math.inf:
            raise InputError(f"goal.budget = {budget} must be positive.")
        if not life.modes:
            raise InputError("This goal needs something that can fail, and no rating has a limit. Give one a limit.")
        given = {
            "goal.reliability": reliability or life.is_certain or None,
            "goal.budget": budget,
            "warranty": life.warranty,
        }
        if cls._requires and given[cls._requires] is None:
            raise InputError(f"{cls._requires} is missing, and this goal ({cls.__name__}) needs it.")

    @classmethod
    def check_percentile(cls, percentile: float | None) -> None:
        if percentile is None:
            return
        if cls._requires != "warranty":
            raise InputError('goal.percentile is only for goal.kind = "min-total-cost" (WarrantyTotalCost).')
        if not 0.5 <= percentile <= 0.999:
            raise InputError(f"goal.percentile = {percentile} must be a fraction from 0.5 to 0.999, such as 0.95.")

    @classmethod
    def check_objectives(cls, objectives: Sequence[str] | None, life: LifeCycle, reliability: float | None) -> None:
        if objectives is None:
            return
        if not cls.objectives:
            raise InputError('goal.objectives is only for goal.kind = "tradeoff".')
        check_names(objectives, life, reliability)

    @property
    def _search_samples(self) -> int:
        return self.samples or search_samples(max(self.reliability or 0, self.percentile or 0))

    def evaluate(self, X: Any, *args: Any, return_values_of: Any = None, **kwargs: Any) -> Any:
        """F and G, unless others are asked for. With no limit to keep, G has no columns."""
        wanted = return_values_of or ["F", "G", *["H"] * bool(self.n_eq_constr)]
        return super().evaluate(X, *args, return_values_of=wanted, **kwargs)

    def decode(self, x: ArrayLike) -> Plan:
        """The plan that one row stands for."""
        if x is None or np.size(x) != self.n_var:
            raise InputError(f"decode takes one row of {self.n_var} numbers. pymoo gives None if nothing is feasible.")
        return self.appraisal(x).plan

    def appraisal(self, x: ArrayLike) -> Appraisal:
        return appraisal_of(self._analysis, self._decisions.decode(x), self.percentile)

    @property
    def goal(self) -> dict[str, Any]:
        """As a study's table has it."""
        terms: dict[str, Any] = {"reliability": self.reliability, "budget": self.budget, "percentile": self.percentile}
        if self.objectives != USUAL:
            terms["objectives"] = list(self.objectives)
        return {"kind": self.kind} | {key: value for key, value in terms.items() if value} | {"measure": self.measure}

    @property
    def is_sampled(self) -> bool:
        return self._analysis.is_sampled

    @property
    def needs_method(self) -> bool:
        """False for a surface alone, whose reliability is an integral that costs next to nothing."""
        return self._analysis.needs_method

    @property
    def least_difference(self) -> float:
        """In the unit box. What is drawn by lot moves in small steps, and a narrower one would miss them."""
        if self.life.has_triggers:
            return _TRIGGER_DIFFERENCE
        return _DRAWN_DIFFERENCE if self.percentile or is_priced_by_job(self.life) else 0.0

    @property
    def is_fitted(self) -> bool:
        return bool(self._analysis.fidelity.fit)

    def variant(self, *, fit: Literal["", "additive", "quadratic"] | None = None, **changes: Any) -> Self:
        """This problem with other arguments. A subclass keeps its own attributes, objectives, constraints and bounds.

        `fit` is what stands in for the layered solver, where anything can.
        """
        other, before = copy.copy(self), self._analysis
        for name in changes:
            one_of("variant's argument", name, _ARGUMENTS)
            setattr(other, name, changes[name])
        one_of("goal.measure", other.measure, MEASURES)
        other.check_goal(other.life, other.reliability, other.budget)
        other.check_percentile(other.percentile)
        scatter = 0.0 if changes.keys() & {"method", "seed"} else before.estimator.scatter
        estimator = Estimator(other.method, other._search_samples, other.seed, scatter)
        fidelity = before.fidelity if fit is None else before.fidelity._replace(fit=fit)
        other._analysis = analysis_of(other.life, estimator, fidelity).smoothed()
        bounds = [np.broadcast_to(bound, self.n_var) for bound in (self.xl, self.xu)]
        other._set_up(decisions_of(other.life, bounds if other.life.choices == self.life.choices else None))
        other.n_ieq_constr += self.n_ieq_constr - self.goal_constraints
        other.n_obj, other.n_eq_constr = self.n_obj, self.n_eq_constr
        return other

    def low_fidelity(self, samples: int, *, stepped: bool = True) -> Self:
        """A quick, rough variant for ranking many plans. Unless `stepped`, its sizes may take any value."""
        other, few = (
            self.variant(samples=samples, life=self.life if stepped else self.life.without_steps()),
            samples < 2048,
        )
        estimator, (fit, _) = other._analysis.estimator, other._analysis.fidelity
        # Few samples need a wider step to give a slope.
        estimator = dataclasses.replace(estimator, scatter=estimator.scatter * (3 if few else 1))
        other._analysis = analysis_of(other.life, estimator, Fidelity("additive" if fit and few else fit, rough=True))
        return other

    sketch = low_fidelity  # its name in release 0.2

    def cheapest(self, reliability: float) -> Self:
        """This problem, with all its constraints, but seeking the lowest cost that keeps `reliability`."""
        other = self.variant(reliability=reliability)
        other._cost_only = True
        return other

    @property
    def estimated(self) -> Array:
        """Which constraints rest on samples."""
        return (np.arange(self.n_ieq_constr) < self._floors) & self.is_sampled & (not self.life.is_certain)

    def lagrangian(self, x: Array, multipliers: Array | None, **changes: Any) -> float:
        """At `x`, with other arguments but the very same estimator, so that differences are not noise."""
        other = self.variant(**changes)
        F, G = other.evaluate(np.atleast_2d(x), return_values_of=["F", "G"])
        return float(F.item() + (0 if multipliers is None else multipliers @ G[0]))

    @abstractmethod
    def _objectives(self, outcome: Outcome) -> list[Array]: ...

    def _values(self, outcome: Outcome, margins: Array | None) -> tuple[Array, Array]:
        """F and G."""
        limits = []
        if self.reliability is not None and not self.life.is_certain:
            # As indices, and one for each period, the constraints are nearly linear and have no corner.
            index = np.clip(ndtri_exp(outcome.log_reliability), -FARTHEST, FARTHEST)
            limits += list(ndtri(self.reliability) - index.T)
        if margins is not None and self._floors:
            least = margins.min(axis=1, keepdims=True) if self._floors == 1 else margins
            short = CLEAR - np.clip(least, -FARTHEST, FARTHEST).T
            limits = list(np.maximum(limits, short) if limits else short)
        if self.budget is not None:
            limits.append(outcome.spending / self.budget - (1 + ROUNDING))
        if outcome.breaches is not None:
            limits.append(BREACH * (outcome.breaches - 0.5))
        objectives = [outcome.total] if self._cost_only else self._objectives(outcome)
        F, G = np.column_stack(objectives), np.reshape(limits, (len(limits), len(outcome.risk))).T
        failed = np.isnan(outcome.total + outcome.reliability)
        self.failures += int(failed.sum())
        unusable = failed | np.isinf(F).any(axis=1)
        F[unusable] = G[unusable] = FAILED
        return F, G

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["X"] = self.repaired(X)  # so that an individual's X is its plan
        plans = self._decisions.plans(out["X"])
        details = _DETAILS & out.keys()
        extras = extras_for(self.objectives) | details
        outcome = self._analysis.outcome(plans, self.measure, self.percentile, extras)
        margins = self._analysis.least_margins(plans)
        out["F"], out["G"] = self._values(outcome, margins)
        out["cost"] = outcome.total
        if "period_reliability" in out:
            out["period_reliability"] = np.exp(outcome.log_reliability)
        out |= {name: outcome.extras[name] for name in details}
        stands = 1.0 if margins is None else 1.0 * (margins > 0).all(axis=1)
        out["reliability"] = stands if self.life.is_certain else stands * outcome.reliability
        if isinstance(self, ReliabilityMaximization) and not self._cost_only:
            # F is the largest of these. Knowing them lets a refiner follow the corner where two periods tie.
            out["F_parts"] = -np.exp(outcome.log_reliability)


class CostMinimization(PavementProblem):
    """The lowest total cost that keeps `reliability`, or with nothing random that meets the model's criteria.

    F is the expected present value, for the whole quantity.

    Args:
        life: The road, with what is left to choose. X has those choices, in its units.
        reliability: The floor to keep, as a fraction. It is needed unless nothing is random.
        budget: A cap on the present value of the planned spending, for the whole quantity. Claims and users' costs are
            not under it.
        measure: What counts as the reliability: the "minimum" of R(t), or its "mean" over time.
        method: How reliability is computed, as in a study: "sobol", "form" and so on.
        samples: For a sampling method. By default 4,096, or more for a high floor.
        seed: Of the samples.
        percentile: Only `WarrantyTotalCost` takes one.
        objectives: Only `CostReliabilityTradeoff` takes them.

    Examples:
        >>> import pavopt
        >>> from pavopt.lifecycle import Calibration, Traffic
        >>> from pavopt.models import AashtoFlexible, Choice
        >>> road = AashtoFlexible(5000, 1.9, Choice(2, 8, step=0.1), unit_cost=25_000)
        >>> life = LifeCycle(road, 20, Traffic(250_000), calibration=Calibration(error_std=0.35))
        >>> pavopt.solve(CostMinimization(life, reliability=0.95)).design
        {'pavement.structural_number': 5.0}
    """

    kind = "min-cost"
    _requires = "goal.reliability"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]


class ReliabilityMaximization(PavementProblem):
    """The highest reliability within `budget`. F is minus the reliability.

    Args:
        life: The road, with what is left to choose. X has those choices, in its units.
        reliability: A floor on that measure, as a fraction.
        budget: The most to spend on the planned works, as a present value for the whole quantity. It must be given.
        measure: What counts as the reliability: the "minimum" of R(t), or its "mean" over time.
        method: The reliability method, named as in a study: "sobol", "form" and so on.
        samples: For a sampling method; 4,096 by default.
        seed: Of the samples.
        percentile: Not for this problem.
        objectives: Not for this problem either.
    """

    kind = "max-reliability"
    _requires = "goal.budget"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [-outcome.reliability]


class CostReliabilityTradeoff(PavementProblem):
    """Total cost against reliability, or any two or more `objectives`. F has each, negated where more is better.

    Give it to any pymoo algorithm for several objectives, or to `pavopt.solve`, whose result has the `front` and its
    knee. Costs are present values for the whole quantity.

    Args:
        life: The road. Its choices are the columns of X, in its units.
        reliability: A floor on the measure for every plan of the front, as a fraction.
        budget: A cap on the present value of the planned spending, for the whole quantity. Claims and users' costs are
            not under it.
        measure: What counts as the reliability: the "minimum" of R(t), or its "mean" over time.
        method: The reliability method, named as in a study: "sobol", "form" and so on.
        samples: For a sampling method. By default 4,096, or more for a high floor.
        seed: Of the samples, which every plan shares.
        percentile: Only `WarrantyTotalCost` takes one.
        objectives: Two or more of: "cost", the total; "agency" and "user", its two parts; "carbon"; "reliability"; and
            any rating's name, for its mean over the years. By default, cost and reliability.
    """

    kind = "tradeoff"
    objectives: tuple[str, ...] = USUAL

    def named(self, f: ArrayLike) -> dict[str, float]:
        """One row of F by name, with its signs put back. A subclass's further objectives are numbered.

        Args:
            f: The row, as pymoo has it.
        """
        values, count = np.array(f, dtype=float), len(self.objectives)
        values[:count] *= signs_of(self.objectives, self.life)
        further = [f"objective_{place + 1}" for place in range(count, len(values))]
        return dict(zip([*self.objectives, *further], values.tolist(), strict=True))

    def _objectives(self, outcome: Outcome) -> list[Array]:
        signs = signs_of(self.objectives, self.life)
        return [sign * values_of(name, outcome) for sign, name in zip(signs, self.objectives, strict=True)]


class WarrantyTotalCost(PavementProblem):
    """The lowest sum of construction, overlays, maintenance and the claims: their mean, or a `percentile`.

    Args:
        life: The road, with its `warranty` and its choices.
        reliability: If given, a floor on the measure, as a fraction.
        budget: A cap on the present value of the planned spending, for the whole quantity. Claims and users' costs are
            not under it.
        measure: What counts as the reliability: the "minimum" of R(t), or its "mean" over time.
        method: How the chance of failure is computed, named as in a study.
        samples: For a sampling method. By default 4,096, or more for a high floor.
        seed: Of the samples.
        percentile: Count this one of the claims' present value, such as 0.95, and not their mean.
        objectives: Only `CostReliabilityTradeoff` takes them.
    """

    kind = "min-total-cost"
    _requires = "warranty"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]


PROBLEMS: dict[str, type[PavementProblem]] = {
    one.kind: one for one in (CostMinimization, ReliabilityMaximization, CostReliabilityTradeoff, WarrantyTotalCost)
}
