"""Which law a study's `[condition]` table describes."""

from collections.abc import Mapping
from typing import Any

from pavopt.condition.law import Law
from pavopt.condition.lives import Condition
from pavopt.condition.ratings.law import Ratings


def is_of_ratings(table: Mapping[str, Any]) -> bool:
    return bool(table.keys() & {"ratings", "law"})


def law_from(table: Mapping[str, Any]) -> Law:
    return Ratings.of(table) if is_of_ratings(table) else Condition.of(table)
