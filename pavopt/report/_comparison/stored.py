"""Looking things up in compare.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.report._words import listed, priced, short_name

Found = Mapping[str, Any]
MOST_PLOTTED = 6


def currency(found: Found) -> str:
    return found["costs"]["currency"] or ""


def amount(found: Found, value: float) -> str:
    return priced(value, currency(found))


def ranked(found: Found) -> list[Found]:
    """The feasible alternatives, from the cheapest."""
    by_name = {one["name"]: one for one in found["alternatives"]}
    return [by_name[name] for name in found["ranking"]]


def plotted(found: Found) -> list[Found]:
    """The cheapest few, and first among them any that is the cheapest at some discount rate."""
    leaders = {found["best"], *(turn[side] for turn in found["break_even"] for side in ("below", "above"))}
    kept = sorted(ranked(found), key=lambda one: one["name"] not in leaders)[:MOST_PLOTTED]
    return [one for one in ranked(found) if one in kept]


def users_cost(alternative: Found) -> float:
    return alternative["cost"].get("user", 0.0)


def by_year(found: Found, alternative: Found, payer: str) -> Array:
    """What the "agency" or the "user" pays. The agency's counts claims, and is less any credit."""
    parts = [costs for part, costs in alternative["cost_by_year"].items() if (part == "user") == (payer == "user")]
    return np.asarray(np.sum([np.zeros(found["years"] + 1), *parts], axis=0))


def input_name(found: Found, row: Found) -> str:
    """With the alternatives that have it, unless all do."""
    name, holders = short_name(row["path"]), row["in"]
    if len(holders) == len(found["ranking"]):
        return name
    return f"{name} ({listed(holders) if len(holders) < 3 else f'{len(holders)} alternatives'})"


def moving_inputs(found: Found) -> list[Found]:
    """The random inputs that move the winner's lead. One that all share alike does not."""
    usual = found["lead"]["mean"]
    noise = 1e-9 * ranked(found)[0]["cost"]["total"]
    return [row for row in found["random_inputs"] if max(abs(lead - usual) for lead in row["leads"]) > noise]
