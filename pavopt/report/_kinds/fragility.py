"""Fitted fragility curves."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, ndtri

from pavopt.report._axes import BLUE, ORANGE, Draw, legend, prepared, statistic
from pavopt.report._protocol import Kind
from pavopt.report._words import Section, number, terms_left_out
from pavopt.surrogates import Fragility, FragilityCurve

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _section(curve: FragilityCurve, when: str) -> Section:
    s, errors = curve.statistics, np.sqrt(np.diag(np.array(curve.covariance)))
    lines = [
        f"{s['rows']:,} rows, {s['failures']:,} failed. Log likelihood {number(s['log_likelihood'], 5)}. "
        f"MAPE {s['mape']:.1f}%, weighted by failures.",
        *terms_left_out(s),
    ]
    rows = [
        [term, number(value, 6), number(float(error), 3)]
        for (term, value), error in zip([*curve.terms.items(), ("dispersion", curve.dispersion)], errors, strict=True)
    ]
    return Section(f"Fragility {when} an overlay", lines, [["Term", "Coefficient", "Std error"], *rows])


def plot_fragility(curve: FragilityCurve, ax: "Axes | None" = None) -> "Axes":
    """The fitted curve beside the observed shares of failure, in groups of like prediction.

    Args:
        curve: What `pavopt.surrogates.fit_fragility` returns.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    groups, z = statistic(curve, "validation"), np.linspace(-4, 4, 200)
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


def _curves(fit: Fragility) -> dict[str, FragilityCurve]:
    return {when: curve for when, curve in (("before", fit.before), ("after", fit.after)) if curve}


def sections(fit: Fragility) -> list[Section]:
    return [_section(curve, when) for when, curve in _curves(fit).items()]


def plots(fit: Fragility) -> dict[str, Draw]:
    return {when: partial(plot_fragility, curve) for when, curve in _curves(fit).items()}


KIND = Kind(sections, plots=plots)
