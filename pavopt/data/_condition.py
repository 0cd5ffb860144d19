"""`pavopt fit condition`: the condition model's laws, from an agency's own surveys."""

import math
from typing import Any, NamedTuple

import numpy as np

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, plural, row_list
from pavopt._core.files import plain
from pavopt._core.stored import stamped
from pavopt.condition.lives.surfaces import sound_at
from pavopt.condition.lives.tables import USUAL_THICKNESS
from pavopt.data._history import History, history_of
from pavopt.surrogates.censored import Censored, Sample
from pavopt.surrogates.coverage import FEWEST_WATCHED, Turnbull, coverage, left_out, shortfalls
from pavopt.surveys.headers import Columns, Wanted
from pavopt.surveys.reading import Codes, Sources, read_surveys

_FEWEST_FAILURES, _ENOUGH_FAILURES = 5, 20
_MOST_KINDS = 30
_WEAR_POINTS = (0, 0.05, 0.25, 0.5, 1)  # life falls fastest near new
_NEARLY_NEW = 0.25  # in wear
_ENOUGH_GROUPS = 10
_FARTHEST = 3  # a median may be so many times the longest that surfaces were watched
_LONG_HISTORY = 9  # years
_RATINGS_SERVE = "A short history is better served by `pavopt fit ratings`, which learns from every pair of surveys."
_WIDEST = 10  # the ratio of the ends of its interval
_WIDEST_STD = 1.0  # a factor of 10 in life


class _Law(NamedTuple):
    values: dict[str, Any]
    intervals: dict[str, Any]
    fit: Censored
    rows: History
    classes: dict[str, Array]  # the rows to draw together, by label


def _logs(*ages: Array) -> list[Array]:
    with np.errstate(divide="ignore"):
        return [np.log10(one) for one in ages]


def _intervals(fit: Censored, rows: History, combinations: Array) -> tuple[Array, Array]:
    has_groups = len(np.unique(rows.group)) >= _ENOUGH_GROUPS
    return fit.wald_intervals(combinations, rows.group if has_groups else rows.section)


def _has_failures(name: str, rows: History, warnings: list[str]) -> bool:
    failures = len(np.unique(rows.surface[np.isfinite(rows.failed)]))
    seen = f"{failures} of its {len(np.unique(rows.surface)):,} surfaces reached the limit"
    if failures < _FEWEST_FAILURES:
        warnings.append(f"Too few failures to fit `{name}`: {seen}, and a fit needs {_FEWEST_FAILURES}.")
    elif failures < _ENOUGH_FAILURES:
        warnings.append(f"`{name}` rests on few failures: {seen}. Read its intervals before you use it.")
    return failures >= _FEWEST_FAILURES


def _unsettled(name: str) -> str:
    return (
        f"The surveys do not settle `{name}`: one life suits them all, or old surfaces failed no more often than young."
    )


def _overlay_terms(name: str, rows: History, warnings: list[str]) -> tuple[History, dict[str, Array]]:
    terms = {}
    if np.isnan(rows.thickness).mean() < 0.5 and np.nanmax(rows.thickness) > 1.2 * np.nanmin(rows.thickness):
        if (blank := np.isnan(rows.thickness)).any():
            warnings.append(
                f"Surfaces with no thickness are left out of `{name}`: {row_list(rows.row[blank].tolist())}."
            )
        rows = rows.take(~blank)
        terms["thickness_power"] = np.log10(rows.thickness / USUAL_THICKNESS)
    else:
        warnings.append(f"`{name}` has no thickness_power, which needs a column `thickness` with different values.")
    on_failed = rows.before >= 1
    if min(np.isfinite(rows.failed[side]).sum() for side in (on_failed, ~on_failed)) >= 2:
        terms["on_failed"] = 1.0 * on_failed
    else:
        warnings.append(
            f"`{name}` has no on_failed, which needs failures both with `before` past the limit and without."
        )
    return rows, terms


def _watched(fit: Censored) -> float:
    """The years for which the longest-watched twentieth were watched."""
    ends = np.where(np.isfinite(fit.sample.high), fit.sample.high, fit.sample.low)
    return float(10 ** np.quantile(ends, 0.95, method="higher"))


def _is_supported(name: str, law: _Law, warnings: list[str]) -> bool:
    """Whether the surveys settle its longest median, and not the lognormal's shape alone."""
    median, (low, high) = np.max(law.values["median"]), np.reshape(law.intervals["median"], (-1, 2))[0]
    if median > _FARTHEST * (watched := _watched(law.fit)):
        why = f"few were watched for over {watched:.2g} years, and most would last far longer"
    elif high > _WIDEST * low or law.fit.std > _WIDEST_STD:
        why = f"they leave its median open by a factor of over {_WIDEST}, or show hardly any wearing out"
    else:
        return True
    warnings.append(
        f"`{name}` is left out, as these surfaces cannot support it: {why}. It needs more years of surveys."
    )
    return False


def _since_entry(name: str, rows: History, warnings: list[str]) -> History:
    """Surfaces that were replaced before the surveys began are missing, and they were the short-lived ones.

    So each counts only from its entry, given that it was sound then. That takes a second survey.
    """
    followed = rows.take((rows.sound > rows.entry) | (np.isfinite(rows.failed) & (rows.failed > rows.entry)))
    is_once = (np.maximum(rows.sound, rows.age) == rows.entry) & np.isinf(rows.failed)
    if is_once.sum() <= 0.5 * np.isinf(rows.failed).sum() or np.isfinite(followed.failed).sum() >= _ENOUGH_FAILURES:
        return followed
    warnings.append(
        f"`{name}` rests on one survey of each surface. Those that failed and were replaced before it are missing, so "
        'the life may be two or three times too long, and the test of "90%" cannot show that. Add other years.'
    )
    return rows._replace(entry=np.zeros(len(rows.age))).take((rows.sound > 0) | np.isfinite(rows.failed))


def _sample(rows: History, terms: dict[str, Array]) -> Sample:
    sound, failed, entry = _logs(rows.sound, rows.failed, rows.entry)
    return Sample.of(sound, failed, *terms.values(), entry=entry)


def _life(name: str, rows: History, warnings: list[str]) -> _Law | None:
    """From one row for each surface of a kind."""
    if not _has_failures(name, rows := _since_entry(name, rows, warnings), warnings):
        return None
    rows, terms = (rows, {}) if name == "life" else _overlay_terms(name, rows, warnings)
    while (fit := Censored.fit(_sample(rows, terms))) is None and terms:
        warnings.append(f"The surveys do not settle the {terms.popitem()[0]} of `{name}`, so it has none.")
    if fit is None:
        warnings.append(_unsettled(name))
        return None
    ends, spread = _intervals(fit, rows, np.eye(len(terms) + 1))
    values, intervals = (
        {key: x if key == "thickness_power" else 10**x for key, x in zip(["median", *terms], found, strict=True)}
        for found in (fit.coefficients, np.clip(ends, -30, 30))
    )
    if "thickness_power" in terms:
        values["thickness_range_mm"] = np.percentile(rows.thickness, [5, 95]).round()
    if values.get("thickness_power", 0) < 0 or values.get("on_failed", 1) > 1:
        warnings.append(
            f"In `{name}`, thinner overlays or those on failed surfaces lasted longer, perhaps because of where they "
            "were chosen. An optimiser will exploit that: set thickness_power = 0 or on_failed = 1 in the study."
        )
    classes = {"all": np.ones(len(rows.age), bool)}
    if "on_failed" in terms:
        classes = {"on a sound surface": terms["on_failed"] == 0, "on a failed surface": terms["on_failed"] == 1}
    return _Law(values | {"log_std": fit.std}, intervals | {"log_std": spread}, fit, rows, classes)


def _ramps(wear: Array, points: Array) -> Array:
    """(rows, points − 1): how far each row has come from each point to the next."""
    return np.clip((wear[:, None] - points[:-1]) / np.diff(points), 0, 1)


def _falling_fit(rows: History, weights: Array) -> tuple[Censored, Array, Array] | None:
    """The fit, its points of wear, and which of the ramps between them it uses: a median may only fall."""
    points, low_high = np.array(_WEAR_POINTS), _logs(np.maximum(rows.sound - rows.age, 0), rows.failed - rows.age)
    while True:
        near = np.array([np.interp(rows.wear, points, one) for one in np.eye(len(points))])
        evidence = near @ (weights * np.isfinite(rows.failed))
        ramps, used = _ramps(rows.wear, points), np.ones(len(points) - 1, bool)
        while (evidence[:-1].min() >= 1 or len(points) == 2) and (
            fit := Censored.fit(Sample.of(*low_high, *ramps.T[used], weights=weights))
        ):
            if (fit.coefficients[1:] <= 0).all():
                return fit, points, used
            used[np.flatnonzero(used)[fit.coefficients[1:].argmax()]] = False
        if len(points) == 2:
            return None
        points = np.delete(points, 1 + evidence[1:-1].argmin())  # the best rating and the limit always stay


def _remaining(history: History, best: float, limit: float, warnings: list[str]) -> _Law | None:
    is_followed = (history.age < history.sound) | np.isfinite(history.failed)
    rows = history.take((history.age >= 1) & (history.age < history.failed) & is_followed)
    if not len(rows.age):
        warnings.append(
            "`remaining` is missing, so a study can forecast only from the age. It needs surfaces with two surveys or "
            "more, to show how long each rating lasts."
        )
        return None
    whole = len(np.unique(rows.surface[(rows.wear <= _NEARLY_NEW) & np.isfinite(rows.failed)]))
    if whole < _FEWEST_FAILURES:
        good = best + _NEARLY_NEW * (limit - best)
        warnings.append(
            f"`remaining` is left out, as the history is too short to show how long a good surface lasts: {whole} "
            f"went from {good:.3g} or better to the limit, and a fit needs {_FEWEST_FAILURES}."
        )
        return None
    _has_failures("remaining", rows, warnings)
    if (found := _falling_fit(rows, 1 / np.bincount(rows.surface)[rows.surface])) is None:
        warnings.append(_unsettled("remaining"))
        return None
    fit, points, used = found
    at_points = np.column_stack([np.ones(len(points)), _ramps(points, points)[:, used]])
    (ends, spread), ratings = _intervals(fit, rows, at_points), (best + (limit - best) * points).round(6)
    values = {"condition": ratings, "median": np.minimum.accumulate(10 ** (at_points @ fit.coefficients))}
    longest = _FARTHEST * _watched(fit)
    if longest >= _FARTHEST * _LONG_HISTORY and values["median"][0] > longest > values["median"][points >= 0.5][0]:
        warnings.append(
            f"In `remaining`, the best ratings outlast the surveys, which cannot say by how much. Their medians are "
            f"held to {longest:.3g} years, {_FARTHEST} times the longest that surfaces were watched."
        )
        ends = np.where(values["median"][:, None] > longest, np.log10(longest), ends)
        values["median"] = np.minimum(values["median"], longest)
    nearest = abs(rows.wear[:, None] - points).argmin(axis=1)
    classes = {f"rated near {rating:.3g}": nearest == i for i, rating in enumerate(ratings) if (nearest == i).any()}
    return _Law(
        values | {"log_std": fit.std}, {"median": 10 ** np.clip(ends, -30, 30), "log_std": spread}, fit, rows, classes
    )


def _curves(law: _Law) -> list[dict[str, Any]]:
    """For each class of rows, the share still sound: by Turnbull's estimate, and by the law."""
    curves = []
    for label, own in law.classes.items():
        sample = law.fit.sample.take(own)
        low, high = np.floor(4 * 10**sample.low + 1e-9) / 4, np.ceil(4 * 10**sample.high - 1e-9) / 4
        entry = np.floor(4 * 10**sample.entry + 1e-9) / 4
        seen, last = Turnbull.of(low, high, sample.weights, entry), np.where(np.isinf(high), low, high).max()
        medians, row = np.unique((sample.terms @ law.fit.coefficients).round(2), return_inverse=True)
        years, shares = np.linspace(0, last, 61), np.bincount(row, sample.weights) / sample.weights.sum()
        fitted = sound_at(years[:, None], 10**medians, law.fit.std) @ shares
        # Nothing was seen before the first entries, so the steps start there, on the curve.
        start = np.sort(entry)[min(FEWEST_WATCHED, len(entry)) - 1]
        left = np.interp(start, years, fitted) * (1 - np.r_[0, seen.mass.cumsum()])
        steps = np.column_stack([seen.low, left[:-1], seen.high, left[1:]]).reshape(-1, 2)
        observed = np.vstack([[start, left[0]], steps[(steps[:, 0] >= start) & (steps[:, 0] <= last)]])
        curves.append(
            {"label": label, "observed": observed.round(4), "fitted": np.column_stack([years, fitted]).round(4)}
        )
    return curves


def _evidence(name: str, law: _Law, warnings: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The law's coverage, and what it rests on."""
    fit, rows = law.fit, law.rows
    held = coverage(fit, left_out(fit, rows.group), fit.sample.terms @ fit.coefficients)
    warnings += shortfalls(held, fit.sample.weights.sum(), f"`{name}`")
    if (median := np.max(law.values["median"])) > (seen := _watched(fit)):
        warnings.append(
            f"In `{name}`, the median of {median:.3g} years is extrapolated: few surfaces were watched for "
            f"over {seen:.0f}."
        )
    counts = {"surfaces": int(rows.is_first.sum()), "failures": int(np.isfinite(rows.failed[rows.is_first]).sum())}
    return held, counts | {"intervals": law.intervals, "curves": _curves(law)}


def condition(
    table: Sources,
    limit: float,
    *,
    group: str | None = None,
    columns: Columns | None = None,
    missing: Codes = (),
) -> dict[str, Any]:
    """The laws of `[condition]`, from surveys of one rating.

    Args:
        table: A table, or a list of them. Each row has `section`, `surveyed` and `condition`, and may have `built`,
            `kind`, `thickness` and `before`.
        limit: The rating at which a surface has failed, in the surveys' own unit.
        group: A column, such as the district. Sections that share a value in it are left out together when the fit is
            tested.
        columns: Your header, or a list of them, for each key that has another in the files.
        missing: The codes that count as a blank, such as 999.

    Returns:
        What the fit's file holds. Lives are in years.
    """
    if not math.isfinite(limit):
        raise InputError(f"--limit {limit} must be a number.")
    wanted = Wanted(["condition"], (), [group] if group else (), ["thickness", "before"], ["kind"])
    with bad_cells.together():
        surveys = read_surveys(table, wanted, columns, missing)
        history, best = history_of(surveys, limit, group)
    warnings = surveys.warnings
    if seals := int((history.kind[history.is_first] == "seal").sum()):
        warnings.append(
            f"{seals:,} sealed {plural('surface', seals)} left out, as a seal hides cracks. Give maintenance.extends "
            "from your own experience."
        )
    history = history.take(history.kind != "seal")
    surfaces = history.take(history.is_first & history.is_dated)
    if (
        len(kinds := sorted(set(surfaces.kind), key=lambda kind: (kind != "new", kind != "overlay", kind)))
        > _MOST_KINDS
    ):
        raise InputError(
            f"{surveys.name} has {len(kinds):,} kinds of surface, and the limit is {_MOST_KINDS}. Merge some."
        )
    names = [{"new": "life", "overlay": "overlay"}.get(kind, f"kinds.{kind}") for kind in kinds]
    fitted = {
        name: _life(name, surfaces.take(surfaces.kind == kind), warnings)
        for name, kind in zip(names, kinds, strict=True)
    }
    fitted["remaining"] = _remaining(history, best, limit, warnings)
    if not (laws := {name: law for name, law in fitted.items() if law and _is_supported(name, law, warnings)}):
        raise InputError(f"{surveys.name} gives no law. {' '.join(warnings)} {_RATINGS_SERVE}")
    if "remaining" not in laws or np.ptp(surveys.surveyed) < _LONG_HISTORY:
        warnings.append(_RATINGS_SERVE)
    for name, kind, use in (("life", "new", "condition.now"), ("overlay", "overlay", "overlay.life")):
        if name not in fitted:
            why = f"is of kind {kind}" if kinds else "has a date of building"
            warnings.append(f"`{name}` is missing, as no surface {why}. A study then needs {use}.")
    judged = {name: _evidence(name, law, warnings) for name, law in laws.items()}
    fields = {
        "limit": limit,
        "direction": "rises" if limit > best else "falls",
        **{name: laws[name].values if name in laws else None for name in ("life", "overlay", "remaining")},
        "kinds": {name.removeprefix("kinds."): law.values for name, law in laws.items() if "." in name},
        "coverage": {name: held for name, (held, _) in judged.items()},
        "statistics": {name: facts for name, (_, facts) in judged.items()},
        "surveys": len(history.age),
        "sections": len(np.unique(history.section)),
        "group": group,
        "allows_for_entry": True,
        "warnings": warnings,
        "notes": surveys.notes,
    }
    return stamped("condition", plain(fields))
