"""Plots of a study's result."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._errors import InputError, plural
from pavopt.report._axes import BLUE, COLOURS, DASHES, GREY, ORANGE, RED, legend, literal, prepared, with_commas
from pavopt.report._summary import COST_PARTS, critical_years, knee_of
from pavopt.report._words import money, number, short_name, unit_of, with_unit
from pavopt.study import Result
from pavopt.study._build import is_upside_down

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MONEY = "Present value (the study's currency)"


def _needs(part: Any, what: str) -> Any:
    if not part:
        raise InputError(f"This result has no {what} to plot.")
    return part


def _mean(result: Result, path: str, value: Any) -> float | None:
    if not isinstance(value, dict):
        return value
    if "low" in value:
        return float(np.mean([value[key] for key in ("low", "mode", "high") if key in value]))
    return result.design.get(path, result.design.get(f"{path}.mean", value.get("mean")))


def strata(result: Result) -> list[tuple[str, float | None, str]]:
    """From the top down: each course's label, its thickness, and "overlay", "bound" or "unbound"."""
    pavement, system = result.study["pavement"], result.units
    found: list[tuple[str, float | None, str]] = []
    for overlay in reversed(result.overlays):
        if "thickness" in overlay:
            found.append((f"overlay in year {number(overlay['year'], 3)}", overlay["thickness"], "overlay"))
    layers = pavement.get("layers", [])
    for layer in layers[:: -1 if is_upside_down(layers) else 1]:
        thickness, modulus = (
            _mean(result, f"pavement.layers.{layer['name']}.{key}", layer.get(key)) for key in ("thickness", "modulus")
        )
        label = (
            f"{literal(layer['name'], 30)}, {with_unit('modulus', modulus, system)}"
            if modulus
            else literal(layer["name"], 30)
        )
        found.append((label, thickness, "bound" if layer.get("asphalt", not found) else "unbound"))
    if "slab_thickness" in pavement:
        found.append(("concrete slab", _mean(result, "pavement.slab_thickness", pavement["slab_thickness"]), "unbound"))
    return found + [("subgrade", None, "unbound")] * bool(found and found[-1][1] is not None)


def plot_cross_section(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The layers and overlays, to scale, at their means."""
    courses = _needs(strata(result), "layers")
    ax = prepared(ax, y=f"Depth ({unit_of('thickness', result.units)})", grid=None)
    total = sum(thickness or 0 for _, thickness, _ in courses) or 1
    top = -sum(thickness for _, thickness, kind in courses if kind == "overlay")
    soils, label_at = itertools.cycle(["#d9d2c0", "#bfae8e", "#e8dfc8"]), -np.inf
    for label, thickness, kind in courses:
        height = total / 4 if thickness is None else thickness
        colour = {"overlay": BLUE, "bound": GREY}.get(kind) or next(soils)
        ax.barh(top, 1, height, align="edge", color=colour, edgecolor="white")
        label_at = max(top + height / 2, label_at + total * min(0.09, 1 / len(courses)))
        text = label if thickness is None else f"{with_unit('thickness', thickness, result.units)}  {label}"
        ax.annotate(
            text,
            (1, top + height / 2),
            (1.12, label_at),
            va="center",
            arrowprops={"arrowstyle": "-", "color": GREY, "lw": 0.6, "relpos": (0, 0.5)},
        )
        top += height
    ax.set(xlim=(0, 2.3), xticks=[])
    ax.margins(y=0)
    ax.invert_yaxis()
    ax.spines["bottom"].set_visible(False)
    return ax


def plot_reliability(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Reliability over time, for the system and each mode, with the target and the actions."""
    found, goal = result.reliability, result.study["goal"]
    _needs(len(found["years"]) > 1, "time axis")
    ax = prepared(ax, "Time (years)", "Reliability (%)")

    def sawtooth(values: list[float], mode: str | None) -> Any:
        points = dict(zip(((year, 0) for year in found["years"]), values, strict=True))
        for before in found["before_overlays"]:
            points |= {
                (before["year"], 0): before["modes"][mode] if mode else before["system"],
                (before["year"], 1): 1.0,
            }
        return np.array([(year, 100 * points[year, side]) for year, side in sorted(points)]).T

    ax.plot(*sawtooth(found["system"], None), color="black", lw=2.2, label="system")
    for i, (mode, values) in enumerate(found["modes"].items() if len(found["modes"]) > 1 else ()):
        ax.plot(*sawtooth(values, mode), color=COLOURS[i % len(COLOURS)], ls=DASHES[1 + i % 3], label=literal(mode))
    if "reliability" in goal:
        ax.axhline(100 * goal["reliability"], color=RED, lw=1, label="target" + " mean" * (goal["measure"] == "mean"))
    for name, years, marker in (
        ("overlay", [one["year"] for one in result.overlays], "v"),
        ("maintenance", result.maintenance, "|"),
    ):
        if years:
            ax.plot(
                years,
                np.full(len(years), 1.03),
                marker,
                color=GREY,
                transform=ax.get_xaxis_transform(),
                clip_on=False,
                label=name,
            )
    ax.set_xlim(0, found["years"][-1])
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="y", useOffset=False)
    legend(ax)
    return ax


def plot_costs(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The parts of the total cost."""
    ax, values = prepared(ax, _MONEY, grid="x"), [result.cost[key] for key in COST_PARTS]
    ax.bar_label(ax.barh(list(COST_PARTS.values()), values, 0.6, color=BLUE), list(map(money, values)), padding=4)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    return ax


def plot_front(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Cost against reliability, with the knee."""
    plans = _needs(result.front, "front")
    ax = prepared(
        ax,
        f"Total cost: {_MONEY.lower()}",
        f"{result.study['goal']['measure'].capitalize()} reliability (%)",
        grid="both",
    )
    cost, reliability, counts = np.array(
        [(plan["cost"], 100 * plan["reliability"], len(plan["overlays"])) for plan in plans]
    ).T
    for i, count in enumerate(np.unique(counts)):
        own = counts == count
        ax.plot(
            cost[own],
            reliability[own],
            "osD^v"[i % 5],
            ms=3.5,
            color=COLOURS[i % len(COLOURS)],
            label=f"{count:.0f} {plural('overlay', count)}",
        )
    knee = knee_of(result)
    ax.plot(cost[knee], reliability[knee], "o", ms=12, mfc="none", mec=RED, mew=1.8, label="knee")
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)
    legend(ax)
    return ax


def plot_sensitivity(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Each input's importance γ for each mode, in the year when that mode is weakest."""
    series = {}
    for mode, table in ((result.sensitivity or {}).get("modes") or {}).items():
        if places := critical_years(table, result):
            i = min(places, key=table["beta"].__getitem__)
            series[f"{literal(mode, 24)}, year {table['years'][i]}"] = {
                path: values[i] for path, values in table["gamma"].items()
            }
    largest = {
        path: max(abs(gamma[path]) for gamma in series.values())
        for path in next(iter(_needs(series, "sensitivities").values()))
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


def convergence(result: Result) -> tuple[str, Any, Any] | None:
    history = (result.search or {}).get("history")
    if not history:
        return None
    best = np.array(history["best"], dtype=float)
    if "hypervolume" in history and max(history["hypervolume"]):
        return (
            "Hypervolume (% of the last)",
            history["evaluations"],
            100 * np.array(history["hypervolume"]) / history["hypervolume"][-1],
        )
    if np.isnan(best).all():
        return (
            "Least constraint violation (no unit)",
            history["evaluations"],
            np.array(history["violation"], dtype=float),
        )
    if result.study["goal"]["kind"] == "max-reliability":
        return "Best reliability (%)", history["evaluations"], -100 * best
    return "Best total cost (the study's currency)", history["evaluations"], best


def plot_convergence(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The search's progress, on its own smaller sample."""
    label, evaluations, values = _needs(convergence(result), "search")
    ax = prepared(ax, "Plans evaluated", label)
    ax.step(evaluations, values, where="post", color=BLUE)
    with_commas(ax.yaxis)
    return ax


def plot_warranty_failures(result: Result, ax: "Axes | None" = None) -> "Axes":
    """Expected failures so far, and the failure rate."""
    found = _needs(result.warranty, "warranty")
    ax = prepared(ax, "Time (years)", "Failures per section")
    ax.plot(found["years"], found["expected_failures"], color=BLUE, label="expected so far")
    ax.plot(
        found["years"], np.array(found["failure_rate"], dtype=float), "o--", ms=3, color=ORANGE, label="rate, per year"
    )
    ax.locator_params(axis="x", integer=True, steps=[1, 2, 5, 10])
    legend(ax)
    return ax


def plot_warranty_cost(result: Result, ax: "Axes | None" = None) -> "Axes":
    """The distribution of the warranty's claims, with the percentiles that size a bond."""
    spread = _needs(result.warranty, "warranty")["distribution"]
    ax = prepared(ax, f"Claims: {_MONEY.lower()}", "Chance of no more than this (%)")
    ax.step(spread["cost"], 100 * np.array(spread["probability"]), where="pre", color=BLUE)
    ax.axvline(spread["mean"], color=GREY, ls="--", lw=1, label=f"mean: {money(spread['mean'])}")
    for level, marker, colour in zip((90, 95, 99), "osD", COLOURS[1:], strict=False):
        ax.plot(spread[f"p{level}"], level, marker, color=colour, label=f"{level}%: {money(spread[f'p{level}'])}")
    ax.locator_params(axis="x", nbins=5)
    with_commas(ax.xaxis)
    legend(ax)
    return ax
