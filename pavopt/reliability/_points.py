"""Blocks of standard normal points, shape (variables, size). Blocks are independent of each other."""

import functools
from collections.abc import Callable
from importlib import resources

import numpy as np
from scipy.special import ndtri

from pavopt._core.arrays import Array
from pavopt._core.statistics import generator, strata
from pavopt._kernels import reliability as kernel

_BITS = 30
_LEVELS = 20
_USUAL_DIMENSIONS, _MOST_DIMENSIONS = 19, 1024


def _joe_kuo(dimensions: int) -> tuple[list[int], list[list[int]]] | None:
    """Joe and Kuo's (2008) table, from SciPy's copy: importing scipy.stats takes longer than most studies."""
    try:
        with (resources.files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as file:
            table = np.load(file)
            polynomials = table["poly"][:dimensions].tolist()
            # It lies by columns, of which only the first few are needed.
            np.lib.format.read_magic(packed := table.zip.open("vinit.npy"))
            (rows, _), by_columns, kind = np.lib.format.read_array_header_1_0(packed)
            initial = np.frombuffer(packed.read(polynomials[-1].bit_length() * rows * kind.itemsize), kind)
            return (polynomials, initial.reshape(-1, rows)[:, :dimensions].T.tolist()) if by_columns else None
    except (OSError, KeyError, ValueError):
        return None


@functools.cache
def directions(dimensions: int) -> Array | None:
    """Sobol's direction numbers (dimensions, levels), by Bratley and Fox's recurrence."""
    if dimensions < _USUAL_DIMENSIONS:
        return None if (usual := directions(_USUAL_DIMENSIONS)) is None else usual[:dimensions]
    if dimensions > _MOST_DIMENSIONS or (table := _joe_kuo(dimensions)) is None:
        return None
    rows = [[1] * _LEVELS]
    for polynomial, initial in zip(table[0][1:dimensions], table[1][1:dimensions], strict=True):
        degree = polynomial.bit_length() - 1
        row = initial[:degree]
        while len(row) < _LEVELS:
            new = row[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    new ^= row[-back] << back
            row.append(new)
        rows.append(row)
    return np.array(rows[:dimensions], dtype=np.int64).reshape(-1, _LEVELS) << (_BITS - 1 - np.arange(_LEVELS))


def _sobol(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    levels = (size - 1).bit_length()
    if (plain := directions(dimensions)) is None:
        from scipy.stats import qmc

        return ndtri(qmc.Sobol(dimensions, bits=_BITS, rng=rng).random_base2(levels)[:size].T + 0.5 ** (_BITS + 1))
    # Matoušek's scramble: each binary digit flips a random choice of the digits after it.
    digit = 1 << np.arange(_BITS)
    flips = digit | rng.integers(digit, size=(dimensions, 1, _BITS))
    scrambled = np.bitwise_xor.reduce(np.where(plain[:, :levels, None] & digit, flips, 0), axis=2)
    return kernel.normal_net(rng.integers(1 << _BITS, size=dimensions), np.ascontiguousarray(scrambled), _BITS, size)


def _crude(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    pairs = rng.random((2, (dimensions * size + 1) // 2))
    kernel.to_normal(pairs)  # vectorised, and so quicker than NumPy's own
    return pairs.ravel()[: dimensions * size].reshape(dimensions, size)


def _antithetic(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    half = _crude(rng, dimensions, (size + 1) // 2)
    return np.hstack([half, -half])[:, :size]


def _stratified(rng: np.random.Generator, dimensions: int, size: int, offsets: int) -> Array:
    cells = strata(rng, dimensions, size)
    return ndtri(np.clip((cells + rng.random((dimensions, offsets))) / size, 1e-16, 1 - 1e-16))


def _latin_hypercube(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    return _stratified(rng, dimensions, size, offsets=size)


def _systematic(rng: np.random.Generator, dimensions: int, size: int) -> Array:
    return _stratified(rng, dimensions, size, offsets=1)


SAMPLINGS: dict[str, Callable[[np.random.Generator, int, int], Array]] = {
    "crude": _crude,
    "antithetic": _antithetic,
    "latin-hypercube": _latin_hypercube,
    "systematic": _systematic,
    "sobol": _sobol,
}


@functools.lru_cache(maxsize=8)
def fixed_block(scheme: str, dimensions: int, size: int, seed: int, block: int) -> Array:
    """The same points at every call, as an optimiser needs."""
    points = np.ascontiguousarray(SAMPLINGS[scheme](generator(seed, 0, block), dimensions, size))
    points.flags.writeable = False
    return points
