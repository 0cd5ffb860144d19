"""Response surfaces by least squares, with backward elimination."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, stdtr

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import plain
from pavopt.surrogates._fitted import Surface
from pavopt.surrogates._polynomial import as_columns, design_matrix, ranges_of

_KEPT_RESIDUALS = 2000


def _worth_keeping(matrix: Array, y: Array) -> list[int]:
    """Drop the smallest |t| until adjusted R² would fall, which is when that |t| reaches 1."""
    kept = list(range(matrix.shape[1]))
    # The triangular factor stands in for the rows, so that each step is cheap however many there are.
    reduced = np.asarray(np.linalg.qr(np.column_stack([matrix, y]), mode="r"))
    while len(kept) > 1:
        r = np.linalg.qr(reduced[:, [*kept, -1]])[1]
        inverse = np.linalg.inv(r[:-1, :-1])
        # In an exact fit, rounding alone must not make a term look real.
        error = max(abs(r[-1, -1]) / np.sqrt(len(y) - len(kept)), 1e-10 * abs(y).max())
        t = abs(inverse @ r[:-1, -1]) / (error * np.linalg.norm(inverse, axis=1))
        if t[1:].min() >= 1:
            break
        del kept[1 + t[1:].argmin()]
    return kept


def _least_squares(matrix: Array, y: Array, terms: list[str], scale: Array) -> tuple[Array, float, dict[str, Any]]:
    """The coefficients, the residuals' standard deviation, and the usual statistics. `matrix` is over its `scale`."""
    basis, triangle = np.linalg.qr(matrix)
    inverse = np.linalg.inv(triangle)
    coefficients = inverse @ (basis.T @ y) / scale
    fitted = basis @ (basis.T @ y)
    residuals = y - fitted

    freedom = len(y) - len(terms)
    total = np.sum((y - y.mean()) ** 2)
    unexplained = residuals @ residuals
    variance = unexplained / freedom
    errors = np.sqrt(variance) * np.linalg.norm(inverse, axis=1) / scale
    t = coefficients / errors
    f = (total - unexplained) / (len(terms) - 1) / variance if len(terms) > 1 else np.nan

    leverage = (basis**2).sum(axis=1)
    press = ((residuals / (1 - leverage)) ** 2).sum() if leverage.max() < 1 - 1e-9 else np.nan
    shown = slice(None, None, -(-len(y) // _KEPT_RESIDUALS))
    statistics = {
        "rows": len(y),
        "r_squared": 1 - unexplained / total,
        "adjusted_r_squared": 1 - variance / (total / (len(y) - 1)),
        "press": press,
        "predicted_r_squared": 1 - press / total,
        "f": f,
        "f_p_value": fdtrc(len(terms) - 1, freedom, f),
        "std_errors": dict(zip(terms, errors, strict=True)),
        "t": dict(zip(terms, t, strict=True)),
        "p_values": dict(zip(terms, 2 * stdtr(freedom, -abs(t)), strict=True)),
        "fitted": fitted[shown],
        "residuals": residuals[shown],
    }
    return coefficients, float(np.sqrt(variance)), statistics


def fit_surface(
    inputs: Mapping[str, ArrayLike],
    response: ArrayLike,
    degree: int = 2,
    *,
    eliminate: bool = True,
    logarithmic: bool = False,
    name: str = "response",
    units: Mapping[str, str] | None = None,
) -> Surface:
    """Fit a polynomial by least squares.

    Terms that the rows cannot tell from earlier ones, such as squares in a two-level factorial, are left out and listed
    in `statistics["aliased"]`.

    Args:
        inputs: A column for each variable, by name.
        response: The values to fit.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
        logarithmic: Whether to fit the response's natural logarithm.
        name: The response's.
        units: By name: each column's unit, which is kept with the fit.
    """
    y = as_columns({name: response}, np.size(response))[name]
    columns = as_columns(inputs, len(y))
    if not columns or len(y) < 3 or not np.ptp(y):
        raise InputError(f"A surface needs at least one variable, and three rows in which {name} varies.")
    if logarithmic:
        if y.min() <= 0:
            raise InputError(f"{name} has the value {y.min():g}, so its logarithm cannot be fitted.")
        y = np.log(y)
    terms, matrix, aliased = design_matrix(columns, len(y), degree)
    if len(terms) >= len(y):
        raise InputError(
            f"{len(y)} rows are too few for {len(terms) + len(aliased)} terms and an error. "
            "Add rows, lower the degree or use fewer variables."
        )
    scale = abs(matrix).max(axis=0)
    kept = _worth_keeping(matrix / scale, y) if eliminate else list(range(len(terms)))
    chosen, scale = [terms[i] for i in kept], scale[kept]
    matrix = matrix[:, kept] / scale
    with np.errstate(all="ignore"):
        coefficients, error_std, statistics = _least_squares(matrix, y, chosen, scale)
    statistics |= {"eliminated": [term for term in terms if term not in chosen], "aliased": aliased}
    return Surface(
        dict(zip(chosen, coefficients.tolist(), strict=True)),
        error_std=error_std,
        response=name,
        logarithmic=logarithmic,
        ranges=ranges_of(columns),
        units=dict(units or {}),
        statistics=plain(statistics),
    )
