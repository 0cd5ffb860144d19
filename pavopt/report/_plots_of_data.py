"""Plots of measurements, fits and distress predictions."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt._errors import InputError, one_of
from pavopt.models.distress import NATIONAL, UNITS, ErrorCurve
from pavopt.report._axes import BLUE, GREY, ORANGE, RED, legend, prepared
from pavopt.report._words import percent
from pavopt.surrogates import FragilityCurve, Surface
from pavopt.uncertainty._distributions import BY_MOMENTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _statistic(fit: Surface | FragilityCurve | ErrorCurve, name: str) -> Any:
    if name not in fit.statistics:
        raise InputError("This model was not fitted here, so it has no data to plot.")
    return fit.statistics[name]


def _labelled(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def plot_probability(column: Mapping[str, Any], ax: "Axes | None" = None, *, name: str = "Measurement") -> "Axes":
    """A normal probability plot of one column from `pavopt.data.variability`, with its best-fitting distribution."""
    ax, scores = (
        prepared(ax, "Normal score (standard deviations)", _labelled(name, column.get("unit"))),
        column["normal_scores"],
    )
    ax.plot(scores, column["ordered"], "o", ms=3, color=BLUE, label="measured")
    z = np.linspace(scores[0], scores[-1], 100)
    for family, colour, dashes in ((column["dist"], ORANGE, "-"), ("normal", GREY, "--"))[
        : 1 if column["dist"] == "normal" else 2
    ]:
        if column["dist"]:
            ax.plot(
                z,
                BY_MOMENTS[family](column["mean"], column["std"]).from_normal(z),
                color=colour,
                ls=dashes,
                label=family,
            )
    legend(ax)
    return ax


def plot_residuals(surface: Surface, ax: "Axes | None" = None, *, against: str = "fitted") -> "Axes":
    """A surface's residuals against its "fitted" values, or against "normal" scores."""
    one_of("against", against, ("fitted", "normal"))
    residuals, unit = (
        np.array(_statistic(surface, "residuals")),
        None if surface.logarithmic else surface.units.get(surface.response),
    )
    if against == "fitted":
        ax = prepared(
            ax, _labelled(f"Fitted {'ln ' * surface.logarithmic}{surface.response}", unit), _labelled("Residual", unit)
        )
        ax.plot(surface.statistics["fitted"], residuals, "o", ms=2.5, alpha=0.6, color=BLUE)
        ax.axhline(0, color=GREY, lw=1)
    else:
        ax = prepared(ax, "Normal score (standard deviations)", _labelled("Residual", unit))
        scores = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
        ax.plot(scores, np.sort(residuals), "o", ms=2.5, color=BLUE)
        ax.plot(scores, surface.error_std * scores, color=GREY, lw=1)
    return ax


def plot_fragility(curve: FragilityCurve, ax: "Axes | None" = None) -> "Axes":
    """The fitted curve beside the observed shares of failure, in groups of like prediction."""
    groups, z = _statistic(curve, "validation"), np.linspace(-4, 4, 200)
    ax = prepared(ax, "(ln ESALs − ψ) / dispersion (no unit)", "Failed (%)")
    observed = np.array(groups["observed"])
    ax.plot(z, 100 * ndtr(z), color=BLUE, label="fitted")
    errors = 196 * np.sqrt(observed * (1 - observed) / groups["rows"])
    ax.errorbar(
        np.clip(ndtri(groups["predicted"]), -4, 4),
        100 * observed,
        errors,
        fmt="o",
        ms=4,
        color=ORANGE,
        label="observed, ±95%",
    )
    legend(ax)
    return ax


def plot_error_curve(curve: ErrorCurve, ax: "Axes | None" = None) -> "Axes":
    """A local standard-error curve, its groups, and the national curve."""
    predicted, unit, by_damage = _statistic(curve, "predicted"), UNITS[curve.distress], curve.form == "sigmoid"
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


def plot_distress(result: Mapping[str, Any], distress: str, ax: "Axes | None" = None) -> "Axes":
    """One distress from `pavopt.data.distress`: its mean, its value at the design reliability, and its limit."""
    one_of("distress", distress, result["distresses"])
    found, marker = result["distresses"][distress], "o" if len(result["ages"]) < 30 else None
    ax = prepared(
        ax,
        "Age (years)",
        f"{'IRI' if distress == 'iri' else distress.replace('_', ' ').capitalize()} ({found['unit']})",
    )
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
