"""The best fixed schedule from the menu of some triggers, which shows what inspecting is worth."""

from dataclasses import replace
from typing import Any

from pavopt.lifecycle import Assessment, LifeCycle
from pavopt.problems import CostMinimization, ReliabilityMaximization
from pavopt.solving._checking import Goal
from pavopt.solving._search import Search


def best_schedule(life: LifeCycle, goal: Goal, method: str, seed: int) -> dict[str, Any] | None:
    """The most reliable if that is the goal, and otherwise the cheapest at its floor. None if it has no floor."""
    assert life.strategy
    seeks_reliability = goal["kind"] == "max-reliability"
    if not life.modes or not (seeks_reliability or goal.get("reliability")):
        return None
    on_a_calendar = replace(life, strategy=replace(life.strategy, kind="schedule"), inspection=None)
    limits: dict[str, Any] = {key: goal.get(key) for key in ("reliability", "budget", "measure")}
    kind = ReliabilityMaximization if seeks_reliability else CostMinimization
    [best] = Search(lambda *_: None).candidates(kind(on_a_calendar, **limits, method=method, seed=seed))
    return {
        "cost": best.cost,
        "reliability": best.reliability,
        "feasible": not best.violation,
        "works": (best.appraisal.plan.strategy or {})["works"],
        "most": life.strategy.most,
    }


def as_reliable_as(knee: Assessment, life: LifeCycle, goal: Goal, method: str, seed: int) -> dict[str, Any] | None:
    """A trade-off has no one floor, so the schedule must reach what its knee does."""
    reached = knee.reliability[goal["measure"]]
    if not 0 < reached < 1:
        return None
    return best_schedule(life, {**goal, "reliability": reached}, method, seed)


def with_schedule(triggers: Assessment, schedule: dict[str, Any] | None) -> Assessment:
    assert triggers.strategy
    return replace(triggers, strategy=triggers.strategy | {"schedule": schedule})
