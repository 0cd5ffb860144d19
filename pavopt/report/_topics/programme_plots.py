"""A programme's plots. Each takes programme.json's content."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import (
    BLUE,
    COLOURS,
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

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Found = dict[str, Any]
_BASELINES = {"benefit_cost": "best value first", "worst_first": "worst first", "nothing": "doing nothing"}
_UNTREATED = {
    "no works": ("#cccccc", "no works"),
    "left out": (GREY, "left out"),
    "backlog": (RED, "fails, with no overlay"),
}


def currency(found: Found) -> str:
    return found["study"]["costs"].get("currency", "")


def spending(found: Found) -> dict[str, list[float]]:
    """By treatment, the cash in each of the programme's years."""
    cash = {one["name"]: [0.0] * found["rules"]["years"] for one in found["treatments"]}
    for one in found["works"]:
        cash[one["treatment"]][one["year"] - found["years"][0]["year"]] += one["cost"]
    return cash


def curves(found: Found) -> dict[str, list[float]]:
    own = {"this programme": [one["reliability"] for one in found["years"]]}
    return own | {label: found["baseline_years"][name] for name, label in _BASELINES.items()}


def _by_year(ax: "Axes") -> None:
    ax.locator_params(axis="x", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="x", useOffset=False)


def spending_by_year(found: Found, ax: "Axes") -> None:
    prepared(ax, "Year", labelled("Cash", currency(found)))
    rows = found["years"][: found["rules"]["years"]]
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


def soundness(found: Found, ax: "Axes") -> None:
    prepared(ax, "At the end of the year", "Share that is sound (%)")
    years, last = [one["year"] for one in found["years"]], found["rules"]["years"] - 1
    styles = [(BLUE, "-", 2.4), (GREEN, "--", 1.4), (ORANGE, "-.", 1.4), (GREY, ":", 1.4)]
    for (label, curve), (colour, dash, width) in zip(curves(found).items(), styles, strict=True):
        ax.plot(
            years, 100 * np.array(curve), color=colour, ls=dash, lw=width, label=label, marker="o" * (len(years) == 1)
        )
    if found["goal"] == "reliability":
        targets = [100 * one["target"] for one in found["years"][: last + 1]]
        ax.plot(years[: last + 1], targets, "_", ms=12, color=RED, label="target")
    if last + 1 < len(years):
        ax.axvspan(years[last], years[-1], color="#f0f0f0", zorder=0, label="no more works")
    ax.margins(x=0.01)
    _by_year(ax)
    legend(ax)


def alternatives(found: Found, ax: "Axes") -> None:
    if found["goal"] == "reliability":
        prepared(ax, labelled("Present value", currency(found)), "Mean target (%)", grid="both")
        keys, ours = ("present_value", "reliability"), [one["target"] for one in found["years"] if one["target"]]
        here = found["present_value"], float(np.mean(ours))
    else:
        prepared(
            ax, labelled("Budget over all the years", currency(found)), "Mean share that is sound (%)", grid="both"
        )
        keys, here = ("budget", "objective"), (sum(one["budget"] or 0 for one in found["years"]), found["objective"])
    cost, share = np.array([[one[key] for key in keys] for one in found["alternatives"]]).T
    ax.plot(cost, 100 * share, ".-", color=BLUE, label="the best for the money")
    ax.plot(here[0], 100 * here[1], "o", ms=11, mfc="none", mec=RED, mew=1.8, label="this programme")
    ax.locator_params(axis="x", nbins=4)
    with_commas(ax.xaxis)
    legend(ax)


def network_map(found: Found, ax: "Axes") -> None:
    from matplotlib import colormaps

    years = [str(one["year"]) for one in found["years"][: found["rules"]["years"]]]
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
