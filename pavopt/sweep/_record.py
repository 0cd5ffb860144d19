"""What a sweep stores."""

from dataclasses import dataclass
from typing import Any, ClassVar

from pavopt._stored import Stored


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
