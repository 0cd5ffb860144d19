"""A model's calibration to surveyed sections."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from pavopt.report._axes import BLUE, GREY, RED, Draw, legend, prepared
from pavopt.report._protocol import Kind
from pavopt.report._topics.coverage import coverage_table
from pavopt.report._words import Section, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _span(ends: Sequence[float | None]) -> str:
    return f"{number(ends[0], 3)} to {'any size' if ends[1] is None else number(ends[1], 3)}"


def _against_no_model(found: dict[str, Any]) -> str:
    if (blind := found["no_model"]) is None:
        return "With no model, one life for all, these sections give no fit to compare with."
    gain = found["log_likelihood"] - blind["log_likelihood"]
    verdict = "clearly helps" if gain > 2 else "does worse than none" if gain < 0 else "helps little"
    return (
        f"The log likelihood is {found['log_likelihood']:.1f}, against {blind['log_likelihood']:.1f} with no model "
        f"(one life for all, with error_std {blind['error_std']:.2f}). So the model {verdict}."
    )


def sections(found: dict[str, Any]) -> list[Section]:
    failures = sum(one["failed_esals"] is not None for one in found["sections"])
    lines = [
        f"{len(found['sections']):,} sections, of which {failures:,} had failed. True lives are "
        f"{number(found['factor'], 3)} times "
        f"the predicted ones, give or take a factor of {number(10 ** found['error_std'], 2)} (one standard deviation).",
        _against_no_model(found),
    ]
    rows = [[key, number(found[key], 3), _span(found[f"{key}_interval"])] for key in ("factor", "error_std")]
    return [
        Section(f"Calibration of {found['mode']}", lines, [["", "Fitted", "95% interval"], *rows]),
        *([coverage_table({found["mode"]: found["coverage"]})] if "coverage" in found else []),
        Section("Warnings", found.get("warnings", ())),
        Section("For a study, under [pavement]", [found["study"]] * bool(found["study"])),
        Section("Notes", found["notes"]),
    ]


def plot_calibration(found: Mapping[str, Any], ax: "Axes | None" = None) -> "Axes":
    """What is known of each section's life against its prediction, from `pavopt.data.calibration`.

    Args:
        found: What that returns, or its file's content.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    ax = prepared(ax, f"Predicted {found['mode']} life (ESALs)", "Observed (ESALs)", grid="both")
    keys = ("predicted_esals", "sound_esals", "failed_esals")
    predicted, sound, failed = np.array([[one[key] for key in keys] for one in found["sections"]], dtype=float).T
    ax.vlines(predicted, sound, failed, color=GREY, lw=0.8)
    ax.plot(predicted, sound, "^", ms=4, color=BLUE, label="last seen sound")
    ax.plot(predicted, failed, "v", ms=4, color=RED, label="first seen failed")
    x, spread = np.array([predicted.min() / 1.3, predicted.max() * 1.3]), 10 ** (ndtri(0.9) * found["error_std"])
    ax.plot(x, x, ":", color=GREY, label="as predicted")
    ax.plot(x, found["factor"] * x, color="black", label="calibrated median")
    ax.plot(x, found["factor"] * x / spread, "--", color="black", lw=1, label="90% reliable")
    ax.set(xscale="log", yscale="log")
    legend(ax)
    return ax


def plots(found: dict[str, Any]) -> dict[str, Draw]:
    return {"lives": partial(plot_calibration, found)}


KIND = Kind(sections, plots=plots)
