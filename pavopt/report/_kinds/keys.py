"""The reference of study keys."""

import itertools
from collections.abc import Sequence

from pavopt.report._protocol import Kind
from pavopt.report._words import Section
from pavopt.study.keys import IN_PROGRAMMES, Key

_LEGEND = (
    "Ranges are in SI units. A key that may be random takes { mean, cv }, and one that may be chosen { min, max }. "
    "NAME stands for a layer's name, and N for a number from 1."
)


def _facts(key: Key) -> dict[str, str]:
    return {"Unit": key.unit, "Default": key.default, "Range": key.allowed, "Models": key.models}


def sections(keys: Sequence[Key]) -> list[Section]:
    entries = [
        Section(key.path, [key.meaning, " ".join(f"{name}: {fact}." for name, fact in _facts(key).items() if fact)])
        for key in keys
    ]
    return [*entries, Section("", [_LEGEND])]


def _heading(key: Key) -> str:
    table, dot, _ = key.path.partition(".")
    if dot or table == "scenarios":
        return table
    return "At the top of a programme's file" if key.models == IN_PROGRAMMES else "At the top"


def markdown(keys: Sequence[Key]) -> str:
    lines = [
        "# Study keys",
        "",
        "This page is the output of `pavopt keys --markdown`. [The study file](study-file.md) explains the forms.",
        _LEGEND,
    ]
    for table, own in itertools.groupby(keys, _heading):
        lines += [
            "",
            f"## {table}",
            "",
            f"| Key | Meaning | {' | '.join(_facts(keys[0]))} |",
            "|---" * 6 + "|",
        ]
        lines += [f"| `{key.path}` | {key.meaning} | {' | '.join(_facts(key).values())} |" for key in own]
    return "\n".join(lines)


KIND = Kind(sections)
