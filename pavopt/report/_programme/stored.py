"""Reading programme.json's content, and speaking of its measures and its money."""

from typing import Any

from pavopt._core.errors import year_name
from pavopt.report._words import figure, percent, priced

Found = dict[str, Any]  # the whole content, or one scenario's part of it
MAIN = "This programme"
_SHARES = {"sound": "Share that is sound", "good": "Share that is Good", "poor": "Share that is Poor"}


def upgraded(found: Found) -> Found:
    """With the keys that earlier releases did not write."""
    return _with_projects(_with_ratings(found))


def _with_projects(found: Found) -> Found:
    """A programme from before there were bundles and funds has each section for a project."""
    if "funds" in found:
        return found

    def completed(scenario: Found) -> Found:
        works = [work | {"project": work["id"], "funds": {}} for work in scenario["works"]]
        defaults = {"funds": [], "groups": [], "is_own_list": False, "objective_years": len(scenario["years"])}
        return scenario | defaults | {"works": works}

    return completed(found) | {
        "scenarios": list(map(completed, found["scenarios"])),
        "rules": {"label": [], "group": None, "bundle": None, "when": None} | found["rules"],
        "bundling": None,
        "row_warnings": [],
    }


def _with_ratings(found: Found) -> Found:
    """A programme from before there were ratings has the share that is sound, and nothing for today."""
    if "measure" in found:
        return found
    nothing: Found = {"ratings": {}, "good": None, "fair": None, "poor": None, "backlog": None, "bands": {}}
    works = {(one["id"], one.get("piece")): None for one in found["works"]}
    rows = {key: number for number, key in enumerate(works)}
    return found | {
        "measure": "sound",
        "measures": {"sound": {"is_rating": False, "sense": 1}},
        "programme_years": found["rules"]["years"],
        "today": nothing | {"reliability": None},
        "years": [nothing | one for one in found["years"]],
        "scenarios": [],
        "targets": [],
        "changes": None,
        "dropped": [],
        "reasons": {},
        "streets": None,
        "assumptions": ["A surface is sound until its rating reaches the limit."]
        if found["study"].get("condition")
        else [],
        "inventory": {"rows": list(rows.values()), "ids": [name for name, _ in rows], "columns": {}, "lines": None},
        "rows_of_works": [rows[one["id"], one.get("piece")] for one in found["works"]],
    }


def places(found: Found, scenario: Found) -> list[int]:
    """Each work's place in the inventory."""
    place = {row: number for number, row in enumerate(found["inventory"]["rows"])}
    return scenario.get("rows_of_works") or [place[one["row"]] for one in scenario["works"]]


def programmes(found: Found) -> dict[str, Found]:
    """By name, with the main one first. A scenario that is the same lends it its name."""
    names = [one["name"] for one in found["scenarios"] if one["is_main"]]
    others = {one["name"]: one for one in found["scenarios"] if one["name"] not in names[:1]}
    return {names[0] if names else MAIN + " (main)" * (MAIN in others): found} | others


def planned_years(scenario: Found) -> list[Found]:
    return scenario["years"][: scenario["programme_years"]]


def aim_span(scenario: Found) -> str:
    """The years that its objective is the mean over."""
    return span(scenario["years"][: scenario["objective_years"]])


def span(years: list[Found]) -> str:
    first, last = years[0]["year"], years[-1]["year"]
    return year_name(first) if first == last else f"{year_name(first).replace('year', 'years')} to {last}"


def currency(found: Found) -> str:
    return found["study"]["costs"].get("currency", "")


def cash(found: Found, value: float | None) -> str:
    return priced(value, currency(found))


def round_cash(found: Found, value: float) -> str:
    """For a headline."""
    for size, word in ((1e9, "billion"), (1e6, "million")):
        if value >= 0.9995 * size:
            amount, label = (
                f"{value / size:,.3g} {word}" if value < 999 * size else f"{value / size:,.0f} {word}",
                currency(found),
            )
            return f"{label}{amount}" if label[-1:] in set("$€£¥₹") else f"{amount} {label}".strip()
    return cash(found, float(f"{value:.3g}"))


def is_rating(found: Found, measure: str) -> bool:
    return bool(found["measures"][measure]["is_rating"])


def value_of(state: Found, measure: str) -> float | None:
    return (
        state.get("reliability" if measure == "sound" else measure)
        if measure in _SHARES
        else state["ratings"].get(measure)
    )


def name_of(measure: str) -> str:
    """A short name in lower case, such as pci, is taken for initials."""
    if measure in _SHARES:
        return measure.capitalize()
    return measure.upper() if len(measure) <= 3 and measure.islower() and measure != "rut" else measure


def heading(found: Found, measure: str) -> str:
    unit = found["measures"][measure].get("unit")
    return _SHARES.get(measure) or f"Mean {name_of(measure)}{f' ({unit})' if unit else ''}"


def spelt(found: Found, measure: str, value: float | None) -> str:
    if value is None or not is_rating(found, measure):
        return percent(value) if value is None or not 0.95 < value < 0.9995 else f"{value:.1%}"
    return figure(value, found["today"]["ratings"][measure] or value)


def leading(found: Found) -> list[str]:
    """The measures to show first: the objective's, then the targets', and a rating if none of those is one."""
    names = [found["measure"], *(one["measure"] for own in programmes(found).values() for one in own["targets"])]
    ratings = [name for name in found["measures"] if is_rating(found, name)]
    names += [] if set(names) & set(ratings) else ratings[:1]
    return [name for name in dict.fromkeys(names) if name in found["measures"]]


def spending(found: Found) -> dict[str, list[float]]:
    """By treatment, the cash in each of the programme's years."""
    by_year, first = (
        {one["name"]: [0.0] * found["programme_years"] for one in found["treatments"]},
        found["years"][0]["year"],
    )
    for one in found["works"]:
        by_year[one["treatment"]][one["year"] - first] += one["cost"]
    return by_year


def money_step(found: Found) -> int:
    """A round sum, of about a hundredth to a tenth of a year's."""
    return int(10 ** max(len(f"{max(one['budget'] or one['spent'] for one in found['years']):.0f}") - 2, 0))
