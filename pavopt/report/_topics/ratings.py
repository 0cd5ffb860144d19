"""A study's ratings over time, and its chances of being Good, Fair and Poor."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pavopt._core.errors import one_of
from pavopt.report._axes import BLUE, GREEN, GREY, ORANGE, RED, labelled, legend, needs, prepared
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, by_row, figure, listed
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = {"good": GREEN, "fair": ORANGE, "poor": RED}


def _by_year(result: Result, most: int) -> Section:
    years, ratings, shares = result.reliability["years"], result.ratings or {}, result.shares or {}
    every, terms = -(-len(years) // most), result.rating_terms or {}
    header = ["Year", *(labelled(name, terms[name]["unit"]) for name in ratings), *map(str.capitalize, shares)]
    rows = []
    for i in sorted({*range(0, len(years), every), len(years) - 1}):
        spans = [
            "{} ({} to {})".format(*(figure(own[key][i], max(own["p90"])) for key in ("p50", "p10", "p90")))
            for own in ratings.values()
        ]
        rows.append([str(years[i]), *spans, *(f"{own[i]:.0%}" for own in shares.values())])
    return Section("Ratings: the median (p10 to p90), before any works in that year", table=[header, *rows])


def plot_rating(result: Result, rating: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """One rating's median and mean over time, with the band from p10 to p90.

    Args:
        result: From `Study.run` or `pavopt.solve`, with ratings.
        rating: Its name. By default, the first.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ratings = needs(result.ratings, "ratings")
    one_of("rating", name := rating or next(iter(ratings)), ratings)
    terms = (result.rating_terms or {})[name]
    ax = prepared(ax, "Time (years)", labelled(name, terms["unit"]))
    years = np.r_[result.reliability["years"], terms["at_works"]["years"]]
    order = np.argsort(years, kind="stable")
    line = {key: np.r_[values, terms["at_works"][key]][order] for key, values in ratings[name].items()}
    ax.fill_between(years[order], line["p10"], line["p90"], color=BLUE, alpha=0.2, lw=0, label="p10 to p90")
    ax.plot(years[order], line["p50"], color=BLUE, lw=2, label="median")
    ax.plot(years[order], line["mean"], color=BLUE, lw=1, ls="--", label="mean")
    if terms["limit"] is not None:
        ax.axhline(terms["limit"], color=RED, lw=1.2, label="limit")
    for key, label, style in (("fair", "Good ends", ":"), ("poor", "Poor begins", "-.")):
        if key in terms:
            ax.axhline(terms[key], color=GREY, lw=0.9, ls=style, label=label)
    ax.set_xlim(0, years.max())
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)
    return ax


def plot_shares(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The chances of being Good, Fair and Poor in each year.

    Args:
        result: From `Study.run` or `pavopt.solve`, with ratings that have bands.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    shares, years = needs(result.shares, "bands"), result.reliability["years"]
    ax, below = prepared(ax, "Time (years)", "Chance (%)"), np.zeros(len(years))
    for band, colour in _BANDS.items():
        ax.bar(years, heights := 100 * np.array(shares[band]), 0.85, below, color=colour, label=band.capitalize())
        below = below + heights
    ax.set(xlim=(-0.6, years[-1] + 0.6), ylim=(0, 100))
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax, reverse=True)
    return ax


def lines(result: Result) -> list[str]:
    """For the opening."""
    typed = [name for name, terms in (result.rating_terms or {}).items() if terms["is_typed"]]
    if not typed:
        return []
    return [
        f"The curve of {listed(typed)} is typed, and not fitted to surveys, so every figure rests on that assumption."
    ]


def summary(result: Result) -> list[Section]:
    return [_by_year(result, 6)] if result.ratings else []


def parts(result: Result) -> Iterator[Part]:
    if not result.ratings:
        return
    # A rating's name may not suit a file, so the plots are numbered.
    plots = {f"rating-{i}": partial(plot_rating, result, name) for i, name in enumerate(result.ratings, 1)}
    yield _by_year(result, 26), plots | ({"shares": partial(plot_shares, result)} if result.shares else {})


def tables(result: Result) -> Tables:
    if not result.ratings:
        return {}
    columns = {f"{name}.{key}": values for name, own in result.ratings.items() for key, values in own.items()}
    return {"ratings": by_row({"year": result.reliability["years"]} | columns | (result.shares or {}))}


TOPIC = Topic(parts, summary, tables, plot_names=["rating-*", "shares"], table_names=["ratings"])
