"""What each kind of works did, for the page of a law of ratings."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.effects import remembered
from pavopt.condition.ratings.kinds import FittedKind, Memory
from pavopt.condition.ratings.spans import QUANTILES, Spans
from pavopt.condition.ratings.stored import FittedRatings
from pavopt.condition.ratings.wear import Wear
from pavopt.report._axes import BLUE, GREY, RED, Draw, labelled, legend, literal, prepared
from pavopt.report._words import Section, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Found = Mapping[str, Any]
_MOST_PLOTS = 24
_LATER = 5  # years
_NOT_BY_LOT = (
    "These works were not assigned by lot: engineers chose which road got which. So a kind's figures also reflect the "
    "roads that it was chosen for, and the difference between two kinds is not all their doing."
)


def wears_of(found: Found) -> Iterator[tuple[str, str, str, Wear]]:
    """Each with its family, its rating and a title."""
    for family, wears in FittedRatings.from_dict(found).families.items():
        for name, wear in wears.items():
            yield family, name, f"{name}, {family}" if found["family_column"] else name, wear


def _evidence(found: Found) -> Iterator[tuple[str, Wear, str, Found]]:
    """A title, the law, a kind, and what it rests on."""
    for family, name, title, wear in wears_of(found):
        for kind, evidence in found.get("works", {}).get(family, {}).get(name, {}).items():
            yield title, wear, kind, evidence


def _after(wear: Wear, memory: Memory, before: Array, years: float) -> Array:
    """(3, ratings before): the quantiles so many years later."""
    return Spans.left_alone(wear, remembered(wear, memory).start(wear, before), years).quantiles(QUANTILES).T


def _summary(wear: Wear, kind: FittedKind) -> list[str]:
    """For a better road and a worse one, of those that it covered."""
    if kind.memory and wear.noise:
        before = wear.noise.rating([kind.memory.covered[1], kind.memory.covered[-2]])
        medians = before, *(_after(wear, kind.memory, before, years)[1] for years in (0, _LATER))
        return [" and ".join(number(rating, 3) for rating in pair.round(6).tolist()) for pair in medians]
    if kind.reset is None:
        return ["any", f"{number(kind.gain, 2)} years back" if kind.gain else "–", "–"]
    later = Spans.left_alone(wear, wear.start_after(kind, {}), _LATER).quantiles(np.zeros(1)).item()
    return ["any", number(kind.reset, 3), number(later, 3)]


def effects(found: Found) -> Section:
    rows = [
        [title, name, f"{kind.works:,}", *_summary(wear, kind)]
        for _, _, title, wear in wears_of(found)
        for name, kind in wear.kinds.items()
    ]
    line = (
        "Name one as overlay.kind or maintenance.kind. The figures are medians, over a better and a worse road of "
        "those that it covered. A dash is no effect, or too few works to say."
    )
    header = ["Rating", "Kind", "Works", "Before", "Just after", f"After {_LATER} years"]
    return Section("What works did", [line, _NOT_BY_LOT], [header, *rows]) if rows else Section("")


def tests(found: Found) -> Section:
    rows = [
        [
            title,
            kind,
            f"{test['works']:,}",
            *(number(test[key], 3) for key in ("loss", "without_memory")),
            *(f"{test[key]:.0%}" for key in ("below_p10", "above_p90")),
        ]
        for title, _, kind, test in _evidence(found)
        if "loss" in test
    ]
    line = (
        "Each kind's effect was fitted to two thirds of its works, and forecast the readings after the rest, in three "
        "turns. The curve was fitted to them all. Beside its loss is that of a fit that ignores the road beneath."
    )
    header = ["Rating", "Kind", "Works", "Loss", "Ignoring it", "Below p10", "Above p90"]
    return Section("On works that their fit never saw", [line], [header, *rows]) if rows else Section("")


def _plot(title: str, wear: Wear, kind: str, points: list[Any], ax: "Axes") -> None:
    prepared(ax, labelled(f"{title} before", wear.unit), labelled(f"{title} after", wear.unit), grid="both")
    before, after, ages = np.transpose(points)
    memory, age = wear.kinds[kind].memory, float(np.median(ages))
    assert memory
    span = np.linspace(before.min(), np.quantile(before, 0.99), 60)
    low, middle, high = _after(wear, memory, span, age)
    ax.plot(span, span, color=GREY, lw=1, ls=":", label="no change")
    ax.fill_between(span, low, high, color=BLUE, alpha=0.15, lw=0, label="p10 to p90")
    ax.plot(before, after, ".", ms=4, color=GREY, label="first reading after")
    ax.plot(span, middle, color=BLUE, lw=2.2, label=f"median after {age:.1f} years")
    ax.plot(span, _after(wear, memory, span, _LATER)[1], color=RED, lw=1.5, ls="--", label=f"after {_LATER} years")
    ax.set_title(literal(kind), fontsize=9, loc="left")
    legend(ax)


def plots(found: Found) -> dict[str, Draw]:
    """After against before. Names may not suit a file, so the plots are numbered."""
    return {
        f"works-{i}": partial(_plot, title, wear, kind, evidence["points"])
        for i, (title, wear, kind, evidence) in enumerate(_evidence(found), 1)
        if i <= _MOST_PLOTS
    }
