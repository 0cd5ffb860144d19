"""A law of ratings, as fitted to surveys."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.ratings.effects import Renewal, recorded_effect
from pavopt.condition.ratings.spans import QUANTILES, Spans
from pavopt.condition.ratings.wear import Wear
from pavopt.condition.treatments import is_named_seal
from pavopt.report._axes import BLUE, COLOURS, GREY, RED, Draw, labelled, legend, literal, prepared
from pavopt.report._kinds import fitted_works as works
from pavopt.report._kinds.fitted_works import wears_of
from pavopt.report._page import Page, Part
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, figure, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Found = Mapping[str, Any]
_AGES = (0, 5, 10, 15, 20, 30)
_MOST_PLOTS = 24


def _lead(found: Found) -> list[str]:
    ways = [f"{name} {own['direction']}" for name, own in found["ratings"].items()]
    return [f"{found['surveys']:,} surveys of {found['sections']:,} sections. With wear, {', '.join(ways)}."]


def _backtests(found: Found) -> Section:
    tests = {name: own["backtest"] for name, own in found["ratings"].items() if own["backtest"]["loss"] is not None}
    rows = [
        [
            name,
            test["left_out"],
            f"{test['readings']:,}",
            *(number(test[key], 3) for key in ("loss", "walk")),
            *(f"{test[key]:.0%}" for key in ("below_p10", "above_p90")),
        ]
        for name, test in tests.items()
    ]
    lines = ["The loss is the mean pinball loss, and less is better. About 10% should fall beyond each quantile."]
    hidden = [
        f"{own['share']:.0%} for {name}, first rated {number(own['rated'], 3)} against the others' "
        f"{number(own['others'], 3)}"
        for name, test in tests.items()
        if "rated" in (own := test["resurfaced"])
    ]
    if hidden:
        lines.append(
            f"Some surfaces were resurfaced before the surveys ended: {'; '.join(hidden)}. Neither the fit nor its "
            "test sees how they would have gone on. If they wore fastest, both flatter the roads."
        )
    header = ["Rating", "Left out", "Readings", "Loss", "A random walk's", "Below p10", "Above p90"]
    return Section("On readings that the fit never saw", lines, [header, *rows]) if rows else Section("")


def _curves(found: Found) -> Section:
    rows = []
    for _, _, title, wear in wears_of(found):
        assert wear.noise
        ratings = Spans.left_alone(wear, wear.start_after(wear.as_new, {}), _AGES).quantiles(np.zeros(1))[:, 0].tolist()
        top = max(abs(wear.noise.best), abs(wear.noise.worst))
        noise = np.mean(wear.noise.at(ratings[2])) / 2**0.5
        others = [f"{wear.log_std:.2f}", figure(noise, top / 3), figure(wear.shared.shift, top / 3)]
        rows.append([labelled(title, wear.unit), *(figure(rating, top) for rating in ratings), *others])
    header = ["At an age of", *map(str, _AGES), "log_std", "Noise", "Shift"]
    line = "log_std is the lasting scatter of pace. The noise is one reading's error, and the shift a whole survey's."
    return Section("The median road, from new", [line], [header, *rows])


def _effects(found: Found) -> Section:
    rows = []
    for _, _, title, wear in wears_of(found):
        for name, effect in wear.effects.items():
            span = np.diff(effect.term([effect.low, effect.high]))[0]
            powers = effect.power, wear.powers_from_new[name]
            rows.append(
                [
                    title,
                    name,
                    number(effect.low, 3),
                    number(effect.high, 3),
                    *(f"{np.exp(x * span):.2f}" for x in powers),
                ]
            )
    header = ["Rating", "As this goes", "From", "To", "At a given rating", "From new"]
    return Section("What multiplies the pace", table=[header, *rows] if rows else [])


def _together(found: Found) -> Section:
    rows = [
        [*([family] if found["family_column"] else []), *one["between"], f"{one['rho']:.2f}"]
        for family, pairs in found["correlations"].items()
        for one in pairs
    ]
    header = [*(["Family"] if found["family_column"] else []), "Between", "And", "Correlation"]
    return Section("How the ratings go together", table=[header, *rows] if rows else [])


def sections(found: Found) -> list[Section]:
    return [
        Section("", _lead(found)),
        *(part(found) for part in (_backtests, _curves, works.effects, works.tests, _effects, _together)),
        Section("Warnings", found["warnings"]),
        Section("Notes", found["notes"]),
    ]


def _plot_from_new(wear: Wear, years: Array, ax: "Axes") -> None:
    """The commonest kinds of works that renew the rating, over their usual road; with a band for the first."""
    renewing = [name for name, kind in wear.kinds.items() if kind.reset is not None and not is_named_seal(name)]
    kinds = sorted(renewing, key=lambda name: -wear.kinds[name].works)[:3] or ["new"]
    is_fitted = years <= (wear.fresh.longest if wear.fresh else wear.longest or np.inf)
    for kind, colour in zip(kinds, COLOURS, strict=False):
        renewal = recorded_effect(wear, kind, is_listed=False)
        start = wear.start_after(wear.as_new, {})
        if isinstance(renewal, Renewal):
            start = renewal.start(wear, renewal.covered.at(0) if renewal.covered else 0)
        low, middle, high = Spans.left_alone(wear, start, years).quantiles(QUANTILES).T
        ax.plot(years[is_fitted], middle[is_fitted], color=colour, lw=2.2, label=literal(f"{kind}: median"))
        ax.plot(years, middle, color=colour, lw=1.2, ls="--")
        if kind == kinds[0]:
            ax.fill_between(years, low, high, color=colour, alpha=0.15, lw=0, label=literal(f"{kind}: p10 to p90"))
    if not is_fitted.all():
        ax.plot([], color=GREY, lw=1.2, ls="--", label="extrapolated")


def _plot_curve(title: str, wear: Wear, paths: list[Any], ax: "Axes") -> None:
    is_dated = "age" in wear.effects
    prepared(ax, "Age (years)" if is_dated else "Years along the curve", labelled(title, wear.unit))
    ages, ratings = np.concatenate([*paths, [[0, wear.curve.at(0)]]]).T
    for i, path in enumerate(paths):
        ax.plot(*np.transpose(path), color=GREY, lw=0.5, alpha=0.55, label=None if i else "some sections")
    years = np.linspace(min(np.quantile(ages, 0.02), 0), max(np.quantile(ages, 0.95), 10), 200)
    if is_dated:
        _plot_from_new(wear, years, ax)
    else:
        ax.plot(years, wear.curve.at(years), color=BLUE, lw=2.2, label="the curve")
    low, high = np.quantile(ratings, [0, 0.995])
    margin = 0.05 * (high - low or 1)
    ax.set(xlim=(years[0], years[-1]), ylim=(low - margin, high + margin))
    legend(ax)


def _plot_backtest(name: str, test: Found, ax: "Axes") -> None:
    prepared(ax, f"Forecast median of {name}", "What was then read", grid="both")
    low, middle, high, outcome = np.transpose(test["points"])
    is_out, ends = (
        (outcome < low) | (outcome > high),
        [min(middle.min(), outcome.min()), max(middle.max(), outcome.max())],
    )
    ax.plot(ends, ends, color=GREY, lw=1, label="as forecast")
    ax.plot(middle[~is_out], outcome[~is_out], ".", ms=4, color=BLUE, alpha=0.5, label="within p10 to p90")
    ax.plot(middle[is_out], outcome[is_out], "x", ms=4, color=RED, label="beyond")
    ax.set_title(literal(f"{name}, on {test['left_out']} left out"), fontsize=9, loc="left")
    legend(ax)


def _curve_plots(found: Found) -> dict[str, Draw]:
    """Names may not suit a file, so the plots are numbered."""
    return {
        f"curve-{i}": partial(_plot_curve, title, wear, found["paths"][family][name])
        for i, (family, name, title, wear) in enumerate(wears_of(found), 1)
        if i <= _MOST_PLOTS
    }


def _backtest_plots(found: Found) -> dict[str, Draw]:
    tests = enumerate(found["ratings"].items(), 1)
    return {
        f"backtest-{i}": partial(_plot_backtest, name, own["backtest"])
        for i, (name, own) in tests
        if "points" in own["backtest"]
    }


def _shifts(found: Found) -> Section:
    years = sorted({year for own in found["ratings"].values() for year in own["shifts"]})
    rows = [[year, *(number(own["shifts"].get(year), 2) for own in found["ratings"].values())] for year in years]
    line = "How far each whole survey read from the truth, on an average road. Forecasts start without it."
    return Section("Each survey's shift", [line], [["Year", *found["ratings"]], *rows], folded=True)


def page(found: Found) -> Page:
    _, backtests, curves, effects, tests, *others, warnings, notes = sections(found)
    parts: list[Part] = [(warnings, {}), (curves, _curve_plots(found)), (backtests, _backtest_plots(found))]
    parts += [(effects, works.plots(found)), (tests, {})]
    parts += [(section, {}) for section in (*others, notes, _shifts(found))]
    return Page("Ratings, fitted to surveys", _lead(found), parts)


KIND = Kind(sections, page=page)
