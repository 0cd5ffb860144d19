"""What the other commands found, as sections."""

from collections import Counter
from typing import Any

import numpy as np

from pavopt._errors import row_list
from pavopt._units import SYSTEMS
from pavopt.models.distress import UNITS, ErrorCurve
from pavopt.report._words import Section, listed, money, number, percent, with_unit
from pavopt.study._result import SweepRecord
from pavopt.surrogates import FragilityCurve, Surface


def response(found: dict[str, Any]) -> list[Section]:
    system, unit = found["units"], SYSTEMS[found["units"]]
    middles = [
        f"{path} is a range; its middle, {with_unit(path, value, system)}, is used."
        for path, value in found["midpoints"].items()
    ]
    sections = [Section("", ["At the means. Tension is positive; x runs across the wheels, and z down.", *middles])]
    for period in found["periods"]:
        lives = listed(
            [f"{number(life, 3) if life else 'unlimited'} ESALs in {mode}" for mode, life in period["esals"].items()]
        )
        strains = (
            f"{1e6 * period['tensile_strain']:.1f} µε in tension and {1e6 * period['compressive_strain']:.1f} µε "
            "on the subgrade"
        )
        header = [
            "Layer",
            f"x, {unit['length']}",
            f"z, {unit['length']}",
            *(f"σ{axis}, {unit['stress']}" for axis in "xyz"),
            *(f"ε{axis}, µε" for axis in "xyz"),
        ]
        rows = [
            [f"{point['layer']}, {point['at']}", number(point["x"]), number(point["depth"])]
            + [number(round(point[f"stress_{axis}{axis}"], 8)) for axis in "xyz"]
            + [f"{1e6 * point[f'strain_{axis}{axis}']:.1f}" for axis in "xyz"]
            for point in period["points"]
        ]
        title = f"After overlay {period['overlays']}" if period["overlays"] else "As built"
        sections.append(Section(title, [f"Critical strains: {strains}.", f"Life: {lives}."], [header, *rows]))
        basin = [
            [f"{name.capitalize()}, {unit['length']}", *(number(x, 3) for x in values)]
            for name, values in period["basin"].items()
        ]
        sections.append(Section(f"{title}: deflection basin", table=basin))
    return sections


def group_name(group: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {label or '(blank)'}" for name, label in group["group"].items())


def variability(found: dict[str, Any]) -> list[Section]:
    sections, keys = (
        [],
        ("count", "blanks", "mean", "std", "cv", "cv_without_outliers", "dagostino_pearson_p", "shapiro_francia_p"),
    )
    header = [
        "Column",
        "n",
        "Blank",
        "Mean",
        "Std",
        "CV",
        "CV, no outliers",
        "D'Agostino p",
        "Shapiro-Francia p",
        "Best fit",
    ]
    for group in found["groups"]:
        columns = group["columns"].items()
        rows = [
            [
                f"{name} {column['unit'] and '(' + column['unit'] + ')'}".strip(),
                *(number(column.get(key)) for key in keys),
                column.get("dist") or "–",
            ]
            for name, column in columns
        ]
        sections.append(Section(group_name(group) or "Measurements", table=[header, *rows]))
        fate = "dropped" if found["outliers_dropped"] else "kept"
        lines = [
            f"# Outliers in {name}, {fate}: {row_list(rows)}"
            for name, column in columns
            if (rows := column.get("outlier_rows"))
        ]
        lines += [column["study"] for _, column in columns if "study" in column]
        for pair in group["correlations"]:
            a, b = pair["between"]
            lines += [
                "[[correlations]]",
                f'between = ["{a}", "{b}"]  # write their full paths',
                f"rho = {pair['rho']:.3f}  # from {pair['count']} rows",
            ]
        sections.append(Section("For a study", lines))
    return [*sections, Section("Notes", found["notes"])]


def _left_out(statistics: dict[str, Any]) -> list[str]:
    reasons = {"eliminated": "Eliminated", "aliased": "Left out, as the rows cannot tell them from other terms"}
    return [f"{why}: {', '.join(statistics[key])}." for key, why in reasons.items() if statistics[key]]


def surface(fit: Surface, age: float | None) -> Section:
    s, name = fit.statistics, f"ln {fit.response}" if fit.logarithmic else fit.response
    lines = [
        f"{s['rows']:,} rows. R² {number(s['r_squared'], 5)}, adjusted {number(s['adjusted_r_squared'], 5)}, "
        f"predicted {number(s['predicted_r_squared'], 5)}. "
        f"PRESS {number(s['press'])}. F {number(s['f'])} (p {number(s['f_p_value'], 2)}). "
        f"Residual error {number(fit.error_std)}.",
        *_left_out(s),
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
    return Section(
        f"Surface for {name}{'' if age is None else f' at age {age:g}'}",
        lines,
        [["Term", "Coefficient", "Std error", "t", "p"], *rows],
    )


def fragility(curve: FragilityCurve, when: str) -> Section:
    s, errors = curve.statistics, np.sqrt(np.diag(np.array(curve.covariance)))
    lines = [
        f"{s['rows']:,} rows, {s['failures']:,} failed. Log likelihood {number(s['log_likelihood'], 5)}. "
        f"MAPE {s['mape']:.1f}%, weighted by failures.",
        *_left_out(s),
    ]
    rows = [
        [term, number(value, 6), number(float(error), 3)]
        for (term, value), error in zip([*curve.terms.items(), ("dispersion", curve.dispersion)], errors, strict=True)
    ]
    return Section(f"Fragility {when} an overlay", lines, [["Term", "Coefficient", "Std error"], *rows])


def direct_reliability(found: dict[str, Any]) -> list[Section]:
    rows = [
        [
            *(number(row[key]) for key in ("age", "runs", "failures")),
            *(percent(row[key]) for key in ("reliability", "low", "high")),
        ]
        for row in found["ages"]
    ]
    header = ["Age", "Runs", "Failures", "Reliability", "95% from", "to"]
    return [
        Section(f"Runs with {found['response']} below {found['limit']:g}", table=[header, *rows]),
        Section("Notes", found["notes"]),
    ]


def error_curve(curve: ErrorCurve) -> Section:
    s = curve.statistics
    coefficients = ", ".join(f"{name} = {value:.6g}" for name, value in zip("abcd", curve.coefficients, strict=False))
    rows = [
        list(map(number, row))
        for row in zip(s["predicted"], s["pairs"], s["bias"], s["error"], curve(s["predicted"]).tolist(), strict=True)
    ]
    header = ["Damage, %" if curve.form == "sigmoid" else "Predicted", "Pairs", "Bias", "Error", "Fitted"]
    return Section(
        f"Standard error of {curve.distress}, {UNITS[curve.distress]}",
        [f"A {curve.form} curve: {coefficients}. R² {s['r_squared']:.3f}."],
        [header, *rows],
    )


def distress(found: dict[str, Any]) -> list[Section]:
    level, verdicts = percent(found["reliability"]), {True: "pass", False: "FAIL", None: "no limit"}
    failing = [name for name, one in found["distresses"].items() if one["passes"] is False]
    lead = {
        True: "passes every limit given",
        False: f"fails on {listed(failing)}",
        None: "has no limit to meet: give some with --limit",
    }
    rows = [
        [
            name,
            one["unit"],
            number(one["mean"][-1]),
            number(one["at_reliability"][-1]),
            number(one["limit"]),
            percent(one["reliability"] and min(one["reliability"])),
            number(one["first_age_over_limit"]),
            verdicts[one["passes"]],
        ]
        for name, one in found["distresses"].items()
    ]
    header = ["Distress", "Unit", "Mean", f"At {level}", "Limit", "Reliability", "Over the limit at age", "Verdict"]
    opening = Section("", [f"At {level} reliability, the design {lead[found['passes']]}."])
    columns = [found["ages"], *(one["at_reliability"] for one in found["distresses"].values())]
    by_age = [list(map(number, row)) for row in zip(*columns, strict=True)][:: -max(len(found["ages"]) // 20, 1)][::-1]
    return [
        opening,
        Section(f"At age {found['ages'][-1]:g}", table=[header, *rows]),
        Section(f"At {level}, by age", table=[["Age", *found["distresses"]], *by_age]),
        Section("Notes", found["warnings"]),
    ]


def sweep(record: SweepRecord) -> list[Section]:
    counts = Counter(row["status"] for row in record.rows)
    lines = [
        f"{len(record.rows):,} cases: {listed([f'{count:,} {status}' for status, count in counts.most_common()])}."
    ]
    if network := record.network:
        goal = network["goal"]
        aim = (
            f"a budget of {money(goal['budget'])}"
            if "budget" in goal
            else f"a network reliability of {percent(goal['reliability'])}"
        )
        if network["plans"]:
            figures = (
                f"costs {money(network['cost'])} for a weighted reliability of {percent(network['reliability'])} "
                f"over {network['sections']:,} sections"
            )
            lines.append(
                f"For {aim}, the best allocation {figures} (optimality gap {network['gap']:.4%})."
                if network["feasible"]
                else f"No allocation meets {aim}. The nearest {figures}."
            )
        if network["left_out"]:
            lines.append(
                f"{network['left_out']:,} of the sections have no plan, and are not in the allocation or its cost."
            )
    troubled = [row for row in record.rows if row["status"] != "ok"]
    rows = [
        [", ".join(number(row[key]) for key in [*record.labels[:1], *record.grid]), row["status"], row["reason"]]
        for row in troubled[:10]
    ]
    first = f": the first 10 of {len(troubled):,}" if len(troubled) > 10 else ""
    return [
        Section("", lines),
        Section(
            f"Cases that missed their goal or have no answer{first}",
            table=rows and [["Case", "Status", "Reason"], *rows],
        ),
        Section("Notes", record.warnings),
    ]
