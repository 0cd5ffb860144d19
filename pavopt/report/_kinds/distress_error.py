"""A local standard-error curve."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from pavopt.models.distress import NATIONAL, UNITS, ErrorCurve
from pavopt.report._axes import BLUE, GREY, ORANGE, Draw, legend, prepared, statistic
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sections(curve: ErrorCurve) -> list[Section]:
    s = curve.statistics
    coefficients = ", ".join(f"{name} = {value:.6g}" for name, value in zip("abcd", curve.coefficients, strict=False))
    rows = [
        list(map(number, row))
        for row in zip(s["predicted"], s["pairs"], s["bias"], s["error"], curve(s["predicted"]).tolist(), strict=True)
    ]
    header = ["Damage, %" if curve.form == "sigmoid" else "Predicted", "Pairs", "Bias", "Error", "Fitted"]
    return [
        Section(
            f"Standard error of {curve.distress}, {UNITS[curve.distress]}",
            [f"A {curve.form} curve: {coefficients}. R² {s['r_squared']:.3f}."],
            [header, *rows],
        )
    ]


def plot_error_curve(curve: ErrorCurve, ax: "Axes | None" = None) -> "Axes":
    """A local standard-error curve, its groups, and the national curve.

    Args:
        curve: What `pavopt.data.distress_error` returns.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    predicted, unit, by_damage = statistic(curve, "predicted"), UNITS[curve.distress], curve.form == "sigmoid"
    ax = prepared(
        ax, "Predicted damage (%)" if by_damage else f"Predicted {curve.distress} ({unit})", f"Standard error ({unit})"
    )
    x = np.linspace(min(predicted), max(predicted), 200)
    ax.plot(predicted, curve.statistics["error"], "o", color=ORANGE, label="groups")
    ax.plot(x, curve(x), color=BLUE, label="local")
    if (national := NATIONAL.get(curve.distress)) and (national.form == "sigmoid") == by_damage:
        ax.plot(x, national(np.minimum(x, 100) if unit == "%" else x), "--", color=GREY, label="national")
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax


def plots(curve: ErrorCurve) -> dict[str, Draw]:
    return {"curve": partial(plot_error_curve, curve)}


KIND = Kind(sections, plots=plots)
