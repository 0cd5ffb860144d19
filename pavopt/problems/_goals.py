"""The goals. They differ only in their objectives and in which limit they require."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem
from scipy.special import ndtri, ndtri_exp

from pavopt._arrays import Array
from pavopt._errors import InputError, one_of
from pavopt.lifecycle import LifeCycle, Plan
from pavopt.lifecycle._analysis import MEASURES, Analysis, Outcome

FAILED = 1e30  # the objective and the violation of a plan on which the reliability method failed
_FARTHEST = 40.0


def search_samples(reliability: float | None) -> int:
    """Enough to see a few dozen failures at the target."""
    return int(np.clip(2 ** math.ceil(math.log2(64 / (1 - (reliability or 0)))), 4096, 2**20))


class PavementProblem(Problem):
    """A real vector with bounds, in the life cycle's units; `names` has each variable's path.

    `reliability` is a floor on the "minimum" or the "mean" of R(t). `budget` caps the planned spending,
    which is all but the warranty's risk. Estimates are smooth and repeatable. A plan on which the
    method fails is infeasible, and is counted in `failures`. Each evaluated individual also has
    its "cost" and "reliability".
    """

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
        self._check(life, reliability, budget)
        self.life, self.reliability, self.budget, self.measure = life, reliability, budget, measure
        self._analysis = Analysis(life, method, samples or search_samples(reliability), seed).smoothed()
        decisions = self._analysis.decisions
        self._prefers_batches = method.startswith("moments")  # a call then costs far more than a plan in it
        self.names, self.steps, self.failures = decisions.names, decisions.steps, 0
        floors = 0 if reliability is None else 1 if measure == "mean" else len(life.overlays) + 1
        super().__init__(
            n_var=len(self.names),
            n_obj=self._objective_count,
            n_ieq_constr=max(floors + (budget is not None), 1),  # at least one, to mark a failure
            xl=decisions.lower,
            xu=decisions.upper,
        )

    @classmethod
    def _check(cls, life: LifeCycle, reliability: float | None, budget: float | None) -> None:
        if reliability is not None and not 0 < reliability < 1:
            raise InputError(f"goal.reliability = {reliability} must lie strictly between 0 and 1.")
        if budget is not None and not 0 < budget < math.inf:
            raise InputError(f"goal.budget = {budget} must be positive.")
        given = {"goal.reliability": reliability, "goal.budget": budget, "warranty": life.warranty}
        if cls._requires and given[cls._requires] is None:
            raise InputError(f"{cls._requires} is missing, and this goal ({cls.__name__}) needs it.")

    def decode(self, x: ArrayLike) -> Plan:
        """The plan that one row stands for."""
        if x is None or np.size(x) != self.n_var:
            raise InputError(f"decode takes one row of {self.n_var} numbers. pymoo gives None if nothing is feasible.")
        decisions = self._analysis.decisions
        return decisions.plan(decisions.decode(x))

    def _outcome(self, X: ArrayLike) -> Outcome:
        plans = self._analysis.decisions.decode(X)
        if not (self._analysis.estimator.is_sampling and plans.chosen and plans.size > 1):
            return self._analysis.outcome(plans, self.measure)
        # Rounding and bounds make many of a population's plans the same, and each is dear to simulate.
        _, distinct, source = np.unique(list(plans.chosen.values()), axis=1, return_index=True, return_inverse=True)
        return Outcome(*(field[source.ravel()] for field in self._analysis.outcome(plans.take(distinct), self.measure)))

    @abstractmethod
    def _objectives(self, outcome: Outcome) -> list[Array]: ...

    def _values(self, outcome: Outcome) -> tuple[Array, Array]:
        """F and G."""
        limits = []
        if self.reliability is not None:
            # As indices, and one for each period, the constraints are nearly linear and have no corner.
            index = np.clip(ndtri_exp(outcome.log_reliability), -_FARTHEST, _FARTHEST)
            limits += list(ndtri(self.reliability) - index.T)
        if self.budget is not None:
            limits.append(outcome.spending / self.budget - 1)
        F, G = np.column_stack(self._objectives(outcome)), np.column_stack(limits or [np.full(len(outcome.risk), -1.0)])
        failed = np.isnan(outcome.total + outcome.reliability)
        self.failures += int(failed.sum())
        unusable = failed | np.isinf(F).any(axis=1)
        F[unusable] = G[unusable] = FAILED
        return F, G

    def _evaluate(self, X: Array, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        outcome = self._outcome(X)
        out["F"], out["G"] = self._values(outcome)
        out["cost"], out["reliability"] = outcome.total, outcome.reliability
        if isinstance(self, ReliabilityMaximization):
            # F is the largest of these. Knowing them lets a refiner follow the corner where two periods tie.
            out["F_parts"] = -np.exp(outcome.log_reliability)


class CostMinimization(PavementProblem):
    """The lowest total cost that keeps `reliability`."""

    _requires = "goal.reliability"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]


class ReliabilityMaximization(PavementProblem):
    """The highest reliability within `budget`. F is minus the reliability."""

    _requires = "goal.budget"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [-outcome.reliability]


class CostReliabilityTradeoff(PavementProblem):
    """Total cost against reliability. F is the cost and minus the reliability."""

    _objective_count = 2

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total, -outcome.reliability]


class WarrantyTotalCost(PavementProblem):
    """The lowest sum of construction, overlays, maintenance and the warranty's expected claims."""

    _requires = "warranty"

    def _objectives(self, outcome: Outcome) -> list[Array]:
        return [outcome.total]
