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
    """The fields are the keys of result.json, and `result["cost"]` works too. Numbers are in the study's units."""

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
