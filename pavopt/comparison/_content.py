"""What compare.json holds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.files import plain
from pavopt._core.stored import stamped
from pavopt._core.version import VERSION
from pavopt.comparison import _ranking as ranking
from pavopt.comparison._terms import doubts
from pavopt.lifecycle.cash_flows import CashFlows, spread_of
from pavopt.study.alternatives import Alternative

Row = dict[str, Any]
_LEVELS = np.arange(1, 100) / 100
_FROM_THE_RESULT = (
    "cost",
    "annual_cost",
    "reliability",
    "check",
    "spending",
    "carbon",
    "design",
    "overlays",
    "maintenance",
)
_OF_A_STRATEGY = ("kind", "works", "triggers", "every", "never_used")
_LESS_RELIABLE = 5e-4  # the least difference that the page can show


def _unsolved(outcome: Mapping[str, Any]) -> Row:
    figures = dict.fromkeys([*_FROM_THE_RESULT, "cost_spread"])
    return {"status": outcome["status"], "reason": outcome["reason"], **figures, "warnings": []}


def _solved(result: Mapping[str, Any], flows: CashFlows, drawn: Array) -> Row:
    is_feasible = result["feasible"]
    strategy = result["strategy"] or {}
    return {
        "status": "ok" if is_feasible else "infeasible",
        "reason": "" if is_feasible else result["warnings"][0],
        **{key: result[key] for key in _FROM_THE_RESULT},
        "strategy": {key: strategy[key] for key in _OF_A_STRATEGY if key in strategy} or None,
        "cost_spread": spread_of(result["cost"]["total"], drawn),
        "cost_curve": np.quantile(drawn, _LEVELS),
        "cost_by_rate": flows.at_rates(ranking.RATES),
        "cost_by_year": flows.by_year(),
        "warnings": result["warnings"][0 if is_feasible else 1 :],
    }


def _rank(row: Row) -> tuple[float, float, str]:
    """Of two that cost the same, the more reliable wins."""
    return float(f"{row['cost']['total']:.12g}"), -row["check"]["minimum"], row["name"]


def _lead(best: Row, runner_up: Row, drawn: Mapping[str, Array]) -> Row:
    saving = runner_up["cost"]["total"] - best["cost"]["total"]
    return {"over": runner_up["name"]} | spread_of(saving, drawn[runner_up["name"]] - drawn[best["name"]])


def _caveats(ranked: Sequence[Row]) -> Iterator[str]:
    """What the reader must know beside the winner's name."""
    best, *others = ranked
    reliability = best["check"]["minimum"]
    if others and all(one["check"]["minimum"] > reliability + _LESS_RELIABLE for one in others):
        yield (
            f"{best['name']} is also the least reliable: {reliability:.1%} in its worst year, against "
            f"{others[0]['check']['minimum']:.1%} for {others[0]['name']}."
        )
    if others and (free := [one["name"] for one in ranked if not one["cost"]["total"]]):
        yield f"Nothing is priced in {', '.join(free)}, so this comparison says little."
    paying_users = [one["name"] for one in others if one["cost"].get("user")]
    if paying_users and best["cost"]["total"] and not best["cost"].get("user"):
        yield f"Road users' costs are counted for {', '.join(paying_users[:5])}, and {best['name']} has none."


def _warnings(alternatives: Sequence[Alternative], rows: Sequence[Row]) -> Iterator[str]:
    """One that several alternatives have is said once."""
    for row in rows:
        if row["status"] != "ok":
            fate = "does not meet its goal" if row["status"] == "infeasible" else "could not be solved"
            yield f"{row['name']} {fate}, and is not ranked. {row['reason']}"
    yield from doubts(alternatives)
    holders: dict[str, list[str]] = {}
    for alternative, row in zip(alternatives, rows, strict=True):
        for warning in dict.fromkeys([*alternative.notes, *row["warnings"]]):
            holders.setdefault(warning, []).append(row["name"])
    for warning, names in holders.items():
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        yield f"{'All' if len(names) == len(rows) else ', '.join(names[:3]) + more}: {warning}"


def content_of(title: str, alternatives: Sequence[Alternative], outcomes: Sequence[Mapping[str, Any]]) -> Row:
    """Each outcome has a `result`, or a `status` and a `reason`; and perhaps its `file`."""
    rows, flows, drawn = list[Row](), dict[str, CashFlows](), dict[str, Array]()
    for (name, _, _), outcome in zip(alternatives, outcomes, strict=True):
        if result := outcome.get("result"):
            flows[name] = CashFlows.from_dict(result["cash_flows"])
            drawn[name] = flows[name].drawn()
        figures = _solved(result, flows[name], drawn[name]) if result else _unsolved(outcome)
        rows.append({"name": name, "feasible": figures["status"] == "ok", **figures, "file": outcome.get("file")})

    ranked = sorted((row for row in rows if row["feasible"]), key=_rank)
    rivals = {row["name"]: flows[row["name"]] for row in ranked}
    has_rivals = len(rivals) > 1
    chances = ranking.chances({name: drawn[name] for name in rivals})
    on_one_job = None
    if any(one.luck for one in rivals.values()):
        on_one_job = ranking.chances({name: drawn[name] + ranking.luck_of(name, rivals[name]) for name in rivals})
    for row in rows:
        row["cheapest"] = chances.get(row["name"], 0.0)
        row["cheapest_on_one_job"] = on_one_job and on_one_job.get(row["name"], 0.0)

    settings = alternatives[0].settings
    caveats = list(_caveats(ranked)) if ranked else []
    by_rate = {row["name"]: row["cost_by_rate"] for row in ranked}
    fields = {
        "title": title,
        "feasible": bool(ranked),
        "best": ranked[0]["name"] if ranked else None,
        "ranking": list(rivals),
        "lead": _lead(ranked[0], ranked[1], drawn) if has_rivals else None,
        "alternatives": rows,
        "break_even": list(ranking.break_even(rivals, by_rate)) if has_rivals else [],
        "random_inputs": ranking.random_inputs(rivals) if has_rivals else [],
        "turning_prices": ranking.turning_prices(rivals) if has_rivals else [],
        "rates": ranking.RATES.round(6),
        "levels": _LEVELS,
        "caveats": caveats,
        "warnings": [*caveats, *_warnings(alternatives, rows)],
        "years": settings["years"],
        "units": settings["units"],
        "costs": {key: settings["costs"].get(key) for key in ("quantity", "currency", "discount_rate")},
        "version": VERSION,
    }
    return stamped("compare", plain(fields))
