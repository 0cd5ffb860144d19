"""`pavopt fit distress-error`: a local standard-error curve, made as the national ones were."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core import bad_cells
from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, one_of
from pavopt._core.files import plain
from pavopt.data._columns import Source, as_table, complete_rows
from pavopt.models.distress import FORMS, NATIONAL, UNITS, ErrorCurve, checked, evaluate_form

_FEWEST_PAIRS = 5


def _least_squares(form: str, x: Array, error: Array) -> Array:
    from scipy.optimize import least_squares

    if form == "saturating":  # on the variance, as the appendix does
        power, starts = 2, [[error.max() ** 2, 0.1, k / x.max(), k / x.max() ** 2] for k in (0.5, 2, 8)]
    else:
        power, starts = (
            1,
            [[error.min(), np.ptp(error), 2 * np.log10(middle), 2] for middle in np.quantile(x[x > 0], [0.3, 0.6])],
        )
    lower = [0, 0, 0 if form == "saturating" else -np.inf, 0]

    def misfit(c: Array) -> Array:
        return (evaluate_form(form, c, x) ** power - error**power) / error.max() ** power

    return min(
        (least_squares(misfit, start, bounds=(lower, np.inf), x_scale="jac") for start in starts),
        key=lambda fit: fit.cost,
    ).x


def fit_error_curve(distress: str, predicted: ArrayLike, error: ArrayLike, form: str) -> ErrorCurve:
    """Fit groups' standard errors to their mean predictions. A power curve is fitted to the logarithms.

    Args:
        distress: Its name, such as "asphalt_rutting".
        predicted: Each group's mean prediction, in that distress's unit; or for a sigmoid, its damage in %.
        error: Each group's standard error, in that distress's unit.
        form: Of the curve, as in `ErrorCurve`.
    """
    one_of("form", form, FORMS)
    x, y = checked("predicted", predicted), checked("error", error)
    usable = (x > 0) & (y > 0) if form == "power" else np.ones(x.shape, bool)
    if len(np.unique(x[usable])) < FORMS[form] or not y.any():
        raise InputError(
            f"A {form} curve needs at least {FORMS[form]} groups with different predictions and some error, "
            f"not {len(np.unique(x[usable & (y > 0)]))}. Add pairs or groups, or use a linear one."
        )
    if form == "power":
        exponent, scale = np.polyfit(np.log(x[usable]), np.log(y[usable]), 1)
        if exponent < 0:
            raise InputError(
                "The error falls as the prediction grows, so a power curve would be infinite at 0. Use a linear one."
            )
        coefficients = np.array([np.exp(scale), exponent])
    elif form in ("linear", "quadratic"):
        coefficients = np.polyfit(x, y, FORMS[form] - 1)[::-1]
    else:
        coefficients = _least_squares(form, x, y)
    curve = ErrorCurve(distress, form, tuple(coefficients.tolist()), (float(x.min()), float(x.max())))
    r_squared = 1 - ((curve(x) - y) ** 2).sum() / (y.var() * len(y)) if y.var() else 1.0
    return dataclasses.replace(curve, statistics=plain({"r_squared": r_squared, "predicted": x, "error": y}))


def _groups(x: Array, bins: int | Sequence[float] | None) -> list[Array]:
    if bins is None or isinstance(bins, int):
        count = int(np.clip(len(x) // 20, 4, 8)) if bins is None else bins
        if not 2 <= count <= 1000:
            raise InputError(f"bins must be from 2 to 1,000, not {count}.")
        bins = np.quantile(x, np.linspace(0, 1, count + 1)[1:-1]).tolist()
    label = np.searchsorted(np.unique(bins), x)
    groups = [np.flatnonzero(label == one) for one in np.unique(label)]
    if (smallest := min(map(len, groups))) < _FEWEST_PAIRS:
        raise InputError(
            f"A group has only {smallest} pairs, and needs {_FEWEST_PAIRS} to show its error. Add pairs, "
            "or use fewer bins."
        )
    return groups


@bad_cells.together()
def distress_error(
    table: Source,
    distress: str,
    *,
    predicted: str = "predicted",
    measured: str = "measured",
    form: str | None = None,
    bins: int | Sequence[float] | None = None,
) -> ErrorCurve:
    """Group an agency's pairs by prediction, take each group's root mean square error, and fit a curve.

    Args:
        table: The agency's pairs of predicted and measured values.
        distress: Its name, such as "asphalt_rutting".
        predicted: The column of predictions.
        measured: The column of measurements.
        form: Of the curve, as in `ErrorCurve`. By default it is the national one's. A "sigmoid" needs a damage column,
            in %, and without one the default is "power".
        bins: A number of equally full groups, or the edges between groups.
    """
    one_of("distress", distress, NATIONAL)
    table, national = as_table(table), NATIONAL[distress].form
    form = form or ("power" if national == "sigmoid" and "damage" not in table else national)
    columns = {name: table.numbers(name, UNITS[distress]) for name in (predicted, measured)}
    if bool(table.unit(predicted)) != bool(table.unit(measured)):
        table.notes.append(
            f"Only one of {predicted} and {measured} names a unit; the other was taken to be in {UNITS[distress]}."
        )
    columns["group"] = table.numbers("damage", "%") if form == "sigmoid" else columns[predicted]
    for name, values in columns.items():
        if name != "group" or form == "sigmoid":
            table.refuse("damage" if name == "group" else name, values < 0, "is negative")
    rows = complete_rows(table, columns)
    table.name_unused([predicted, measured, "damage" if form == "sigmoid" else None])
    x, miss = columns["group"][rows], (columns[measured] - columns[predicted])[rows]
    groups = _groups(x, bins)
    curve = fit_error_curve(
        distress, [x[g].mean() for g in groups], [np.sqrt(np.mean(miss[g] ** 2)) for g in groups], form
    )
    statistics = curve.statistics | {"pairs": list(map(len, groups)), "bias": [float(miss[g].mean()) for g in groups]}
    return dataclasses.replace(curve, fitted_range=(float(x.min()), float(x.max())), statistics=statistics)
