"""Failures counted in a sample of runs."""

from typing import Any

from pavopt.report._protocol import Kind
from pavopt.report._words import Section, number, percent


def sections(found: dict[str, Any]) -> list[Section]:
    rows = [
        [
            *(number(row[key]) for key in ("age", "runs", "failures")),
            *(percent(row[key]) for key in ("reliability", "low", "high")),
        ]
        for row in found["ages"]
    ]
    header = ["Age", "Runs", "Failures", "Reliability", "95% from", "to"]
    return [
        Section(f"Runs with {found['response']} below {found['limit']:g}", table=[header, *rows]),
        Section("Warnings", found["warnings"]),
        Section("Notes", found["notes"]),
    ]


KIND = Kind(sections)
