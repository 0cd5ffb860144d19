"""Fragility curves by maximum likelihood (Deshpande, 2008, chapter 3)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt._core.files import plain
from pavopt.surrogates._fitted import FragilityCurve
from pavopt.surrogates._polynomial import as_columns, design_matrix, ranges_of
from pavopt.surrogates.censored import Censored, Sample

_SIGNIFICANT = 3.841  # chi-squared, one degree of freedom, 5%
_GROUPS = 10

SEPARATED = (
    "The failures are perfectly separated from the survivals, so the likelihood has no maximum and the "
    "scatter cannot be estimated. Add observations near the boundary, or use fewer variables or degree 1."
)


def _is_separated(matrix: Array, failed: Array) -> bool:
    """Whether a plane has no outcome on its wrong side. A linear programme settles it; a fit's convergence does not."""
    from scipy.optimize import linprog

    signed = np.linalg.qr(matrix)[0] * np.where(failed, 1, -1)[:, None] * np.sqrt(len(matrix))
    found = linprog(-signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(signed)), bounds=(-1, 1))
    return bool(found.success and -found.fun > 1e-3)


def _fit(matrix: Array, failed: Array) -> tuple[Array, Array, float]:
    """The coefficients and then the dispersion, their covariance, and the log likelihood. ln n is the last column.

    A section that failed had a life below its traffic, and any other a life above it: that is a censored fit.
    """
    terms, log_traffic = matrix[:, :-1], matrix[:, -1]
    low = np.where(failed, -np.inf, log_traffic)
    high = np.where(failed, log_traffic, np.inf)

    # Powers of one variable are nearly parallel; Newton's method is surer on an orthogonal basis.
    basis, triangle = np.linalg.qr(terms)
    first = basis[0, 0]  # the first column is constant, and must be 1
    fit = Censored.fit(Sample.of(low, high, *basis.T[1:] / first))
    if fit is None:
        raise InputError("In these rows failure does not grow likelier with traffic. Check that 1 means failed.")

    to_terms = np.eye(matrix.shape[1])
    to_terms[:-1, :-1] = np.linalg.inv(triangle) / first
    parameters = to_terms @ np.r_[fit.coefficients, fit.std]
    return parameters, to_terms @ fit.covariance() @ to_terms.T, fit.log_likelihood


def _validation(score: Array, failed: Array) -> dict[str, Any]:
    """Predicted against observed shares of failure, in groups of like prediction."""
    predicted = ndtr(score)
    group = np.minimum((predicted * _GROUPS).astype(int), _GROUPS - 1)
    rows = np.bincount(group)
    mean_score, expected, observed = (
        np.bincount(group, x)[rows > 0] / rows[rows > 0] for x in (score, predicted, failed)
    )
    seen = observed > 0
    return {
        "mape": 100 * np.average(abs(expected[seen] / observed[seen] - 1), weights=(rows[rows > 0] * observed)[seen]),
        "validation": {"score": mean_score, "predicted": expected, "observed": observed, "rows": rows[rows > 0]},
    }


def fit_fragility(
    inputs: Mapping[str, ArrayLike],
    esals: ArrayLike,
    failed: ArrayLike,
    degree: int = 2,
    *,
    eliminate: bool = True,
    units: Mapping[str, str] | None = None,
) -> FragilityCurve:
    """Fit a fragility curve to sections that were seen failed or sound.

    Elimination drops the coefficient with the largest coefficient of variation until the likelihood would fall
    significantly, at 5%.

    Args:
        inputs: A column for each variable, by name.
        esals: The traffic that each had carried.
        failed: 1 if it had failed by then, and 0 if not.
        degree: Of the polynomial: 1 or 2.
        eliminate: Whether to drop the terms that the data do not support.
        units: By name: each column's unit, which is kept with the fit.
    """
    traffic, outcome = as_columns({"esals": esals, "failed": failed}, np.size(esals)).values()
    columns = as_columns(inputs, len(traffic))
    if not np.isin(outcome, (0, 1)).all() or len(set(outcome)) < 2:
        raise InputError("failed must be 1 or 0 in each row, and a fit needs both failures and survivals.")
    if traffic.min() <= 0:
        raise InputError(f"esals must be positive, not {traffic.min():g}.")
    terms, matrix, aliased = design_matrix(columns, len(traffic), degree)
    scale = np.r_[abs(matrix).max(axis=0), 1]
    matrix = np.column_stack([matrix, np.log(traffic)]) / scale
    if np.linalg.matrix_rank(matrix) <= len(terms):
        raise InputError(f"These {len(traffic)} rows cannot fix {len(terms)} terms: add rows, with differing esals.")

    if _is_separated(matrix, outcome):
        raise InputError(SEPARATED)

    kept = list(range(len(terms)))
    parameters, covariance, likelihood = _fit(matrix, outcome)
    while eliminate and len(kept) > 1:
        weakest = 1 + np.argmax((np.sqrt(np.diag(covariance)) / abs(parameters))[1:-1])
        fewer = [i for i in kept if i != kept[weakest]]
        try:
            smaller = _fit(matrix[:, [*fewer, -1]], outcome)
        except InputError:
            break
        if 2 * (likelihood - smaller[2]) > _SIGNIFICANT:
            break
        kept, (parameters, covariance, likelihood) = fewer, smaller

    score = (matrix[:, -1] - matrix[:, kept] @ parameters[:-1]) / parameters[-1]
    chosen, scale = [terms[i] for i in kept], scale[[*kept, -1]]
    statistics: dict[str, Any] = {"rows": len(traffic), "failures": int(outcome.sum()), "log_likelihood": likelihood}
    statistics |= {"eliminated": [term for term in terms if term not in chosen], "aliased": aliased}
    return FragilityCurve(
        dict(zip(chosen, (parameters / scale)[:-1].tolist(), strict=True)),
        float(parameters[-1]),
        (covariance / np.outer(scale, scale)).tolist(),
        ranges=ranges_of(columns),
        units=dict(units or {}),
        statistics=plain(statistics | _validation(score, outcome)),
    )
