"""Response surfaces by least squares, with backward elimination."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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


def _statistics(fit: Any, matrix: Array, terms: list[str], scale: Array) -> dict[str, Any]:
    leverage = (np.linalg.qr(matrix)[0] ** 2).sum(axis=1)
    press = ((fit.resid / (1 - leverage)) ** 2).sum() if leverage.max() < 1 - 1e-9 else np.nan
    shown = slice(None, None, -(-len(matrix) // _KEPT_RESIDUALS))
    return {
        "rows": len(matrix),
        "r_squared": fit.rsquared,
        "adjusted_r_squared": fit.rsquared_adj,
        "press": press,
        "predicted_r_squared": 1 - press / fit.centered_tss,
        "f": fit.fvalue,
        "f_p_value": fit.f_pvalue,
        "std_errors": dict(zip(terms, fit.bse / scale, strict=True)),
        "t": dict(zip(terms, fit.tvalues, strict=True)),
        "p_values": dict(zip(terms, fit.pvalues, strict=True)),
        "fitted": fit.fittedvalues[shown],
        "residuals": fit.resid[shown],
    }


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
    """Fit `response`, or its natural logarithm, to a polynomial in the columns of `inputs`.

    Terms that the rows cannot tell from earlier ones, such as squares in a two-level factorial, are
    left out and listed in `statistics["aliased"]`.
    """
    from statsmodels.regression.linear_model import OLS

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
        fit = OLS(y, matrix).fit(method="qr")
        statistics = _statistics(fit, matrix, chosen, scale)
    statistics |= {"eliminated": [term for term in terms if term not in chosen], "aliased": aliased}
    return Surface(
        dict(zip(chosen, (fit.params / scale).tolist(), strict=True)),
        error_std=float(np.sqrt(fit.scale)),
        response=name,
        logarithmic=logarithmic,
        ranges=ranges_of(columns),
        units=dict(units or {}),
        statistics=plain(statistics),
    )
