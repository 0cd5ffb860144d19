"""A programme's plots."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import (
    BLUE,
    COLOURS,
    DASHES,
    GREEN,
    GREY,
    ORANGE,
    RED,
    labelled,
    legend,
    literal,
    prepared,
    with_commas,
)
from pavopt.report._programme.stored import (
    Found,
    currency,
    heading,
    is_rating,
    planned_years,
    programmes,
    spending,
    value_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BASELINES = {"benefit_cost": "best value first", "worst_first": "worst first", "nothing": "doing nothing"}
_UNTREATED = {
    "no works": ("#cccccc", "no works"),
    "left out": (GREY, "left out"),
    "backlog": (RED, "fails, with no overlay"),
}


def curves(found: Found) -> dict[str, list[float]]:
    own: dict[str, Any] = {"this programme": [value_of(one, found["measure"]) for one in found["years"]]}
    return own | {label: curve for name, label in _BASELINES.items() if (curve := found["baseline_years"].get(name))}


def _by_year(ax: "Axes") -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="x", useOffset=False)


def spending_by_year(found: Found, ax: "Axes") -> None:
    prepared(ax, "Year", labelled("Cash", currency(found)))
    rows = planned_years(found)
    years, below = np.array([one["year"] for one in rows]), np.zeros(len(rows))
    for i, (name, cash) in enumerate(spending(found).items()):
        style: dict[str, Any] = {
            "color": COLOURS[i % len(COLOURS)],
            "hatch": ["", "//", "..", "xx"][i // len(COLOURS) % 4],
        }
        if any(cash):
            ax.bar(years, cash, 0.7, bottom=below, label=literal(name, 28), **style)
        below = below + cash
    if rows[0]["budget"] is not None:
        ax.hlines([one["budget"] for one in rows], years - 0.5, years + 0.5, color="black", label="budget")
    ax.set_xlim(years[0] - 0.6, years[-1] + 0.6)
    ax.set_ylim(0, 1.06 * max(below.max(), *(one["budget"] or 1 for one in rows)))
    with_commas(ax.yaxis)
    _by_year(ax)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)


def funds(found: Found, ax: "Axes") -> None:
    prepared(ax, "Year", labelled("Spent", currency(found)))
    years, width = np.array([one["year"] for one in planned_years(found)]), 0.8 / len(found["funds"])
    for number, fund in enumerate(found["funds"]):
        left = years - 0.4 + number * width
        style: dict[str, Any] = {"color": COLOURS[number % len(COLOURS)], "hatch": "//" * (number >= len(COLOURS))}
        ax.bar(left, fund["spent"], width, align="edge", label=literal(fund["name"], 28), **style)
        ax.hlines(fund["budget"], left, left + width, color="black", label="" if number else "budget")
    with_commas(ax.yaxis)
    _by_year(ax)
    legend(ax)


def _from_today(found: Found, scenario: Found) -> tuple[list[int], list[Found]]:
    """Today stands at the end of the year before the first."""
    years, has_today = (
        [one["year"] for one in scenario["years"]],
        value_of(found["today"], found["measure"]) is not None,
    )
    return (
        ([years[0] - 1, *years], [scenario["today"], *scenario["years"]]) if has_today else (years, scenario["years"])
    )


def _over_time(found: Found, ax: "Axes", label: str) -> None:
    years, last = _from_today(found, found)[0], planned_years(found)[-1]["year"]
    prepared(ax, "At the end of the year" + (", from today" if years[0] < found["years"][0]["year"] else ""), label)
    if last < years[-1]:
        ax.axvspan(last, years[-1], color="#f0f0f0", zorder=0, label="after the programme")
    ax.margins(x=0.01)
    _by_year(ax)
    legend(ax)


def _axis(found: Found, measure: str) -> tuple[str, int]:
    """Its label, and what multiplies its figures."""
    return (heading(found, measure), 1) if is_rating(found, measure) else (f"{heading(found, measure)} (%)", 100)


def _with_band(found: Found, scenario: Found, measure: str, ax: "Axes", **style: Any) -> None:
    (years, states), scale = _from_today(found, scenario), _axis(found, measure)[1]
    values = np.array([value_of(one, measure) for one in states], dtype=float)
    ax.plot(years, scale * values, marker="o" * (len(years) == 1), **style)
    if measure in states[0]["bands"]:
        ends = scale * np.array([one["bands"][measure] for one in states]).T
        ax.fill_between(years, *ends, color=style["color"], alpha=0.18, lw=0)


def _style(number: int, name: str) -> dict[str, Any]:
    colour, dash = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
    return {"color": colour, "ls": dash, "lw": 1.5 if number else 2.4, "label": literal(name, 28)}


def _baseline(found: Found, curve: list[float], ax: "Axes", **style: Any) -> None:
    years, states = _from_today(found, found)
    today = [value_of(states[0], found["measure"])] * (len(years) - len(curve))
    ax.plot(years, _axis(found, found["measure"])[1] * np.array([*today, *curve]), lw=1.4, **style)


def scenarios(found: Found, measure: str, ax: "Axes") -> None:
    for number, (name, own) in enumerate(programmes(found).items()):
        _with_band(found, own, measure, ax, **_style(number, name))
    if measure == found["measure"]:
        _baseline(found, found["baseline_years"]["nothing"], ax, color=GREY, ls=":", label="no works")
    _over_time(found, ax, _axis(found, measure)[0])


def baselines(found: Found, ax: "Axes") -> None:
    measure, years = found["measure"], planned_years(found)
    _with_band(found, found, measure, ax, color=BLUE, lw=2.4, label="this programme")
    for (name, label), colour, dash in zip(_BASELINES.items(), (GREEN, ORANGE, GREY), DASHES[1:], strict=True):
        if name in found["baseline_years"]:
            _baseline(found, found["baseline_years"][name], ax, color=colour, ls=dash, label=label)
    if found["goal"] == "reliability" and measure == "sound":
        ax.plot(
            [one["year"] for one in years],
            [100 * one["target"] for one in years],
            "_",
            ms=12,
            color=RED,
            label="target",
        )
    _over_time(found, ax, _axis(found, measure)[0])


def shares(found: Found, ax: "Axes") -> None:
    prepared(ax, "At the end of the year", "Share of the network (%)")
    states, below = [found["today"], *planned_years(found)], 0
    for band, colour in (("poor", RED), ("fair", "#E3C53D"), ("good", BLUE)):
        heights = 100 * np.array([one[band] for one in states])
        ax.bar(range(len(states)), heights, 0.8, bottom=below, color=colour, label=band.capitalize())
        below = below + heights
    ticks = range(0, len(states), -(-len(states) // 13))
    ax.set_xticks(ticks, [str(states[i].get("year", "Today")) for i in ticks])
    ax.set_ylim(0, 100)
    ax.margins(x=0.01)
    legend(ax, reverse=True)


def backlog(found: Found, ax: "Axes") -> None:
    prepared(ax, "At the end of the year, from today", labelled("Backlog", currency(found)))
    for number, (name, own) in enumerate(programmes(found).items()):
        (years, states), planned = _from_today(found, own), slice(own["programme_years"] + 1)
        ax.plot(years[planned], np.array([one["backlog"] for one in states[planned]], float), **_style(number, name))
    ax.set_ylim(bottom=0)
    ax.margins(x=0.01)
    with_commas(ax.yaxis)
    _by_year(ax)
    legend(ax)


def alternatives(found: Found, ax: "Axes") -> None:
    scale = 100
    if found["goal"] == "reliability":
        prepared(ax, labelled("Present value", currency(found)), "Mean target (%)", grid="both")
        keys, ours = ("present_value", "reliability"), [one["target"] for one in found["years"] if one["target"]]
        here = found["present_value"], float(np.mean(ours))
    else:
        label, scale = _axis(found, found["measure"])
        prepared(ax, labelled("Budget over all the years", currency(found)), label, grid="both")
        keys, here = ("budget", "objective"), (sum(one["budget"] or 0 for one in found["years"]), found["objective"])
    cost, share = np.array([[one[key] for key in keys] for one in found["alternatives"]]).T
    ax.plot(cost, scale * share, ".-", color=BLUE, label="the best for the money")
    ax.plot(here[0], scale * here[1], "o", ms=11, mfc="none", mec=RED, mew=1.8, label="this programme")
    ax.locator_params(axis="x", nbins=4)
    with_commas(ax.xaxis)
    legend(ax)


def network_map(found: Found, ax: "Axes") -> None:
    from matplotlib import colormaps

    years = [str(one["year"]) for one in planned_years(found)]
    styles = _UNTREATED | {
        year: (colormaps["viridis"](0.9 * i / max(len(years) - 1, 1)), year) for i, year in enumerate(years)
    }
    count = sum(lines.count(",") + 1 for lines in found["map"].values())
    width = float(np.clip(45 / count**0.5, 0.4, 2.5))
    for key, (colour, label) in styles.items():
        if key in found["map"]:
            lines = [line if line.count(" ") > 1 else f"{line} {line}.5" for line in found["map"][key].split(",")]
            points = np.array(" nan nan ".join(lines).split(), dtype=float).reshape(-1, 2)
            ax.plot(*points.T, color=colour, lw=width, label=label, solid_capstyle="round", rasterized=count > 3000)
    ax.figure.set_figheight(5.6)  # type: ignore[union-attr]
    ax.set_aspect("equal")
    ax.set_axis_off()
    legend(ax)
    for line in ax.get_legend().get_lines():  # type: ignore[union-attr]
        line.set_linewidth(3)
