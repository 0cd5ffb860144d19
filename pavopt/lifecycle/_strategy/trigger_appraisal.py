"""All that there is to say about one set of triggers."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.statistics import binomial_interval
from pavopt.condition.law import Law
from pavopt.condition.treatments import Schedule
from pavopt.lifecycle import _ledger as ledger
from pavopt.lifecycle._activities import never_paid
from pavopt.lifecycle._check import check_samples, tolerance
from pavopt.lifecycle._costs import OfActivities, activity_payments, annual_cost, discount
from pavopt.lifecycle._decisions import Plan
from pavopt.lifecycle._strategy import traced
from pavopt.lifecycle._strategy.prices import in_each_year, inspection_costs
from pavopt.lifecycle._strategy.triggers import Paths, Rules, Shares, TriggerAnalysis
from pavopt.lifecycle.appraisal import Appraisal, Assessment
from pavopt.lifecycle.cash_flows import Stream

_TRACED = 2**13  # roads, for the percentiles and for the plot
_HARDLY_EVER = 1e-3  # times on one road
_SPREAD_OUT = 0.25  # between the least R(t) and the chance of never failing
_CLEAR = 4  # standard errors above the target, from which a plan needs no trial


@dataclass(frozen=True)
class TriggerAppraisal(Appraisal):
    """Its figures are on the search's own roads, and its check on fresh ones."""

    _analysis: TriggerAnalysis

    @property
    def _law(self) -> Law:
        assert self._plans.life.surface
        return self._plans.life.surface

    @functools.cached_property
    def _rules(self) -> Rules:
        return self._analysis.rules()

    def _follow(self, rules: Rules, **options: Any) -> Shares:
        return rules.follow(self._plans, self._analysis.estimator.samples, self._analysis.seed(), **options)

    @functools.cached_property
    def _shares(self) -> Shares:
        return self._follow(self._rules)

    def _costs(self, shares: Shares) -> tuple[dict[str, float], float]:
        """The result's table, and the carbon."""
        costs = {name: values.item() for name, values in self._rules.costs(self._plans, shares).items()}
        carbon = costs.pop("carbon")
        costs = {name: cost for name, cost in costs.items() if cost or name not in ("user", "salvage")}
        return {"total": sum(costs.values()), "construction": 0.0} | costs | {"risk": 0.0}, carbon

    @property
    def plan(self) -> Plan:
        triggers = {
            treatment: {name: float(values[0]) for name, values in by_rating.items()}
            for treatment, by_rating in self._rules.triggers(self._plans).items()
        }
        chosen, every = self._plans.only(), self._rules.every(self._plans).item()
        return Plan(chosen, dict(chosen), [], [], {"kind": "triggers", "triggers": triggers, "every": every})

    @property
    def beyond_budget(self) -> float:
        costs, _ = self._costs(self._shares)
        return costs.get("user", 0.0) + costs.get("salvage", 0.0)

    @property
    def spending(self) -> list[dict[str, Any]]:
        return self._spending(self._shares)

    def _spending(self, shares: Shares) -> list[dict[str, Any]]:
        """What each year is expected to cost."""
        life, prices, works = self._plans.life, self._rules.prices, shares.works[0]
        by_action = {
            "inspection": inspection_costs(life, self._rules.every(self._plans))[0],
            "overlay": (works * prices.overlay).sum(axis=1),
            "maintenance": (works * prices.maintenance).sum(axis=1),
        }
        discounts = discount(life, np.arange(life.years))
        rows: list[dict[str, Any]] = [
            {"year": float(year), "action": action, "cost": float(costs[year] / discounts[year])}
            for year in range(life.years)
            for action, costs in by_action.items()
            if costs[year]
        ]
        return sorted([*rows, *activity_payments(life)], key=lambda row: row["year"])

    def _streams(self, shares: Shares) -> Iterator[Stream]:
        """Each work counts by its chance."""
        life, rules = self._plans.life, self._rules
        for number in range(len(rules.treatments)):
            chances, as_last = shares.works[0, :, number], shares.last_overlay[0, :, number]
            yield from ledger.of_works(in_each_year(life, number), chances.tolist(), as_last.tolist())
        years = range(0, life.years, rules.every(self._plans).item())
        units = [life.costs.quantity] * len(years)
        yield ledger.stream_of("inspection", "inspection.cost", rules.inspection.cost, years, units)
        yield from ledger.of_activities(self._plans)

    def check(
        self, target: float | None = None, measure: str = "minimum", stream: int = 0, scale: int = 1
    ) -> dict[str, float]:
        roads = scale * check_samples(target)
        shares = self._rules.follow(self._plans, roads, self._analysis.seed(1 + stream), is_fresh=True)

        def with_interval(share: Array, *keys: str) -> dict[str, float]:
            ends = binomial_interval(share.item() * roads, roads)
            return dict(zip(keys, map(float, (share.item(), *ends)), strict=True))

        check = with_interval(shares.least(), "minimum", "low", "high")
        check |= {"never_failed": shares.never_failed.item(), "samples": roads, "exact_samples": roads, "excluded": 0.0}
        check["cost"] = self._costs(shares)[0]["total"]
        if measure == "mean":  # a share of the years scatters no more than a single year does
            check |= with_interval(shares.mean(), "mean", "mean_low", "mean_high")
        return check | ({"tolerance": tolerance(target)} if target else {})

    def needs_trial(self, target: float) -> bool:
        error = math.sqrt(target * (1 - target) / self._analysis.estimator.samples)
        return bool(self._shares.least() < target + _CLEAR * error)

    def ways_out(self) -> list[str]:
        worst = 1 + self._shares.sound[0, 1:, -1].argmin()
        if worst <= self._rules.inspection.delay:
            return [
                f"The road is at its worst in year {worst}, before any works can be done. Shorten inspection.delay."
            ]
        return ["Try earlier triggers, more inspections, or a shorter inspection.delay or strategy.min_gap."]

    def _at_p90(self) -> dict[str, float] | None:
        """With the error that all a fitted law's roads share at its p90."""
        spread = max(rating.shared_spread for rating in self._rules.ratings)
        if not spread:
            return None
        shares = self._follow(self._rules, shared_score=ndtri(0.9))
        return {
            "cost": self._costs(shares)[0]["total"],
            "minimum": shares.least().item(),
            "mean": shares.mean().item(),
            "pace": math.exp(ndtri(0.9) * spread),
        }

    def _warnings(self, shares: Shares, paths: Paths) -> Iterator[str]:
        advice, rules = self._law.advice, self._rules
        least, never_failed = shares.least().item(), shares.never_failed.item()
        if never_failed < least - _SPREAD_OUT:
            yield (
                f"Under these rules {1 - never_failed:.0%} of roads pass a limit at some time, though no more than "
                f"{1 - least:.0%} are past one in any year: each waits there for its works. If the limit must hardly "
                "ever be passed, ask for a higher reliability."
            )
        yield from never_paid(rules.life.activities, rules.life.years)
        yield from advice.of_fit()
        no_works = Schedule.of(np.empty((1, 0)), 0, [])
        yield from advice.of_plan(no_works, traced.longest_on_one_surface(rules, paths))
        yield from dict.fromkeys(note for action in rules.actions for note in advice.of_treatment(action))

        times = shares.works[0].sum(axis=0)
        overlays = times[[action.is_overlay for action in rules.actions]].sum()
        for treatment, action, count in zip(rules.treatments, rules.actions, times, strict=True):
            if not action.is_overlay and action.repeat == 1 and count > 2 * (1 + overlays):
                yield (
                    f"A road gets {treatment.name} {count:.1f} times on average, and each has its whole effect. On a "
                    "real road repeated seals gain less and less: set its maintenance.repeat."
                )

    def _assumptions(self) -> Iterator[str]:
        advice, rules = self._law.advice, self._rules
        yield advice.assumption()
        yield from dict.fromkeys(advice.seal_assumption(action) for action in rules.actions if not action.is_overlay)
        yield "Works that are ordered are always paid for and done on time. Costs are means over the drawn roads."
        yield "Reliability is that of the road's true ratings, and each inspection reads them with an error of its own."
        if any(not rating.terms["is_typed"] for rating in rules.ratings):
            yield "A schedule's reliability counts the raters' error too, so the triggers' saving is a little high."

    def _reliability(self, rules: Rules, shares: Shares) -> dict[str, Any]:
        life, sound = self._plans.life, shares.sound[0]
        return {
            "method": "drawn",
            "samples": self._analysis.estimator.samples,
            "fitted": False,
            "years": list(range(life.years + 1)),
            "system": sound[:, -1].tolist(),
            "modes": {mode: sound[:, rules.names.index(mode)].tolist() for mode in life.modes},
            "minimum": shares.least().item(),
            "never_failed": shares.never_failed.item(),
            "mean": shares.mean().item(),
            "before_overlays": [],
            "certain": False,
            "model_error": {},
        }

    def _what_they_do(self, rules: Rules, shares: Shares, paths: Paths, totals: Array) -> dict[str, Any]:
        """For the result's `strategy`. The solver fills in its `schedule`."""
        names = [treatment.name for treatment in rules.treatments]
        chances = dict(zip(names, shares.works[0].T, strict=True))
        return {
            "chance_by_year": {name: by_year.tolist() for name, by_year in chances.items()},
            "never_used": [name for name, by_year in chances.items() if by_year.sum() < _HARDLY_EVER],
            "cost_spread": traced.spread_of_cost(totals),
            "at_p90": self._at_p90(),
            "roads": traced.some_roads(rules, paths),
            "schedule": None,
        }

    def assess(self, check: dict[str, float], *, sensitivity: bool = False) -> Assessment:
        life, plan = self._plans.life, self.plan
        rules = self._analysis.rules(life.rating_ranges)
        paths = Paths.blank(len(rules.ratings), life.years, min(self._analysis.estimator.samples, _TRACED))
        shares = self._follow(rules, paths=paths)
        cost, carbon = self._costs(shares)
        activities = OfActivities.of(self._plans)
        on_every_road = cost["inspection"] + activities.cost + activities.user
        totals = traced.costs_of_works(rules, paths) + on_every_road

        ratings = {
            name: {"mean": means.tolist()} | traced.percentiles_by_year(path)
            for name, means, path in zip(rules.names, shares.means[0].T, paths.ratings, strict=True)
        }
        at_works: dict[str, list[float]] = {key: [] for key in ("years", "mean", *traced.LEVELS)}  # none has a set year
        return Assessment(
            plan=plan,
            cost=cost,
            reliability=self._reliability(rules, shares),
            check=check,
            warranty=None,
            sensitivity={} if sensitivity else None,
            warnings=list(self._warnings(shares, paths)),
            annual_cost=annual_cost(life, cost["total"]),
            spending=self._spending(shares),
            assumptions=list(self._assumptions()),
            ratings=ratings,
            shares=traced.shares_of_bands(rules, paths),
            rating_terms={rating.name: rating.terms | {"at_works": at_works} for rating in rules.ratings},
            strategy=(plan.strategy or {}) | self._what_they_do(rules, shares, paths, totals),
            carbon=carbon if life.has_carbon else None,
            **ledger.findings(life, self._streams(shares), cost["total"], traced.luck(totals)),
        )
