"""What a sweep stores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from pavopt._core.stored import Stored


@dataclass(frozen=True)
class SweepRecord(Stored):
    """sweep.json: the rows of cases.csv, with the roles of their columns."""

    kind: ClassVar[str] = "sweep"

    title: str
    labels: list[str]
    varied: list[str]
    grid: list[str]
    rows: list[dict[str, Any]]
    network: dict[str, Any] | None
    warnings: list[str]
    units: str
    complete: bool = True

    currency: str = ""


def marked(name: str, results: Mapping[str, Any]) -> str:
    """A user's column that shares a result's name is marked, not lost."""
    return f"{name} (given)" if name in results else name


def beside(given: Mapping[str, Any], results: Mapping[str, Any]) -> dict[str, Any]:
    return {marked(name, results): value for name, value in given.items()} | dict(results)
