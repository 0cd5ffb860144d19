"""An output folder: the stored result, and the tables, plots and page drawn from it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pavopt._errors import InputError
from pavopt._files import PathLike, as_json, check_format, read_json, write_atomically, write_csv
from pavopt.report import _plots as plots
from pavopt.report import _summary as words
from pavopt.report import _summary_of_data as data_words
from pavopt.report._page import Part, write_page
from pavopt.report._plots_of_data import plot_distress
from pavopt.report._plots_of_sweeps import plot_sections, plot_sweep
from pavopt.report._words import Section, number, percent
from pavopt.study import Result
from pavopt.study._result import SweepRecord, plan_columns

_ROWS_SHOWN = 100
_PLOTS = (
    "cross-section",
    "reliability",
    "costs",
    "front",
    "warranty-failures",
    "warranty-cost",
    "sensitivity",
    "convergence",
)
_TABLES = ("plan", "reliability", "front", "by_overlay_count", "warranty", "actions", "cost_sensitivity", "sensitivity")
_STORED = {"result": "result.json", "sweep": "sweep.json", "distress": "distress.json"}


def claim(folder: PathLike, kind: str) -> None:
    """Refuse a folder in which anything but an earlier result of this kind would be overwritten."""
    folder = Path(folder)
    if blocker := next((path for path in (folder, *folder.parents) if path.exists() and not path.is_dir()), None):
        raise InputError(f"{blocker} is a file, so {folder} cannot be the output folder.")
    if (folder / _STORED[kind]).exists():
        check_format(read_json(folder / _STORED[kind]), str(folder / _STORED[kind]), kind, 1)
        return
    drawn = [f"{name}.{suffix}" for name in _PLOTS for suffix in ("svg", "png")] + [f"{name}.csv" for name in _TABLES]
    names = [*_STORED.values(), "report.html", *(drawn if kind == "result" else ())]
    if other := next((name for name in names if (folder / name).exists()), None):
        raise InputError(f"{folder} already has a {other} from something else. Choose another folder.")


def _tables(result: Result) -> dict[str, list[dict[str, Any]]]:
    found, warranty, sensitivity = result.reliability, result.warranty or {}, result.sensitivity or {}

    def by_row(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def plans(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return [
            {key: row[key] for key in ("feasible", "cost", "reliability") if key in row} | plan_columns(row)
            for row in rows
        ]

    return {
        "plan": [plan_columns(vars(result)) | {f"cost.{name}": value for name, value in result.cost.items()}],
        "reliability": by_row(
            {"year": found["years"], "system": found["system"]}
            | {
                f"{mode} mode" if mode in ("year", "system") else mode: values
                for mode, values in found["modes"].items()
            }
        ),
        "front": plans(result.front),
        "by_overlay_count": plans(result.by_overlay_count),
        "warranty": by_row({key: warranty[key] for key in ("years", "expected_failures", "failure_rate") if warranty}),
        "actions": warranty.get("actions", []),
        "cost_sensitivity": sensitivity.get("cost", []),
        "sensitivity": [
            {"mode": mode, "input": path} | row
            for mode, table in (sensitivity.get("modes") or {}).items()
            for path in table["gamma"]
            for row in by_row(
                {key: values[path] if isinstance(values, dict) else values for key, values in table.items()}
            )
        ],
    }


def _result_parts(result: Result) -> Iterator[Part]:
    def drawn(**named: Any) -> dict[str, Any]:
        return {name.replace("_", "-"): partial(plot, result) for name, plot in named.items()}

    yield Section("Warnings", result.warnings), {}
    if plots.strata(result):
        yield Section("Cross-section"), drawn(cross_section=plots.plot_cross_section)
    yield (
        words.reliability(result),
        drawn(reliability=plots.plot_reliability) if len(result.reliability["years"]) > 1 else {},
    )
    if result.cost["total"]:
        yield words.costs(result), drawn(costs=plots.plot_costs)
    if result.by_overlay_count:
        yield words.by_count(result), {}
    if result.front:
        yield words.front(result), drawn(front=plots.plot_front)
    if result.warranty:
        yield (
            words.warranty(result.warranty),
            drawn(warranty_failures=plots.plot_warranty_failures, warranty_cost=plots.plot_warranty_cost),
        )
    if result.guide:
        yield words.guide(result.guide, result.units), {}
    if any(words.critical_years(table, result) for table in (result.sensitivity or {}).get("modes", {}).values()):
        yield Section("Which inputs matter"), drawn(sensitivity=plots.plot_sensitivity)
    for section in words.sensitivities(result):
        yield section, {}
    if result.search and plots.convergence(result):
        line = (
            f"{result.search['algorithm']} and its final refinement evaluated {result.search['evaluations']:,} plans."
        )
        yield Section("Convergence", [line]), drawn(convergence=plots.plot_convergence)
    yield words.inputs(result), {}


def _draw_result(result: Result, folder: Path, *, replacing: bool) -> None:
    parts, tables = list(_result_parts(result)), _tables(result)
    for name, rows in tables.items():
        if rows:
            write_csv(folder / f"{name}.csv", rows)
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    lead = [words.recommendation(result), words.check_words(result)]
    write_page(
        folder,
        result.title or "Pavement study",
        lead,
        parts,
        failed=not result.feasible,
        footer=f"{versions}. Seed {result.seed}.",
    )
    if replacing:  # an earlier run's plot or table would pass for this one's
        unused = set(_PLOTS).difference(*(named for _, named in parts))
        for name in [f"{name}.csv" for name, rows in tables.items() if not rows] + [
            f"{name}.{kind}" for name in unused for kind in ("svg", "png")
        ]:
            (folder / name).unlink(missing_ok=True)


def write(result: Result, folder: PathLike) -> None:
    """Write result.json, the CSV tables, the plots and report.html, as `pavopt run --out` does."""
    claim(folder, "result")
    replacing = Path(folder, "result.json").exists()
    result.save(Path(folder, "result.json"))
    _draw_result(result, Path(folder), replacing=replacing)


def _excerpt(title: str, rows: list[dict[str, Any]], columns: list[str], file: str) -> Section:
    shown = [name for name in columns if any(row.get(name) not in (None, "", 0) for row in rows)]
    line = (
        f"The first {_ROWS_SHOWN} of {len(rows):,}; {file} has them all."
        if len(rows) > _ROWS_SHOWN
        else f"{file} has every column, in full."
    )
    return Section(title, [line], [shown, *([number(row.get(name)) for name in shown] for row in rows[:_ROWS_SHOWN])])


def draw_sweep(record: SweepRecord, folder: Path) -> None:
    if not record.complete:
        raise InputError(f"The sweep in {folder} is not finished. Run it again, and it will go on.")
    rows, given = record.rows, [*record.labels, *record.varied]
    good = [row for row in rows if row["status"] == "ok"]
    first = list(rows[0])
    chosen = first[first.index("reason") + 1 : first.index("cost.total")] if "cost.total" in first else []
    outputs = [
        name
        for name in ["cost.total", *chosen[:3], "cost.risk", "warranty.value_of_actions", "reliability.minimum"]
        if len({row.get(name) for row in good}) > 1
    ]
    axes = sorted(
        (path for path in record.grid if len({row[path] for row in rows}) > 1),
        key=lambda path: -len({row[path] for row in rows}),
    )
    opening, *others = data_words.sweep(record)
    parts: list[Part] = [(section, {}) for section in others]
    pooled = len(axes) > 2 or record.labels
    averaged = ["Each point is the mean over the other varied keys and the table's rows."] if pooled else []
    for i, y in enumerate(outputs if axes else ()):
        pairs = [(axes[0], axes[1] if len(axes) > 1 else None), *((x, None) for x in axes[2:4])]
        named = {
            f"sweep-{i + 1}{'abc'[k]}": partial(plot_sweep, rows, x, y, by=by, units=record.units)
            for k, (x, by) in enumerate(pairs)
        }
        parts.append((Section(y, averaged), named))
    if record.network and (plans := record.network["plans"]):
        columns = list(dict.fromkeys(name for plan in plans for name in plan))
        parts.append(
            (
                _excerpt("The allocation", plans, columns, "network.csv"),
                {"sweep-network": partial(plot_sections, plans)},
            )
        )
    elif good and not axes:
        points = [{"cost": row["cost.total"], "reliability": row["reliability.minimum"]} for row in good]
        parts.append(
            (Section("Cost and least reliability of each case"), {"sweep-cases": partial(plot_sections, points)})
        )
    parts.append(
        (
            _excerpt(
                "Cases", rows, [*given[:5], "status", *chosen[:4], "cost.total", "reliability.minimum"], "cases.csv"
            ),
            {},
        )
    )
    for old in [*folder.glob("sweep-*.svg"), *folder.glob("sweep-*.png")]:
        old.unlink()
    write_page(
        folder,
        record.title or "Sweep",
        opening.lines,
        parts,
        failed=len(good) < len(rows) or not (record.network or {}).get("feasible", True),
    )


def write_distress(found: dict[str, Any], folder: PathLike) -> None:
    folder = Path(folder)
    claim(folder, "distress")
    write_atomically(folder / "distress.json", as_json(found))
    opening, *sections = data_words.distress(found)
    parts: list[Part] = [(section, {}) for section in sections]
    table = [{"age (years)": age} for age in found["ages"]]
    for name, one in found["distresses"].items():
        columns = {f"{name} {key} ({one['unit']})": one[key] for key in ("mean", "standard_error", "at_reliability")}
        columns |= {f"{name} reliability": one["reliability"]} if one["reliability"] else {}
        for row, *values in zip(table, *columns.values(), strict=True):
            row |= dict(zip(columns, values, strict=True))
        crossing = (
            [f"At {percent(found['reliability'])} it reaches the limit at about {one['crossing_age']:.1f} years."]
            if one["crossing_age"]
            else []
        )
        parts.append((Section(name, crossing), {name: partial(plot_distress, found, name)}))
    write_csv(folder / "distress_by_age.csv", table)
    write_page(
        folder,
        f"Design reliability of a {found['pavement']} pavement",
        opening.lines,
        parts,
        failed=found["passes"] is False,
    )


def redraw(folder: PathLike) -> Path:
    """Draw a folder's tables, plots and page again from its stored result, and return the page's path."""
    folder = Path(folder)
    folder = folder.parent if folder.name in _STORED.values() else folder
    stored = next((folder / name for name in _STORED.values() if (folder / name).exists()), None)
    if stored is None:
        raise InputError(f"{folder} has no stored result: none of {', '.join(_STORED.values())}.")
    try:
        if stored.name == "result.json":
            _draw_result(Result.read(stored), folder, replacing=False)
        elif stored.name == "sweep.json":
            draw_sweep(SweepRecord.read(stored), folder)
        else:
            write_distress(read_json(stored), folder)
    except (KeyError, TypeError, IndexError) as error:
        raise InputError(f"{stored} is damaged: {type(error).__name__} {error}.") from error
    return folder / "report.html"
