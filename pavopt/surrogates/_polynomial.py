"""Polynomial terms, written "1", "a", "a^2" and "a*b"."""

import functools
import itertools
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief

MOST_VARIABLES = 30


@functools.lru_cache(maxsize=4096)
def factors(term: str) -> tuple[str, ...]:
    """The variables that a term multiplies."""
    if term.strip() == "1":
        return ()
    names = []
    for part in term.split("*"):
        name, caret, power = (piece.strip() for piece in part.partition("^"))
        if not name or (caret and power not in ("1", "2", "3")):
            raise InputError(f'{brief(term)} is not a term. Write "1", "a", "a^2" or "a*b".')
        names += [name] * int(power or 1)
    return tuple(names)


def variables_of(terms: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for name in factors(term)))


def column(term: str, values: Mapping[str, ArrayLike]) -> Array:
    product = np.asarray(1.0)
    for name in factors(term):
        if name not in values:
            raise InputError(f"The term {term} needs a value for {name}.")
        product = product * np.asarray(values[name])
    return product


def evaluate(terms: Mapping[str, ArrayLike], values: Mapping[str, ArrayLike]) -> Array:
    return np.asarray(sum(np.asarray(coefficient) * column(term, values) for term, coefficient in terms.items()))


def as_columns(inputs: Mapping[str, ArrayLike], rows: int) -> dict[str, Array]:
    """Finite columns of equal length, with names that can stand in a term."""
    columns = {str(name): np.asarray(values, dtype=float) for name, values in inputs.items()}
    if len(columns) > MOST_VARIABLES:
        raise InputError(f"A fit takes at most {MOST_VARIABLES} variables, not {len(columns)}. Name the ones to use.")
    for name, values in columns.items():
        if name == "1" or not name.strip() or set(name) & set("*^"):
            raise InputError(f"{brief(name)} cannot name a variable: * and ^ and 1 are taken by the terms.")
        if values.shape != (rows,) or not (abs(values) < 1e100).all():
            raise InputError(f"{name} needs a finite number for each of the {rows} rows.")
    return columns


def design_matrix(columns: Mapping[str, Array], rows: int, degree: int) -> tuple[list[str], Array, list[str]]:
    """The terms that the rows can tell apart, their values (rows, terms), and the terms that they cannot."""
    if degree not in (1, 2):
        raise InputError(f"degree must be 1 or 2, not {degree}.")
    candidates = ["1", *columns]
    if degree == 2:
        candidates += [f"{a}^2" for a in columns] + [f"{a}*{b}" for a, b in itertools.combinations(columns, 2)]
    if rows * len(candidates) > 10**8:
        raise InputError(f"{rows:,} rows by {len(candidates)} terms is too large a fit. Use fewer rows or variables.")
    kept: list[str] = []
    aliased: list[str] = []
    matrix, basis = np.empty((2, len(candidates), rows))
    for term in candidates:
        rest = values = np.broadcast_to(column(term, columns), rows)
        for _ in range(2):  # twice, as once loses orthogonality
            rest = rest - (basis[: len(kept)] @ rest) @ basis[: len(kept)]
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(values):
            matrix[len(kept)], basis[len(kept)] = values, rest / np.linalg.norm(rest)
            kept.append(term)
        else:
            aliased.append(term)
    return kept, matrix[: len(kept)].T, aliased


def ranges_of(columns: Mapping[str, Array]) -> dict[str, tuple[float, float]]:
    return {name: (float(values.min()), float(values.max())) for name, values in columns.items()}
