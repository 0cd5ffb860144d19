"""A fitted response surface."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from pavopt._core.errors import one_of
from pavopt.report._axes import BLUE, GREY, Draw, labelled, prepared, statistic
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, number, terms_left_out
from pavopt.surrogates import Surface

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sections(fit: Surface, age: float | None) -> list[Section]:
    s, name = fit.statistics, f"ln {fit.response}" if fit.logarithmic else fit.response
    lines = [
        f"{s['rows']:,} rows. R² {number(s['r_squared'], 5)}, adjusted {number(s['adjusted_r_squared'], 5)}, "
        f"predicted {number(s['predicted_r_squared'], 5)}. "
        f"PRESS {number(s['press'])}. F {number(s['f'])} (p {number(s['f_p_value'], 2)}). "
        f"Residual error {number(fit.error_std)}.",
        *terms_left_out(s),
    ]
    rows = [
        [
            term,
            number(value, 6),
            number(s["std_errors"][term], 3),
            number(s["t"][term], 3),
            number(s["p_values"][term], 2),
        ]
        for term, value in fit.terms.items()
    ]
    return [
        Section(
            f"Surface for {name}{'' if age is None else f' at age {age:g}'}",
            lines,
            [["Term", "Coefficient", "Std error", "t", "p"], *rows],
        )
    ]


def plot_residuals(surface: Surface, ax: "Axes | None" = None, *, against: str = "fitted") -> "Axes":
    """A surface's residuals.

    Args:
        surface: One that was fitted here.
        ax: The Matplotlib axes to draw on. By default, new ones.
        against: Its "fitted" values, or "normal" scores.
    """
    one_of("against", against, ("fitted", "normal"))
    residuals, unit = (
        np.array(statistic(surface, "residuals")),
        None if surface.logarithmic else surface.units.get(surface.response),
    )
    if against == "fitted":
        ax = prepared(
            ax, labelled(f"Fitted {'ln ' * surface.logarithmic}{surface.response}", unit), labelled("Residual", unit)
        )
        ax.plot(surface.statistics["fitted"], residuals, "o", ms=2.5, alpha=0.6, color=BLUE)
        ax.axhline(0, color=GREY, lw=1)
    else:
        ax = prepared(ax, "Normal score (standard deviations)", labelled("Residual", unit))
        scores = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
        ax.plot(scores, np.sort(residuals), "o", ms=2.5, color=BLUE)
        ax.plot(scores, surface.error_std * scores, color=GREY, lw=1)
    return ax


def plots(fit: Surface) -> dict[str, Draw]:
    return {"residuals": partial(plot_residuals, fit), "normality": partial(plot_residuals, fit, against="normal")}


KIND = Kind(sections, plots=plots)
