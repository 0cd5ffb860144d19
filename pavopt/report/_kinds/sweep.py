"""A sweep's table of cases."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pavopt._core.errors import InputError, one_of
from pavopt._core.stored import FIT_WARNINGS
from pavopt.report._axes import BLUE, COLOURS, DASHES, MARKERS, RED, legend, literal, prepared, with_commas
from pavopt.report._page import Page, Part
from pavopt.report._protocol import Kind
from pavopt.report._topics import network
from pavopt.report._words import (
    Section,
    capitalised,
    in_column,
    listed,
    money,
    number,
    row_plan_words,
    short_name,
    unit_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_FILES = ["sweep-*.svg", "sweep-*.png", "cases.csv", "network.csv", "programme.csv"]
_ROWS_SHOWN, _NAMES_SHOWN = 100, 12


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and value == value


def _label(column: str, units: str) -> str:
    name, unit = capitalised(short_name(column)), unit_of(column, units).removesuffix("money")
    return f"{name} ({unit})" if unit and unit != column else name


def _levels(rows: list[dict[str, Any]], column: str) -> list[Any]:
    levels = list(dict.fromkeys(row[column] for row in rows))
    return sorted(levels) if all(map(_is_number, levels)) else levels


def _ticks(axis: Any, levels: list[Any]) -> None:
    every = -(-len(levels) // 10)
    axis.set_ticks(range(0, len(levels), every), [literal(number(level), 16) for level in levels[::every]])


def plot_sweep(
    cases: Any, x: str, y: str, ax: "Axes | None" = None, *, by: str | None = None, units: str = ""
) -> "Axes":
    """One column of a sweep against another.

    Cases that missed their goal are left out, and those that share a point are averaged.

    Args:
        cases: The table that `pavopt.sweep.sweep` returns.
        x: The column along the bottom.
        y: The column up the side.
        ax: The Matplotlib axes to draw on. By default, new ones.
        by: A column with a line for each of its values, or a heat map if there are many.
        units: "us" or "si", for the axes' labels.
    """
    rows = cases if isinstance(cases, list) else cases.to_dict("records")
    for column in filter(None, (x, y, by)):
        one_of("column", column, rows[0])
    xs, series, cells = _levels(rows, x), _levels(rows, by) if by else [None], defaultdict(list)
    for row in rows:
        if row["status"] == "ok" and _is_number(row[y]):
            cells[row[by] if by else None, row[x]].append(row[y])
    table = np.array([[np.mean(cells.get((level, at), np.nan)) for at in xs] for level in series])
    if by and len(series) > len(COLOURS):
        ax = prepared(ax, _label(x, units), _label(by, units), grid=None)
        image = ax.imshow(table, origin="lower", aspect="auto", cmap="cividis")
        with_commas(ax.figure.colorbar(image, ax=ax, label=literal(_label(y, units))).ax.yaxis)
        _ticks(ax.xaxis, xs)
        _ticks(ax.yaxis, series)
        return ax
    ax, numeric = prepared(ax, _label(x, units), _label(y, units)), all(map(_is_number, xs))
    for i, (level, values) in enumerate(zip(series, table, strict=True)):
        style = {
            "color": COLOURS[i],
            "ls": DASHES[i % len(DASHES)] if numeric else "",
            "marker": MARKERS[i],
            "ms": 4 if len(xs) < 40 else 2,
        }
        ax.plot(xs if numeric else range(len(xs)), values, label=literal(number(level), 24), **style)  # type: ignore[arg-type]
    if numeric:
        ax.locator_params(axis="x", nbins=7)
        with_commas(ax.xaxis)
    else:
        _ticks(ax.xaxis, xs)
    with_commas(ax.yaxis)
    if by:
        legend(ax, title=literal(_label(by, units), 28))
    return ax


def plot_sections(rows: list[dict[str, Any]], currency: str, names: Sequence[str], ax: "Axes") -> None:
    """Each section's cost against its reliability, with its name if they are few."""
    prepared(ax, f"Cost, present value{f' ({currency})' * bool(currency)}", "Reliability (%)", grid="both")
    points = [(row["cost"], 100 * row["reliability"]) for row in rows]
    ax.plot(*zip(*points, strict=True), "o", ms=4, alpha=0.8, color=BLUE)
    for name, point in zip(names if len(names) <= _NAMES_SHOWN else (), points, strict=False):
        ax.annotate(literal(name, 16), point, (4, 3), textcoords="offset points", fontsize=8)
    ax.locator_params(axis="x", nbins=6)
    with_commas(ax.xaxis)


def plot_along_road(rows: list[dict[str, Any]], unit: str, size: str, units: str, ax: "Axes") -> None:
    """Each section's first overlay over its own stretch, by lane. One that misses its goal is marked."""
    prepared(ax, f"Station ({unit})", _label(f"overlay.{size}", units))
    lanes = defaultdict(list)
    for row in rows:
        span = [float(row[f"{end} ({unit})"].lstrip("'")) for end in ("start", "end")]
        lanes[row.get("lane", "") if row["status"] == "ok" else None].append(
            (row.get(f"overlays.1.{size}") or 0, *span)
        )
    for i, (lane, spans) in enumerate(lanes.items()):
        style = {"color": RED, "ls": ":"} if lane is None else {"color": COLOURS[i % 5], "ls": DASHES[i % 3]}
        label = "misses its goal" if lane is None else literal(lane or "overlay", 24)
        ax.hlines(*np.array(spans).T, lw=3, label=label, clip_on=False, **style)  # type: ignore[misc, arg-type]
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    with_commas(ax.xaxis)
    if list(lanes) != [""]:
        legend(ax)


def _along_road(record: dict[str, Any]) -> list[Part]:
    """For the sections of a deflection survey."""
    rows = record["rows"]
    unit = next((unit for unit in ("m", "ft") if {f"start ({unit})", f"end ({unit})"} <= set(record["labels"])), None)
    size = next((size for size in ("thickness", "structural_number") if f"overlays.1.{size}" in rows[0]), None)
    ends = (row[f"{end} ({unit})"] for row in rows for end in ("start", "end"))
    if not (unit and size) or record["grid"] or not all(re.fullmatch(r"'?-?\d+(\.\d*)?", end) for end in ends):
        return []
    plot = partial(plot_along_road, rows, unit, size, record["units"])
    return [(Section("Each section's overlay along the road"), {"sweep-road": plot})]


def _common_warnings(rows: list[dict[str, Any]]) -> list[str]:
    if not (warned := [row["warnings"] for row in rows if row.get("warnings")]):
        return []
    return [f"{len(warned):,} of the cases have warnings, which cases.csv lists. The first: {warned[0]}"]


def sections(record: dict[str, Any]) -> list[Section]:
    counts = Counter(row["status"] for row in record["rows"])
    lines = [
        f"{len(record['rows']):,} cases: {listed([f'{count:,} {status}' for status, count in counts.most_common()])}."
    ]
    lines += network.lines(record) if record["network"] else ()
    troubled = [row for row in record["rows"] if row["status"] != "ok"]
    rows = [
        [", ".join(number(row[key]) for key in [*record["labels"][:1], *record["grid"]]), row["status"], row["reason"]]
        for row in troubled[:10]
    ]
    first = f": the first 10 of {len(troubled):,}" if len(troubled) > 10 else ""
    return [
        Section("", lines),
        Section("Warnings", [*record["warnings"], *_common_warnings(record["rows"])]),
        Section(
            f"Cases that missed their goal or have no answer{first}",
            table=rows and [["Case", "Status", "Reason"], *rows],
        ),
    ]


def _cases(record: dict[str, Any]) -> Section:
    rows, units, currency = record["rows"], record["units"], record.get("currency")
    given = [
        *[name for name in record["labels"] if name != FIT_WARNINGS][:3],
        *(record["grid"] or record["varied"] * (not record["labels"])),
    ][:5]
    header = [*(name if name in record["labels"] else _label(name, units) for name in given), "Plan"]
    table = [
        [
            *(number(row[name]) for name in given),
            f"({row['status']}) " * (row["status"] != "ok") + row_plan_words(row, "reason", units),
            money(row.get("cost.total")),
            "–" if row.get("reliability.minimum") is None else in_column(row["reliability.minimum"]),
        ]
        for row in rows[:_ROWS_SHOWN]
    ]
    line = f"The first {_ROWS_SHOWN} of {len(rows):,}. " * (len(rows) > _ROWS_SHOWN) + "cases.csv has every figure."
    return Section(
        "Cases", [line], [[*header, f"Cost ({currency})" if currency else "Cost", "Least reliability"], *table]
    )


def page(record: dict[str, Any]) -> Page:
    if not record.get("complete", True):
        raise InputError("This sweep is not finished. Run it again, and it will go on.")
    rows = record["rows"]
    good = [row for row in rows if row["status"] == "ok"]
    first = list(rows[0])
    chosen = first[first.index("reason") + 1 : first.index("cost.total")] if "cost.total" in first else []
    outputs = [
        name
        for name in [
            "cost.total",
            *chosen[:3],
            "cost.risk",
            "warranty.value_of_actions",
            "reliability.minimum",
            "hypervolume",
        ]
        if len({row.get(name) for row in good}) > 1
    ]
    axes = sorted(
        (path for path in record["grid"] if len({row[path] for row in rows}) > 1),
        key=lambda path: -len({row[path] for row in rows}),
    )
    opening, *others = sections(record)
    parts: list[Part] = [(section, {}) for section in others]
    failed, title = (
        len(good) < len(rows) or not (record["network"] or {}).get("feasible", True),
        record["title"] or "Sweep",
    )
    if record["network"] and (plans := record["network"]["plans"]):
        names = [network.section_name(record, i) for i in range(len(plans))]
        plot = {"sweep-sections": partial(plot_sections, plans, record.get("currency", ""), names)}
        parts.insert(0, (Section("Cost and reliability of each section"), plot))
        return Page(
            title,
            [*opening.lines[1:], opening.lines[0]],
            [*network.parts(record), *parts],
            network.tables(record),
            failed,
        )
    parts += _along_road(record)
    pooled = len(axes) > 2 or record["labels"]
    averaged = ["Each point is the mean over the other varied keys and the table's rows."] if pooled else []
    for i, y in enumerate(outputs if axes else ()):
        pairs = [(axes[0], axes[1] if len(axes) > 1 else None), *((x, None) for x in axes[2:4])]
        named = {
            f"sweep-{i + 1}{'abc'[k]}": partial(plot_sweep, rows, x, y, by=by, units=record["units"])
            for k, (x, by) in enumerate(pairs)
        }
        parts.append((Section(short_name(y).capitalize(), averaged), named))
    if good and not axes:
        points = [{"cost": row["cost.total"], "reliability": row["reliability.minimum"]} for row in good]
        parts.append(
            (
                Section("Cost and least reliability of each case"),
                {"sweep-cases": partial(plot_sections, points, record.get("currency", ""), ())},
            )
        )
    parts.append((_cases(record), {}))
    return Page(title, opening.lines, parts, failed=failed)


KIND = Kind(sections, page=page, files=_FILES, needs_own_folder=True)
