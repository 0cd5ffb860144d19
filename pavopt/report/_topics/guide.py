"""What a design guide would say."""

from collections.abc import Iterator
from typing import Any

from pavopt.report._page import Part
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, number, percent, short_name, with_unit
from pavopt.solving import Result


def _guide(found: dict[str, Any], system: str) -> Section:
    if "distress" in found:
        text = (
            f"The MEPDG's rule gives {found['distress']} a reliability of {percent(found['reliability'])}, "
            "from a mean of "
        )
        return Section(
            "The design guide",
            [f"{text}{number(found['mean'])} and a standard error of {number(found['standard_error'], 3)}."],
        )
    key = "structural_number" if "structural_number" in found else "slab_thickness"
    size = (
        f"a {short_name(key)} of {with_unit(key, round(found[key], 2), system)}"
        if found[key]
        else "more than its equation covers"
    )
    text = (
        f"For {number(found['esals'])} ESALs with no overlay, "
        f"at {percent(found['reliability'])} and S0 = {found['overall_std']:g}"
    )
    return Section("The design guide", [f"{text}, the AASHTO Guide's own rule asks for {size}."])


def summary(result: Result) -> list[Section]:
    return [_guide(result.guide, result.units)] if result.guide else []


def parts(result: Result) -> Iterator[Part]:
    return ((section, {}) for section in summary(result))


TOPIC = Topic(parts, summary)
