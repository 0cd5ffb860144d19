"""Which law a study's `[condition]` table describes."""

from collections.abc import Mapping
from typing import Any

from pavopt.condition.lives.law import Condition
from pavopt.condition.network import NetworkLaw
from pavopt.condition.ratings.law import Ratings


def is_of_ratings(table: Mapping[str, Any]) -> bool:
    return bool(table.keys() & {"ratings", "law"})


def law_from(table: Mapping[str, Any]) -> NetworkLaw:
    return Ratings.of(table) if is_of_ratings(table) else Condition.of(table)


def readings_in(table: Mapping[str, Any]) -> dict[str, float]:
    """The study's own last readings, by rating."""
    tables = table.get("ratings", {}) if is_of_ratings(table) else {"condition": table}
    return {name: own["now"] for name, own in tables.items() if "now" in own}


def for_any_section(table: Mapping[str, Any], *, is_rated: bool) -> dict[str, Any]:
    """The table without its own section's age and rating, as a network's sections take their place.

    A law of lives checks that it can follow its own section. So where some are rated, it has one at the limit.
    """
    shared = {key: value for key, value in table.items() if key not in ("age", "now", "years_since_rating")}
    if not is_of_ratings(table) and (is_rated or "now" in table or "life" not in table):
        shared["now"] = table.get("limit", 0)
    return shared
