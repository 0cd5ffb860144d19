"""From a sweep's stored fronts to the network's allocation and its programme of work."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pavopt.solving import Result
from pavopt.sweep._config import Config
from pavopt.sweep._network import allocate, efficient_curve
from pavopt.sweep._record import beside
from pavopt.sweep._store import Store


def _plans(result: Mapping[str, Any]) -> list[dict[str, Any]]:
    reliability = result["reliability"][result["study"]["goal"]["measure"]]
    return result["front"] or [{**result, "cost": result["cost"]["total"], "reliability": reliability}]


def _work(section: int, plan: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    overlays = iter(plan["overlays"])
    for payment in plan.get("spending") or ():
        yield {"section": section} | payment | (next(overlays) if payment["action"] == "overlay" else {})


def programme(config: Config, store: Store, keys: list[str | None], rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Fronts are read again from the folder, one at a time, so that memory holds only their figures."""
    assert config.network

    def result(key: str) -> dict[str, Any]:
        return (store.cases.get(key) or {})["result"]

    usable = [
        (case, key)
        for case, key, row in zip(config.cases, keys, rows, strict=True)
        if key and (row["status"] == "ok" or (row["status"] == "infeasible" and result(key)["front"]))
    ]  # a front stands even if its knee, which the allocation may not choose, failed its check
    goal = config.network
    summary = {"goal": goal, "sections": len(usable), "left_out": len(rows) - len(usable)}
    if not usable:
        return summary | {"feasible": False, "plans": []}
    fronts = [np.array([(plan["cost"], plan["reliability"]) for plan in _plans(result(key))]) for _, key in usable]
    weights = [case.weight for case, _ in usable]
    found = allocate(fronts, weights, budget=goal.get("budget"), reliability=goal.get("reliability"))
    chosen, work = [], list[dict[str, Any]]()
    for section, ((case, key), choice) in enumerate(zip(usable, found.choices, strict=True)):
        plan = _plans(result(key))[choice]
        figures = {"cost": plan["cost"], "reliability": plan["reliability"]}
        chosen.append(beside(case.labels, figures | Result.plan_columns(plan) | {"assumed": ", ".join(case.assumed)}))
        work += _work(section, plan)
    if (doubted := [plan["cost"] for plan in chosen if plan["assumed"]]) and found.cost:
        config.notes.append(
            f"{len(doubted):,} of the {len(chosen):,} sections have a blank that the study filled in, and get "
            f"{sum(doubted) / found.cost:.0%} of the money. The column `assumed` names them."
        )
    totals = {name: value for name, value in dataclasses.asdict(found).items() if name != "choices"}
    work.sort(key=lambda one: one["year"])
    return summary | totals | {"plans": chosen, "work": work, "curve": efficient_curve(fronts, weights)}
