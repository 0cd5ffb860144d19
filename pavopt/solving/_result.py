"""What a run gives, and stores as result.json."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pavopt._core.stored import Stored


def strategy_words(strategy: Mapping[str, Any]) -> str:
    """A plan's `strategy`, as a clause."""
    if "works" in strategy:
        return ", ".join(f"{work['treatment']} in year {work['year']}" for work in strategy["works"]) or "no works"
    every, idle = strategy["every"], strategy.get("never_used", ())
    rules = [
        f"{name} at {' or '.join(f'{rating} {value:.4g}' for rating, value in by_rating.items())}"
        for name, by_rating in strategy["triggers"].items()
        if name not in idle
    ]
    return f"inspect {'yearly' if every == 1 else f'every {every} years'}, and order {', '.join(rules) or 'nothing'}"


@dataclass(frozen=True, repr=False)
class Result(Stored):
    """What a run finds. The fields are the keys of result.json, and `result["cost"]` works too.

    Numbers are in the study's units, money is for the whole quantity, and reliabilities are fractions. The manual's
    page on the study file lists what each table holds.

    Args:
        title: The study's.
        feasible: Whether the goal is met. If not, the first warning says why.
        design: The chosen values, by path.
        overlays: Each one's year and size.
        maintenance: The years of the preventive actions.
        cost: The expected present values: the total, and its parts.
        reliability: R by year and mode; its least, its mean, and the chance of never failing.
        check: The same by an independent simulation, with 95% intervals.
        front: A trade-off's efficient plans.
        by_overlay_count: The best plan for each number of overlays.
        warranty: The expected failures, and the claims' distribution.
        sensitivity: How reliability and cost depend on each input, if that was asked for.
        guide: The design guide's own answer.
        search: The algorithm, and its evaluations.
        warnings: Reasons not to take the answer at its word.
        units: "us" or "si".
        seed: Of the samples and the search.
        versions: Of pavopt, and of the libraries that it ran on.
        study: The resolved study, which `pavopt.load` takes back.
        damage: Each mode's largest Miner's sum by year, at the means.
        course_damage: Each course's.
        traffic: The ESALs, at the means.
        annual_cost: The yearly payment that has the same present value.
        spending: Each planned payment, not discounted.
        buildable: Beside a continuous optimum, the plan in round figures.
        edges: The decisions that lie at an end of their range.
        assumptions: What the reliability rests on.
        in_the_field: The age of the plan's oldest surface, and LTPP's share that is uncracked by then.
        ratings: Each rating's mean, p10, p50 and p90 by year.
        shares: The chances of being good, fair and poor by year.
        rating_terms: Each rating's unit, limit and bands.
        strategy: A schedule's works; or the triggers, and what they do.
        carbon: Of the whole plan, in the unit that was given.
        cost_spread: The present value's mean, p10, p50 and p90, if a price, the rate or an activity's year is random.
        cash_flows: Every payment by its price, with users' costs, claims and credits.
    """

    kind: ClassVar[str] = "result"

    title: str
    feasible: bool
    design: dict[str, float]
    overlays: list[dict[str, float]]
    maintenance: list[float]
    cost: dict[str, float]
    reliability: dict[str, Any]
    check: dict[str, Any]
    front: list[dict[str, Any]]
    by_overlay_count: list[dict[str, Any]]
    warranty: dict[str, Any] | None
    sensitivity: dict[str, Any] | None
    guide: dict[str, Any] | None
    search: dict[str, Any] | None
    warnings: list[str]
    units: str
    seed: int
    versions: dict[str, str]
    study: dict[str, Any]
    damage: dict[str, list[float]] | None = None
    course_damage: dict[str, Any] | None = None
    traffic: dict[str, Any] | None = None
    annual_cost: float | None = None
    spending: list[dict[str, Any]] | None = None
    buildable: dict[str, Any] | None = None
    edges: list[dict[str, Any]] | None = None
    assumptions: list[str] | None = None
    in_the_field: dict[str, Any] | None = None
    ratings: dict[str, Any] | None = None
    shares: dict[str, Any] | None = None
    rating_terms: dict[str, Any] | None = None
    strategy: dict[str, Any] | None = None
    carbon: float | None = None
    cost_spread: dict[str, float] | None = None
    cash_flows: dict[str, Any] | None = None

    def __contains__(self, key: str) -> bool:
        return key == "format" or key in vars(self)

    def __getitem__(self, key: str) -> Any:
        if key not in self:
            raise KeyError(key)
        return getattr(self, key)

    def __repr__(self) -> str:
        shown = {key: self[key] for key in ("feasible", "design", "overlays")}
        shown |= {"strategy": strategy_words(self.strategy)} if self.strategy else {}
        shown |= {"cost": self.cost["total"], "reliability": self.reliability["minimum"]}
        return f"Result({', '.join(f'{key}={value!r}' for key, value in shown.items())})"

    @staticmethod
    def plan_columns(plan: Mapping[str, Any]) -> dict[str, Any]:
        """A result's plan, or one on its front, as the columns of a table."""
        columns = plan["design"] | {"overlays.count": len(plan["overlays"])}
        for number, overlay in enumerate(plan["overlays"], 1):
            columns |= {f"overlays.{number}.{key}": value for key, value in overlay.items()}
        if strategy := plan.get("strategy"):
            columns["strategy"] = strategy_words(strategy)
        return columns

    def _repr_html_(self) -> str:
        from pavopt.report import summary  # the one import that points up: a notebook asks the result itself

        return f"<pre>{html.escape(summary(self))}</pre>"
