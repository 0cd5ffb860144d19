"""The MEPDG's design reliability."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from pavopt._core.errors import one_of
from pavopt.models.distress import UNITS
from pavopt.report._axes import BLUE, ORANGE, RED, legend, prepared
from pavopt.report._page import Page, Part
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, listed, number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_EDITION = "The national error curves are those of NCHRP 1-37A (2004), which later versions of Pavement ME changed."
_FILES = ["distress_by_age.csv", *(f"{name}.{suffix}" for name in UNITS for suffix in ("svg", "png"))]


def _title(distress: str) -> str:
    return "IRI" if distress == "iri" else distress.replace("_", " ").capitalize()


def sections(found: dict[str, Any], named: Callable[[str], str] = str) -> list[Section]:
    """A terminal names each distress as --limit takes it."""
    level, verdicts = percent(found["reliability"]), {True: "pass", False: "FAIL", None: "no limit"}
    cautions = found.get("cautions", [])
    failing = [name for name, one in found["distresses"].items() if one["passes"] is False]
    lead = {
        True: "passes every limit given",
        False: f"fails on {listed(failing)}",
        None: "has no limit to meet: give some with --limit",
    }
    rows = [
        [
            named(name),
            one["unit"],
            number(one["mean"][-1]),
            number(one["at_reliability"][-1]),
            number(one["limit"]),
            percent(one["reliability"] and min(one["reliability"])),
            number(one["first_age_over_limit"]),
            verdicts[one["passes"]],
        ]
        for name, one in found["distresses"].items()
    ]
    header = ["Distress", "Unit", "Mean", f"At {level}", "Limit", "Reliability", "Over the limit at age", "Verdict"]
    opening = Section(
        "", [f"At {level} reliability, the design {lead[found['passes']]}.", *(f"Warning: {one}" for one in cautions)]
    )
    columns = [found["ages"], *(one["at_reliability"] for one in found["distresses"].values())]
    by_age = [list(map(number, row)) for row in zip(*columns, strict=True)][:: -max(len(found["ages"]) // 20, 1)][::-1]
    return [
        opening,
        Section(f"At age {found['ages'][-1]:g}", table=[header, *rows]),
        Section(f"At {level}, by age", table=[["Age", *map(named, found["distresses"])], *by_age]),
        Section("Notes", [*found["warnings"][len(cautions) :], _EDITION]),
    ]


def plot_distress(result: Mapping[str, Any], distress: str, ax: "Axes | None" = None) -> "Axes":
    """One distress from `pavopt.data.distress`: its mean, its value at the design reliability, and its limit.

    Args:
        result: What that returns.
        distress: Its name, such as "asphalt_rutting".
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    one_of("distress", distress, result["distresses"])
    found, marker = result["distresses"][distress], "o" if len(result["ages"]) < 30 else None
    ax = prepared(ax, "Age (years)", f"{_title(distress)} ({found['unit']})")
    ax.plot(
        result["ages"],
        found["at_reliability"],
        color=BLUE,
        marker=marker,
        ms=3,
        label=f"at {percent(result['reliability'])}",
    )
    ax.plot(result["ages"], found["mean"], "--", color=ORANGE, marker=marker, ms=3, label="mean")
    if found["limit"] is not None:
        ax.axhline(found["limit"], color=RED, lw=1, label="limit")
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def page(found: dict[str, Any]) -> Page:
    opening, *others = sections(found, _title)
    parts: list[Part] = [(section, {}) for section in others]
    table = [{"age (years)": age} for age in found["ages"]]
    for name, one in found["distresses"].items():
        columns = {f"{name} {key} ({one['unit']})": one[key] for key in ("mean", "standard_error", "at_reliability")}
        columns |= {f"{name} reliability": one["reliability"]} if one["reliability"] else {}
        for row, *values in zip(table, *columns.values(), strict=True):
            row |= dict(zip(columns, values, strict=True))
        crossing = (
            [f"At {percent(found['reliability'])} it reaches the limit at about {one['crossing_age']:.1f} years."]
            if one["crossing_age"]
            else []
        )
        parts.append((Section(_title(name), crossing), {name: partial(plot_distress, found, name)}))
    title = f"Design reliability of a {found['pavement']} pavement"
    return Page(title, opening.lines, parts, {"distress_by_age": table}, failed=found["passes"] is False)


KIND = Kind(sections, page=page, files=_FILES)
