"""A network's ratings, left alone or under a list of works."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.errors import plural
from pavopt.report._axes import BLUE, GREY, labelled, legend, prepared
from pavopt.report._page import Page
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Found = Mapping[str, Any]
_FILES = ["forecast.csv", "forecast-*.svg", "forecast-*.png"]
_BAND = (
    "The band is for the network's mean, and should hold it four times in five. It counts the errors that all "
    "sections share: a survey's shift, hard and mild years, and the law's own pace. Each section counts once, however "
    "long."
)


def _span(found: Found, name: str, year: Found) -> str:
    top = max(one["ratings"][name]["high"] for one in found["years"])
    return "{} ({} to {})".format(*(figure(year["ratings"][name][key], top) for key in ("mean", "low", "high")))


def _works(found: Found) -> str:
    count = sum(found.get("works", {}).values())
    return f"{count:,} listed {plural('work', count)}" if count else "no works"


def _lead(found: Found) -> list[str]:
    last, count = found["years"][-1], found["sections"]
    means = "; ".join(
        f"{labelled(name, own['unit'])} {_span(found, name, last)}" for name, own in found["ratings"].items()
    )
    whose = f"{count:,} {plural('section', count)}, by {found['law']}."
    return [f"{whose} With {_works(found)}, the mean in {last['year']} is: {means}."]


def _by_year(found: Found, most: int) -> Section:
    years = found["years"]
    shown = sorted({*range(0, len(years), -(-len(years) // most)), len(years) - 1})
    rows = [[str(years[i]["year"]), *(_span(found, name, years[i]) for name in found["ratings"])] for i in shown]
    header = ["Year", *(labelled(name, own["unit"]) for name, own in found["ratings"].items())]
    return Section("The network's mean, with its 80% band", [_BAND], [header, *rows])


def sections(found: Found) -> list[Section]:
    lead, warnings, notes = Section("", _lead(found)), found["warnings"], found["notes"]
    return [lead, _by_year(found, 10), Section("Warnings", warnings), Section("Notes", notes)]


def _plot(found: Found, name: str, ax: "Axes") -> None:
    facts = found["ratings"][name]
    prepared(ax, "Year", labelled(f"Mean {name}", facts["unit"]))
    if whole := [one for one in facts["history"] if one["readings"] >= 0.2 * facts["sections"]][-15:]:
        ax.plot(
            *np.transpose([(one["year"], one["mean"]) for one in whole]),
            "o",
            ms=4,
            color=GREY,
            label="as surveyed, with works",
        )
    years = [one["year"] for one in found["years"]]
    mean, low, high = ([one["ratings"][name][key] for one in found["years"]] for key in ("mean", "low", "high"))
    ax.fill_between(years, low, high, color=BLUE, alpha=0.2, lw=0, label="80% band")
    ax.plot(
        years,
        mean,
        ".-",
        color=BLUE,
        lw=2,
        label="with the listed works" if found.get("works") else "with no more works",
    )
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.ticklabel_format(useOffset=False)
    legend(ax)


def page(found: Found) -> Page:
    plots = {f"forecast-{i}": partial(_plot, found, name) for i, name in enumerate(found["ratings"], 1)}
    each = "forecast.csv has each section's mean, p10, p50 and p90 by year: what a survey would then read."
    notes = Section("Notes", [each, *found["notes"]])
    parts = [(Section("Warnings", found["warnings"]), {}), (_by_year(found, 40), plots), (notes, {})]
    return Page("A forecast of the network's ratings", _lead(found), parts)


KIND = Kind(sections, page=page, files=_FILES)
