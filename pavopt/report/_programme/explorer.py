"""The data of the page's map and its list of works. `templates/explorer.js` reads it."""

import json
from typing import Any

import numpy as np

from pavopt._core.packing import deflated, packed
from pavopt.report._programme.projects import names
from pavopt.report._programme.stored import (
    Found,
    aim_span,
    currency,
    heading,
    is_rating,
    leading,
    money_step,
    name_of,
    places,
    programmes,
)

_MOST_BYTES, _BYTES_IN_A_ROW = 12_500_000, 130
_STEPS = 500  # to a power of ten, in a benefit's logarithm
_CHANGES = (None, "kept", "moved", "added")


def _remarks(work: Found) -> str:
    """Its project, where that is more than its section, and who pays."""
    project = f"Project {work['project']}." if work["project"].partition(" (piece ")[0] != work["id"] else ""
    payers = f"Paid by {' and '.join(work['funds'])}." if work["funds"] else ""
    return f"{project} {payers}".strip()


def _works(found: Found, scenario: Found, rating: str) -> dict[str, Any]:
    works, number = scenario["works"], {one["name"]: i for i, one in enumerate(found["treatments"])}

    def column(key: str) -> Any:
        return np.array([one.get(key) or 0 for one in works], dtype=float)

    cost, benefit, before = column("cost"), column("benefit"), column(rating)
    unit = 0.01 if cost.max(initial=0) < 1e4 else 10 ** np.ceil(np.log10(max(cost.max() / 1e9, 1)))
    step = 10.0 ** (np.ceil(np.log10(abs(before).max(initial=0) + 1e-9) - 1e-6) - 2)
    size = _STEPS * np.log10(np.maximum(abs(benefit), 1e-20) * 1e20)
    states = [one["committed"] + 2 * _CHANGES.index(one.get("change")) for one in works]
    remarks: dict[str, int] = {}
    numbers = {
        "remark": np.array([remarks.setdefault(_remarks(one), len(remarks)) for one in works]),
        "street": np.diff(places(found, scenario), prepend=0),
        "year": column("year"),
        "treatment": np.array([number[one["treatment"]] for one in works]),
        "cost": (cost / unit).round(),
        "benefit": (np.sign(benefit) * size).round(),
        "before": (before / step).round(),
        "state": np.array(states),
    }
    columns = {name: packed(values) for name, values in numbers.items()}
    return {"unit": unit, "step": step, "columns": columns, "remarks": deflated(json.dumps(list(remarks)).encode())}


def _band_labels(fair: float, poor: float, sense: int) -> list[str]:
    """A band begins at its edge. An edge that lies a hair past a round figure leaves that figure to the better band."""

    def words(edge: float, at_the_figure: str, past_it: str) -> str:
        figure = float(f"{edge:.7g}")
        return (past_it if sense * (figure - edge) > 1e-12 * abs(figure) else at_the_figure).format(f"{figure:.4g}")

    return [
        words(poor, "Poor: {} or worse", "Poor: worse than {}"),
        "Fair",
        words(fair, "Good: better than {}", "Good: {} or better"),
    ]


def _measure(found: Found, name: str) -> dict[str, Any]:
    own = found["measures"][name]
    label = heading(found, name).replace("Mean ", "").replace("Share that is", "Chance of being")
    return {
        "label": label,
        "isRating": own["is_rating"],
        "sense": own["sense"],
        "fair": own.get("fair"),
        "poor": own.get("poor"),
        "bands": _band_labels(own["fair"], own["poor"], own["sense"]) if "fair" in own else None,
    }


def _scenario(found: Found, name: str, own: Found, rating: str) -> dict[str, Any]:
    streets = own["streets"] or {"reasons": None, "measures": {}}
    order = [one for one in dict.fromkeys([*leading(found), *streets["measures"]]) if one in streets["measures"]]
    return {
        "name": name,
        "firstYear": own["years"][0]["year"],
        "years": own["programme_years"],
        "aim": heading(found, own["measure"]).replace("Mean", "mean").replace("Share", "share"),
        "aimYears": aim_span(own),
        "inPoints": not is_rating(found, own["measure"]),
        "reasons": streets["reasons"],
        "measures": [[one, streets["measures"][one]] for one in order],
        "works": _works(found, own, rating),
    }


def _within_size(data: dict[str, Any], room: int) -> dict[str, Any]:
    """The other scenarios give up their lesser measures, then the main one does, and then the last scenarios go."""
    scenarios = data["scenarios"]
    while len(json.dumps(data)) > room:
        richest = max(scenarios[1:] or scenarios, key=lambda one: len(one["measures"]))
        richest = richest if len(richest["measures"]) > 1 else scenarios[0]
        if len(richest["measures"]) > 1:
            richest["measures"].pop()
        elif len(scenarios) > 1:
            data["leftOff"].insert(0, scenarios.pop()["name"])
        else:
            break
    return data


def explorer_data(found: Found, printed: int) -> dict[str, Any]:
    """The page has so many `printed` rows of works already, which take from its room."""
    rating = next((name for name in leading(found) if is_rating(found, name)), "reliability")
    has_reasons = found["streets"] is not None
    return _within_size(
        {
            "names": deflated(json.dumps(names(found)).encode()),
            "lines": found["inventory"]["lines"],
            "treatments": [one["name"] for one in found["treatments"]],
            "reasons": ["", *found["reasons"]],
            "measures": [[name, _measure(found, name)] for name in found["measures"]],
            "before": has_reasons and ("Chance of being sound" if rating == "reliability" else name_of(rating)),
            "beforeIsShare": rating == "reliability",
            "currency": currency(found),
            "moneyStep": money_step(found),
            "logSteps": _STEPS,
            "scenarios": [_scenario(found, name, own, rating) for name, own in programmes(found).items()],
            "leftOff": [],
        },
        _MOST_BYTES - _BYTES_IN_A_ROW * printed,
    )
