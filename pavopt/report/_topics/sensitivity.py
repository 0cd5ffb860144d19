"""Which inputs matter."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt.report._axes import COLOURS, GREY, legend, literal, needs, prepared
from pavopt.report._page import Part, Tables
from pavopt.report._protocol import Topic
from pavopt.report._words import Section, by_row, in_currency, money, number, short_name
from pavopt.solving import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_SHOWN = 8


def _critical_years(table: dict[str, Any], result: Result) -> list[int]:
    """For each period, the place in `table` of the year when a mode is weakest."""
    places: dict[int, int] = {}
    for i, (year, beta) in enumerate(zip(table["years"], table["beta"], strict=True)):
        period = sum(overlay["year"] < year for overlay in result.overlays)
        if beta is not None and (period not in places or beta < table["beta"][places[period]]):
            places[period] = i
    return list(places.values())


def _cost_changes(title: str, heading: str, slopes: list[dict[str, Any]], share: float) -> Section:
    rows = [
        [
            short_name(row["path"]),
            number(row["value"]),
            money(row["derivative"] and row["derivative"] * row["value"] * share),
        ]
        for row in slopes[:_SHOWN]
    ]
    return Section(title, table=[["Input", "Value", heading], *rows] if rows else [])


def summary(result: Result) -> Iterator[Section]:
    found, names = result.sensitivity or {}, ("alpha_squared", "gamma", "to_mean", "to_std", "elasticity")
    for mode, table in (found.get("modes") or {}).items():
        for i in _critical_years(table, result):
            ranked = sorted(
                (path for path, values in table["gamma"].items() if abs(values[i]) > 5e-3),
                key=lambda path: -abs(table["gamma"][path][i]),
            )
            rows = [
                [short_name(path), *(number(table[name][path][i] and round(table[name][path][i], 3)) for name in names)]
                for path in ranked[:_SHOWN]
            ]
            title = f"Sensitivity of {mode} in year {table['years'][i]} (FORM, β = {table['beta'][i]:.2f})"
            yield Section(title, table=[["Input", "α²", "γ", "σ·∂β/∂μ", "σ·∂β/∂σ", "Elasticity"], *rows])
    by_cost = found.get("cost") or []
    yield _cost_changes("Sensitivity of the total cost", in_currency("Cost of 1% more", result), by_cost, 0.01)
    scatter = [row for row in by_cost if row["path"].endswith((".cv", ".std"))]
    yield _cost_changes(
        "What tighter quality control is worth", in_currency("Saved by 10% less scatter", result), scatter, 0.1
    )


def plot_sensitivity(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Each input's importance γ for each mode, in the year when that mode is weakest.

    Args:
        result: From `Study.run` or `pavopt.solve`, with sensitivities.
        ax: The Matplotlib axes to draw on. By default, new ones.
    """
    series = {}
    for mode, table in ((result.sensitivity or {}).get("modes") or {}).items():
        if places := _critical_years(table, result):
            i = min(places, key=table["beta"].__getitem__)
            series[f"{literal(mode, 24)}, year {table['years'][i]}"] = {
                path: values[i] for path, values in table["gamma"].items()
            }
    largest = {
        path: max(abs(gamma[path]) for gamma in series.values())
        for path in next(iter(needs(series, "sensitivities").values()))
    }
    paths = [path for path in sorted(largest, key=lambda path: -largest[path])[:10] if largest[path] > 5e-3]
    ax, height = prepared(ax, "Importance γ (no unit): negative helps, positive harms", grid="x"), 0.8 / len(series)
    for i, (label, gamma) in enumerate(series.items()):
        ax.barh(
            np.arange(len(paths)) - 0.4 + i * height,
            [gamma[path] for path in paths],
            height,
            align="edge",
            color=COLOURS[i % len(COLOURS)],
            label=label,
        )
    ax.set_yticks(range(len(paths)), [literal(short_name(path), 32) for path in paths])
    ax.axvline(0, color=GREY, lw=0.8)
    ax.invert_yaxis()
    legend(ax)
    return ax


def parts(result: Result) -> Iterator[Part]:
    if any(_critical_years(table, result) for table in (result.sensitivity or {}).get("modes", {}).values()):
        yield Section("Which inputs matter"), {"sensitivity": partial(plot_sensitivity, result)}
    yield from ((section, {}) for section in summary(result))


def tables(result: Result) -> Tables:
    found = result.sensitivity or {}
    by_input = [
        {"mode": mode, "input": path} | row
        for mode, table in (found.get("modes") or {}).items()
        for path in table["gamma"]
        for row in by_row({key: values[path] if isinstance(values, dict) else values for key, values in table.items()})
    ]
    return {"cost_sensitivity": found.get("cost", []), "sensitivity": by_input}


TOPIC = Topic(parts, summary, tables, plot_names=["sensitivity"], table_names=["cost_sensitivity", "sensitivity"])
