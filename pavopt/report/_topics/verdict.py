"""What stands beside the recommendation: the plan in round figures, what governs, and the ranges that bind."""

from collections.abc import Iterator

import numpy as np

from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import (
    Section,
    amount,
    capitalised,
    listed,
    number,
    percent,
    plan_words,
    short_name,
    with_unit,
)
from pavopt.solving import Result


def _to_build(result: Result) -> Iterator[str]:
    if not (plan := result.buildable):
        return
    check, measure = plan["check"], result.study["goal"]["measure"]
    reached = (
        ("meets the criteria" if plan["reliability"] else "does not meet the criteria")
        if result.reliability.get("certain")
        else f"its {'mean' if measure == 'mean' else 'least'} reliability is {percent(check[measure])} by its own check"
    )
    yield (
        f"In round figures: {plan_words(plan, result.units)}. That costs {amount(result, plan['cost'])}, and {reached}."
    )


def _mode_words(mode: str) -> str:
    return {"cemented": "Cracking", "condition": "The surface's condition"}.get(mode) or capitalised(mode)


def _governing(result: Result) -> Iterator[str]:
    found, damage = result.reliability, result.course_damage
    courses = [
        (one, sums)
        for one in (damage or {}).get("courses", ())
        if np.nanmax(sums := np.array([*one["sums"], 0], dtype=float))
    ]
    if found.get("certain") and courses:
        course, sums = max(courses, key=lambda pair: np.nanmax(pair[1]))
        yield f"{_mode_words(course['mode'])} of {course['name']} governs, with a damage of {np.nanmax(sums):.2f}."
    elif len(found["modes"]) > 1 and found["minimum"] < 1:
        moments = [
            {"year": year, "system": found["system"][i], "modes": {key: x[i] for key, x in found["modes"].items()}}
            for i, year in enumerate(found["years"])
        ]
        worst = min([*moments, *found["before_overlays"]], key=lambda one: abs(one["system"] - found["minimum"]))
        mode, where = min(worst["modes"], key=worst["modes"].get), ""
        if damage and (own := [pair for pair in courses if pair[0]["mode"] == mode]):
            then = abs(np.array(damage["years"]) - worst["year"]).argmin()
            where = f" of {max(own, key=lambda pair: np.nan_to_num(pair[1][then]))[0]['name']}"
        yield f"{_mode_words(mode)}{where} governs, in year {number(worst['year'], 3)}."


def edges(result: Result) -> Iterator[str]:
    """For the designer."""
    words = [
        f"{short_name(one['path'])} is at its {'least' if one['end'] == 'min' else 'greatest'} "
        f"({with_unit(one['path'], one['value'], result.units).removesuffix(' years')})"
        for one in result.edges or ()
    ]
    if words:
        yield f"The plan is on the edge of a range: {listed(words)}. A wider range may give a better plan."


def lines(result: Result) -> list[str]:
    return [*_to_build(result), *_governing(result)]


def parts(result: Result) -> Iterator[Part]:
    yield Section("What the answer rests on", result.assumptions or ()), {}


TOPIC = Topic(parts)
