"""Whether a fit's "90%" held."""

from collections.abc import Mapping
from typing import Any

from pavopt.report._words import Section


def coverage_table(by_law: Mapping[str, Mapping[str, Any]]) -> Section:
    rows = [
        [name, *("–" if share is None else f"{share:.0%}" for share in (held["all"], *held["thirds"]))]
        for name, held in by_law.items()
    ]
    line = (
        "The share that outlived its 90% life, where its group was left out of the fit. Thirds are by predicted "
        "life, and a dash means that the surveys cannot tell."
    )
    return Section('Did "90%" hold?', [line], [["", "All", "Weakest third", "Middle", "Strongest"], *rows])
