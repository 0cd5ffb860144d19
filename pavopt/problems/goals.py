"""The goals. They differ only in their objectives and in which limit they require."""

import copy
import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem
from scipy.special import ndtri, ndtri_exp

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.limits import ROUNDING
from pavopt.lifecycle import LifeCycle, Plan
from pavopt.lifecycle.analysis import MEASURES, Analysis, Outcome
from pavopt.lifecycle.appraisal import Appraisal

FAILED = 1e30  # the objective and the violation of a plan on which the reliability method failed
_FARTHEST = 40.0
_CLEAR = 1e-9  # a margin of exactly 0 is a failure


def search_samples(reliability: float | None) -> int:
    """Enough to see a few dozen failures at the target."""
    return int(np.clip(2 ** math.ceil(math.log2(64 / (1 - (reliability or 0)))), 4096, 2**20))


class PavementProblem(Problem):
    """A real vector with bounds, in the life cycle's units; `names` has each variable's path.

    `reliability` is a floor on the "minimum" or the "mean" of R(t). `budget` caps the planned spending,
    which is all but the warranty's risk. Estimates are smooth and repeatable. A plan on which the
    method fails gets huge values, and is counted in `failures`. An evaluated individual's X is its
    plan, on the steps and with the overlays in order. It also has its "cost" and "reliability".
    """

    kind: ClassVar[str]
    _objective_count: ClassVar[int] = 1
    _requires: ClassVar[str | None] = None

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
    ) -> None:
        one_of("goal.measure", measure, MEASURES)
        self.check_goal(life, reliability, budget)
        self.life, self.reliability, self.budget, self.measure = life, reliability, budget, measure
        self.method, self.samples, self.seed = method, samples, seed
        self._analysis = Analysis(life, method, samples or search_samples(reliability), seed).smoothed()
        decisions = self._analysis.decisions
        self.prefers_batches = method.startswith("moments")  # a call then costs far more than a plan in it
        self.spread_out, self.gathered, self.repaired = decisions.spread_out, decisions.gathered, decisions.repaired
        self.names, self.steps, self.failures = decisions.names, decisions.steps, 0
        self._has_floor = reliability is not None or self._requires == "goal.reliability"
        floors = self._has_floor * (1 if measure == "mean" and not life.is_certain else len(life.overlays) + 1)
        self._own_constraints = floors + (budget is not None)
        Problem.__init__(
            self,
            n_var=len(self.names),
            n_obj=self._objective_count,
            n_ieq_constr=self._own_constraints,
            xl=decisions.lower,
            xu=decisions.upper,
        )

    @classmethod
    def check_goal(cls, life: LifeCycle, reliability: float | None, budget: float | None) -> None:
        if reliability is not None and not 0 < reliability < 1:
            raise InputError(f"goal.reliability = {reliability} must lie strictly between 0 and 1.")
        if budget is not None and not 0 < budget < math.inf:
            raise InputError(f"goal.budget = {budget} must be positive.")
        given = {
            "goal.reliability": reliability or life.is_certain or None,
            "goal.budget": budget,
            "warranty": life.warranty,
        }
        if cls._requires and given[cls._requires] is None:
            raise InputError(f"{cls._requires} is missing, and this goal ({cls.__name__}) needs it.")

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
        return Appraisal.of_row(self._analysis, x)

    @property
    def goal(self) -> dict[str, Any]:
        """As a study's table has it."""
        limits = {"reliability": self.reliability, "budget": self.budget}
        return {"kind": self.kind} | {key: value for key, value in limits.items() if value} | {"measure": self.measure}

    @property
    def is_sampled(self) -> bool:
        return self._analysis.is_sampled

    def variant(self, **changes: Any) -> Self:
        """This problem with other arguments. A subclass keeps its own attributes, objectives and constraints."""
        names = ("life", "reliability", "budget", "measure", "method", "samples", "seed")
        other = copy.copy(self)
        PavementProblem.__init__(other, **{name: getattr(self, name) for name in names} | changes)
        other.n_ieq_constr += self.n_ieq_constr - self._own_constraints
        other.n_obj, other.n_eq_constr, other.xl, other.xu = self.n_obj, self.n_eq_constr, self.xl, self.xu
        return other

    def sketch(self, samples: int, *, stepped: bool = True) -> Self:
        """A quick, rough variant for sifting many plans. Unless `stepped`, its sizes may take any value."""
        other = self.variant(samples=samples, life=self.life if stepped else self.life.without_steps())
        other._analysis = other._analysis.sketched(
            3 if samples < 2048 else 1
        )  # few samples need a wider step to give a slope
        return other

    @property
    def estimated(self) -> Array:
        """Which constraints rest on samples."""
        floors = self._own_constraints - (self.budget is not None)
        return (np.arange(self.n_ieq_constr) < floors) & self.is_sampled & (not self.life.is_certain)

    def lagrangian(self, x: Array, multipliers: Array | None, **changes: Any) -> float:
        """At `x`, with other arguments but the very same estimator, so that differences are not noise."""
        other = self.variant(**changes)
        other._analysis = self._analysis.of(other.life)
        F, G = other.evaluate(np.atleast_2d(x), return_values_of=["F", "G"])
        return float(F.item() + (0 if multipliers is None else multipliers @ G[0]))

    @abstractmethod
    def _objectives(self, outcome: Outcome) -> list[Array]: ...

    def _values(self, outcome: Outcome, margins: Array | None) -> tuple[Array, Array]:
        """F and G."""
        limits = []
        if margins is not None and self._has_floor:
            limits += list(_CLEAR - np.clip(margins, -_FARTHEST, _FARTHEST).T)
        elif self.reliability is not None:
            # As indices, and one for each period, the constraints are nearly linear and have no corner.
            index = np.clip(ndtri_exp(outcome.log_reliability), -_FARTHEST, _FARTHEST)
            limits += list(ndtri(self.reliability) - index.T)
        if self.budget is not None:
            limits.append(outcome.spending / self.budget - (1 + ROUNDING))
        F, G = np.column_stack(self._objectives(outcome)), np.reshape(limits, (len(limits), len(outcome.risk))).T
        failed = np.isnan(outcome.total + outcome.reliability)
        self.failures += int(failed.sum())
        unusable = failed | np.isinf(F).any(axis=1)
        F[unusable] = G[unusable] = FAILED
        return F, G

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        outcome = self._analysis.outcome_of_rows(X, self.measure)
        margins = self._analysis.least_margins(X) if self.life.is_certain else None
        out["F"], out["G"] = self._values(outcome, margins)
        out["X"], out["cost"] = (
            self.repaired(X),
            outcome.total,
        )  # so that an individual's X is its plan
        out["reliability"] = outcome.reliability if margins is None else 1.0 * (margins > 0).all(axis=1)
        if isinstance(self, ReliabilityMaximization):
            # F is the largest of these. Knowing them lets a refiner follow the corner where two periods tie.
            out["F_parts"] = -np.exp(outcome.log_reliability)


class CostMinimization(PavementProblem):
    """The lowest total cost that keeps `reliability`, or with nothing random that meets the model's criteria."""

    kind = "min-cost"
    _requires = "goal.reliability"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]


class ReliabilityMaximization(PavementProblem):
    """The highest reliability within `budget`. F is minus the reliability."""

    kind = "max-reliability"
    _requires = "goal.budget"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [-outcome.reliability]


class CostReliabilityTradeoff(PavementProblem):
    """Total cost against reliability. F is the cost and minus the reliability."""

    kind = "tradeoff"
    _objective_count = 2

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total, -outcome.reliability]


class WarrantyTotalCost(PavementProblem):
    """The lowest sum of construction, overlays, maintenance and the warranty's expected claims."""

    kind = "min-total-cost"
    _requires = "warranty"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]


PROBLEMS: dict[str, type[PavementProblem]] = {
    one.kind: one for one in (CostMinimization, ReliabilityMaximization, CostReliabilityTradeoff, WarrantyTotalCost)
}
