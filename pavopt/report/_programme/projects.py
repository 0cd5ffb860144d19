"""The works as they are let: a *job* is one treatment of one project in one year."""

import re
from typing import Any, NamedTuple

from pavopt.report._programme.stored import Found, places

_NAME = re.compile(r"(?i)(full|st|rd|street|road|route)?[ _]?(name|street|road|route)")


class Job(NamedTuple):
    year: int
    project: str
    treatment: str
    places: list[int]  # of its sections, in the inventory
    quantity: float
    cost: float
    funds: dict[str, float]
    is_committed: bool


def label_headers(found: Found) -> list[str]:
    """As `label` gives them; or else the bundles' street, a header that says it is one, or the projects'."""
    rules, columns = found["rules"], found["inventory"]["columns"]
    guesses: list[Any] = [
        (rules["bundle"] or {}).get("street"),
        *filter(_NAME.fullmatch, columns),
        rules.get("project"),
    ]
    return rules["label"] or [header for header in guesses if header in columns][:1]


def labels(found: Found) -> list[str]:
    """What people call each row of the inventory; empty where nothing says."""
    columns = [found["inventory"]["columns"][header] for header in label_headers(found)]
    if not columns:
        return [""] * len(found["inventory"]["ids"])
    return [", ".join(filter(None, cells)) for cells in zip(*columns, strict=True)]


def names(found: Found) -> list[str]:
    """Each row's id, with its label where the id lacks that."""
    return [
        name if not label or label in (name, *name.split(" / ")) else f"{label} ({name})"
        for name, label in zip(found["inventory"]["ids"], labels(found), strict=True)
    ]


def jobs(found: Found, last_year: float = float("inf")) -> list[Job]:
    """The main programme's, by year and treatment."""
    together: dict[tuple[int, str, str], list[tuple[Found, int]]] = {}
    for work, place in zip(found["works"], places(found, found), strict=True):
        if work["year"] <= last_year:
            together.setdefault((work["year"], work["project"], work["treatment"]), []).append((work, place))
    listed = []
    for (year, project, treatment), members in together.items():
        quantity, cost, funds, is_committed = 0.0, 0.0, dict[str, float](), False
        for work, _ in members:
            quantity += work["quantity"]
            cost += work["cost"]
            is_committed |= work["committed"]
            for name, cash in work["funds"].items():
                funds[name] = funds.get(name, 0.0) + cash
        listed.append(
            Job(year, project, treatment, [place for _, place in members], quantity, cost, funds, is_committed)
        )
    return listed


def sections_of(job: Job, ids: list[str], row_labels: list[str]) -> str:
    """Each label once, with the ids that have it."""
    by_label: dict[str, list[str]] = {}
    for place in job.places:
        label = row_labels[place]
        by_label.setdefault("" if label in (ids[place], *ids[place].split(" / ")) else label, []).append(ids[place])
    return "; ".join(f"{label} ({', '.join(own)})" if label else ", ".join(own) for label, own in by_label.items())
