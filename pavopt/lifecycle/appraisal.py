"""All that there is to say about one plan."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import ConvergenceError
from pavopt.lifecycle import _ledger as ledger
from pavopt.lifecycle._assumptions import assumptions
from pavopt.lifecycle._check import check
from pavopt.lifecycle._check import check_samples as check_samples
from pavopt.lifecycle._check import tolerance as tolerance
from pavopt.lifecycle._costs import INSTANT, annual_cost, beyond_budget, carbon, payments, spending
from pavopt.lifecycle._decisions import Decisions, Plan, Plans
from pavopt.lifecycle._demand import total_esals
from pavopt.lifecycle._intervals import Query
from pavopt.lifecycle._life import LifeCycle
from pavopt.lifecycle._samples import mean_values
from pavopt.lifecycle._structure.at_means import axle_damage
from pavopt.lifecycle._warnings import warnings_of, ways_out
from pavopt.lifecycle._warranty.advice import claim_warnings
from pavopt.lifecycle._warranty.pricing import priced
from pavopt.lifecycle.analysis import Analysis


@dataclass(frozen=True)
class Assessment:
    """What `assess` finds. The tables are those of a study's result, which docs/study-file.md lists.

    Args:
        plan: The plan assessed.
        cost: Present values, for the whole quantity.
        reliability: R by year and mode, as fractions; its least, its mean, and the chance of never failing.
        check: The same by an independent simulation, with 95% intervals.
        warranty: Expected failures, and the claims' distribution in cash and as a present value.
        sensitivity: FORM's measures by mode and year, if asked for.
        warnings: Reasons not to take the answer at its word.
        damage: Each mode's largest Miner's sum by year, at the means.
        course_damage: Each course's.
        traffic: ESALs at the means.
        annual_cost: The yearly payment that has the same present value.
        spending: Each planned payment, not discounted.
        assumptions: What the reliability rests on.
        in_the_field: For asphalt with no condition model: its oldest surface's age, and LTPP's share uncracked by then.
        ratings: With `Ratings`, each one's mean, p10, p50 and p90 by year.
        shares: The chances of being good, fair and poor by year, if any rating has bands.
        rating_terms: Each rating's unit, limit and bands, and its quantiles on either side of each of the works.
        strategy: A schedule's works; or the triggers, and what they do to drawn roads.
        carbon: For the whole quantity, if any is given.
        cost_spread: The present value's mean, p10, p50 and p90, if a price, the rate or an activity's year is random.
        cash_flows: Every payment by its price, with users' costs, claims and credits.
    """

    plan: Plan
    cost: dict[str, float]
    reliability: dict[str, Any]
    check: dict[str, float]
    warranty: dict[str, Any] | None
    sensitivity: dict[str, Any] | None
    warnings: list[str]
    damage: dict[str, list[float]] | None = None
    course_damage: dict[str, Any] | None = None
    traffic: dict[str, Any] | None = None
    annual_cost: float | None = None
    spending: list[dict[str, Any]] | None = None
    assumptions: list[str] | None = None
    in_the_field: dict[str, Any] | None = None
    ratings: dict[str, dict[str, list[float]]] | None = None
    shares: dict[str, list[float]] | None = None
    rating_terms: dict[str, dict[str, Any]] | None = None
    strategy: dict[str, Any] | None = None
    carbon: float | None = None
    cost_spread: dict[str, float] | None = None
    cash_flows: dict[str, Any] | None = None


def _curves(analysis: Analysis, plans: Plans) -> dict[str, Any]:
    life, estimator, overlays = plans.life, analysis.estimator, plans.overlay_years()[0]
    years = list(range(life.years + 1)) if life.has_time else [life.years]
    just_after = np.minimum(overlays + INSTANT, life.years) if life.has_memory or life.surface else []
    dates = [INSTANT, *years[1:]] if life.has_no_old_road else years
    found = analysis.sure_survival(plans, Query([*dates, *just_after], average=life.has_time, modes=True))
    whole_life = analysis.survival(plans, Query(first_failure=True)) if len(just_after) else found

    def named(log_r: Array) -> dict[str, Any]:
        *modes, system = np.exp(log_r).tolist()
        return {"system": system, "modes": dict(zip(life.modes, modes, strict=True))}

    by_year = named(found.log_at_times[:, 0, : len(years)])
    around = [{"year": year} | named(found.log_period_ends[:, 0, i]) for i, year in enumerate(overlays.tolist())]
    for i in range(len(just_after)):  # without memory, an overlay restores R to 1
        around[i]["after"] = named(found.log_at_times[:, 0, len(years) + i])
    if life.has_no_old_road:  # nothing is known of the road before the job
        around[0] |= around[0]["after"] | {"no_old_road": True}
    return {
        "method": estimator.method,
        "samples": estimator.samples if analysis.is_sampled else None,
        "fitted": bool(analysis.fidelity.fit),
        "years": years,
        **by_year,
        "minimum": float(found.minimum[-1, 0]),
        "never_failed": float(np.minimum(np.exp(-whole_life.hazard[-1, 0]), found.minimum[-1, 0])),
        "mean": float(found.mean[-1, 0]) if life.has_time else by_year["system"][0],
        "before_overlays": around,
        "certain": life.is_certain,
        "model_error": life.model_errors,
    }


def _traffic(plans: Plans) -> dict[str, Any] | None:
    """The result's table, at the means. An axle table's rows have `shares` of the ESALs and of each mode's damage."""
    life, traffic = plans.life, plans.life.traffic
    if traffic is None:
        return None
    means = mean_values(plans)
    table: dict[str, Any] = {
        "first_year_esal": means["traffic.first_year_esal"].item(),
        "total_esal": total_esals(means, life.years),
        "truck_factor": None if traffic.aadt is None else means["traffic.truck_factor"].item(),
    }
    if traffic.axles:
        amounts = {"esals": np.array(life._axle_esals)} | axle_damage(plans)
        shares = {name: amount / amount.sum() for name, amount in amounts.items() if amount.any()}
        table["axles"] = [
            vars(axle) | {"shares": {name: float(share[row]) for name, share in shares.items()}}
            for row, axle in enumerate(traffic.axles)
        ]
    return table


@dataclass(frozen=True)
class Appraisal:
    """One plan under one reliability method."""

    _analysis: Analysis
    _plans: Plans
    _percentile: float | None = None  # of the claims, which then counts in place of their mean

    @property
    def plan(self) -> Plan:
        return Decisions(self._plans.life).plan(self._plans)

    @property
    def beyond_budget(self) -> float:
        """The part of the total cost that is users' costs and the credit for remaining life."""
        return float(sum(values.item() for values in beyond_budget(self._plans).values()))

    @property
    def spending(self) -> list[dict[str, Any]]:
        return payments(self._plans)

    def check(
        self, target: float | None = None, measure: str = "minimum", stream: int = 0, scale: int = 1
    ) -> dict[str, float]:
        """An independent simulation, `scale` times the usual size. Each `stream` has samples of its own."""
        found = check(self._analysis, self._plans, scale * check_samples(target), stream, measure, self._percentile)
        return found | ({"tolerance": tolerance(target)} if target else {})

    def needs_trial(self, target: float) -> bool:
        """Whether the method's own error may be more than the check tolerates."""
        estimator = self._analysis.estimator
        is_precise = estimator.method == "sobol" and estimator.samples >= check_samples(target) // 8
        return self._analysis.needs_method and not (is_precise or self._plans.life.is_certain)

    def total_cost_under(self) -> Callable[[LifeCycle], float]:
        """This plan's total cost as a smooth function of its life cycle."""
        smooth = self._analysis.smoothed()
        return lambda life: smooth.of(life).outcome(self._plans._replace(life=life)).total.item()

    def ways_out(self) -> list[str]:
        """What to try, if this is the nearest that any plan came to its goal."""
        return list(ways_out(self._analysis, self._plans))

    def explain_failure(self) -> NoReturn:
        """Raise the reason why this plan has no finite cost or reliability."""
        self._analysis.sure_survival(self._plans)
        raise ConvergenceError(self._analysis.failure or "No plan tried has a finite cost: none survives its warranty.")

    def assess(self, check: dict[str, float], *, sensitivity: bool = False) -> Assessment:
        analysis, plans, life = self._analysis, self._plans, self._plans.life
        if life.is_fixed:  # the smooth step that a search needs would pass for a reliability
            analysis = Analysis(life, dataclasses.replace(analysis.estimator, scatter=0))
        reliability = _curves(analysis, plans)
        risk, warranty = priced(analysis, plans, self._percentile) if life.warranty else (0.0, None)
        cost = {name: values.item() for name, values in (spending(plans) | beyond_budget(plans)).items()} | {
            "risk": risk
        }
        streams = [*ledger.of_construction(plans), *ledger.of_works(plans), *ledger.of_activities(plans)]
        luck = None
        if warranty:
            streams += ledger.of_claims(life, warranty, risk)
            luck = ledger.luck_of_claims(warranty, risk)
        findings = ledger.findings(life, streams, sum(cost.values()), luck)
        by_mode: dict[str, Any] = {}
        for part in analysis.parts:
            findings |= part.findings(plans)
            by_mode |= part.sensitivities(plans) if sensitivity else {}
        return Assessment(
            plan=self.plan,
            cost={"total": sum(cost.values())} | cost,
            reliability=reliability,
            check=check,
            warranty=warranty,
            sensitivity=by_mode if sensitivity else None,
            warnings=[
                *(claim_warnings(analysis, plans, warranty, risk, self._percentile) if warranty else ()),
                *warnings_of(analysis, plans, reliability["minimum"], risk, check, self._percentile),
            ],
            traffic=_traffic(plans),
            annual_cost=annual_cost(life, sum(cost.values())),
            spending=self.spending,
            assumptions=list(assumptions(analysis)),
            carbon=carbon(plans).item() if life.has_carbon else None,
            **findings,
        )
