"""The moduli behind each basin: Levenberg-Marquardt on its relative errors, for all drops at once.

The starts come from each basin itself, so the answer does not depend on the study's moduli.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pavopt._core.arrays import Array, slices
from pavopt.deflections.survey import Survey
from pavopt.layered.basins import deflections

ROCK = 7000.0, 0.2  # its modulus and Poisson's ratio
_ASPHALT, _LAYER, _SOIL = (100.0, 50_000.0), (10.0, 50_000.0), (5.0, 3000.0)  # bounds on moduli
_ABOVE_ROCK = 200.0, 30_000.0  # bounds on the soil between the pavement and the rock
_ROCK_STARTS = (700.0, 2000.0, 6000.0)
_SHAPES = ((40, 3, 1.5), (25, 25, 5), (80, 0.7, 2))  # starts for asphalt, the base and other layers, over the subgrade
_DIFFERENCE = 1e-3
_ITERATIONS = 60
_BATCH = 2000
_NEIGHBOURS = 11  # drops whose gain from rock is pooled


class Stratum(NamedTuple):
    name: str
    thickness: float | None
    modulus: float
    poisson: float
    bonded: bool
    asphalt: bool


class Fit(NamedTuple):
    """By drop. The unknowns are the free layers' ln E."""

    moduli: Array  # (drops, layers)
    residuals: Array  # (drops, sensors), relative; 0 where there is no reading
    shape: Array  # (drops, layers, layers): the covariance of ln E for residuals of unit variance
    freedom: Array  # the readings less the unknowns
    at_bound: Array  # (drops, layers)
    soil: Array  # the subgrade's thickness over rock; infinite without

    @property
    def squares(self) -> Array:
        return (self.residuals**2).sum(axis=1)

    @property
    def errors(self) -> Array:
        """Of ln E (drops, layers)."""
        return np.sqrt(np.diagonal(self.shape, axis1=1, axis2=2) * (self.squares / self.freedom)[:, None])

    def unless(self, better: Array, other: "Fit") -> "Fit":
        return Fit(*(np.where(better.reshape(-1, *[1] * (a.ndim - 1)), b, a) for a, b in zip(self, other, strict=True)))


@dataclass(frozen=True)
class Road:
    """The layers under a survey. `fixed` ones keep their modulus; `rock` is a depth, or True to look for it."""

    layers: Sequence[Stratum]
    fixed: Collection[str] = ()
    rock: float | bool = False

    @property
    def free(self) -> Array:
        return np.array([layer.name not in self.fixed for layer in self.layers])

    def thickness(self, survey: Survey) -> Array:
        """(drops, layers − 1): the survey's where it has one, and otherwise the study's."""
        unknown = np.full(len(survey), np.nan)
        return np.column_stack(
            [np.nan_to_num(survey.thickness.get(one.name, unknown), nan=one.thickness or 0) for one in self.layers[:-1]]
        )

    def basins(self, thickness: Array, moduli: Array, soil: Array | None, radius: float, offsets: Array) -> Array:
        """Under a unit pressure. `soil` is the subgrade's thickness over rock, if there is any."""
        poisson, bonded = [layer.poisson for layer in self.layers], [layer.bonded for layer in self.layers[:-1]]
        if soil is not None:
            thickness, moduli = (
                np.column_stack([thickness, soil]),
                np.column_stack([moduli, np.full(len(soil), ROCK[0])]),
            )
            poisson, bonded = [*poisson, ROCK[1]], [*bonded, True]
        return deflections(thickness, moduli, np.array(poisson), bonded, radius, abs(offsets))

    def basins_of(self, fit: Fit, thickness: Array, moduli: Array, radius: float, offsets: Array) -> Array:
        """The same, with each drop's rock as it was fitted."""
        out = np.empty((len(moduli), len(offsets)))
        for has_rock in (False, True):
            if (rows := np.isfinite(fit.soil) == has_rock).any():
                out[rows] = self.basins(
                    thickness[rows], moduli[rows], fit.soil[rows] if has_rock else None, radius, offsets
                )
        return out


class _Problem:
    """A batch of basins. x (drops, unknowns) holds the free layers' ln E, and then ln of the soil over rock."""

    def __init__(self, road: Road, survey: Survey, *, seeks_rock: bool) -> None:
        self.road, self.survey, self.seeks_rock, self.free = road, survey, seeks_rock, road.free
        self.thickness, self.measured = road.thickness(survey), survey.deflection / survey.pressure[:, None]
        self.given_soil = None if isinstance(road.rock, bool) else road.rock - self.thickness.sum(axis=1)
        bounds = [
            _SOIL if one.thickness is None else _ASPHALT if one.asphalt else _LAYER
            for one in road.layers
            if one.name not in road.fixed
        ]
        self.low, self.high = np.log([*bounds, *[_ABOVE_ROCK] * seeks_rock]).T

    def _structure(self, x: Array, rows: Array) -> tuple[Array, Array | None]:
        moduli = np.tile([layer.modulus for layer in self.road.layers], (len(x), 1))
        moduli[:, self.free] = np.exp(x[:, : self.free.sum()])
        if self.seeks_rock:
            return moduli, np.exp(x[:, -1])
        return moduli, None if self.given_soil is None else self.given_soil[rows]

    def residuals(self, x: Array, rows: Array) -> Array:
        computed = self.road.basins(
            self.thickness[rows], *self._structure(x, rows), self.survey.radius, self.survey.offsets
        )
        return np.nan_to_num(computed / self.measured[rows] - 1)

    def _jacobian(self, x: Array, rows: Array, residuals: Array) -> Array:
        """(drops, unknowns, sensors)."""
        size = x.shape[1]
        moved = self.residuals((x[:, None] + _DIFFERENCE * np.eye(size)).reshape(-1, size), np.repeat(rows, size))
        return (moved.reshape(len(x), size, -1) - residuals[:, None]) / _DIFFERENCE

    def start(self, shape: Sequence[float], soil: float = 1.0) -> Array:
        """Moduli in these ratios, scaled to match each basin on average."""
        layers, rows = self.road.layers, np.arange(len(self.measured))
        base = next((i for i, layer in enumerate(layers) if not layer.asphalt), 0)
        ratios = np.array(
            [*(shape[0 if one.asphalt else 1 if i == base else 2] for i, one in enumerate(layers[:-1])), 1.0]
        )
        x = np.tile(np.log([*(100 * ratios[self.free]), *[soil] * self.seeks_rock]), (len(rows), 1))
        mismatch = np.log(np.maximum(1 + self.residuals(x, rows), 0.05))
        x[:, : self.free.sum()] += mismatch.mean(axis=1, keepdims=True)
        return np.clip(x, self.low, self.high)

    def descend(self, x: Array, rival: Array | None = None) -> tuple[Array, Array]:
        """The unknowns and their residuals. A drop stops early once it is on its way to its `rival` solution."""
        rows = np.arange(len(x))
        residuals, damping, eye = self.residuals(x, rows), np.full(len(x), 1e-3), np.eye(x.shape[1])
        for _ in range(_ITERATIONS):
            here, r = x[rows], residuals[rows]
            J = self._jacobian(here, rows, r)
            slope = (J @ r[..., None])[..., 0]
            J[((here <= self.low) & (slope > 0)) | ((here >= self.high) & (slope < 0))] = 0  # held at a bound
            step = -np.linalg.solve(J @ J.swapaxes(1, 2) + damping[rows, None, None] * eye, J @ r[..., None])[..., 0]
            step /= np.maximum(abs(step).max(axis=1, keepdims=True), 1)
            trial = np.clip(here + step, self.low, self.high)
            after = self.residuals(trial, rows)
            gain = (r**2).sum(axis=1) - (after**2).sum(axis=1)
            x[rows[gain > 0]], residuals[rows[gain > 0]] = trial[gain > 0], after[gain > 0]
            done = (abs(step).max(axis=1) < 3e-4) | ((gain > 0) & (gain < 1e-6 * (r**2).sum(axis=1)))
            damping[rows] = np.clip(damping[rows] * np.where(gain > 0, 0.1, 10), 1e-10, None)
            if rival is not None:
                done |= abs(x[rows] - rival[rows]).max(axis=1) < 0.3
            if not (rows := rows[~done]).size:
                break
        return x, residuals

    def solve(self, starts: Iterable[Array]) -> Fit:
        first, *others = starts
        x, residuals = self.descend(first)
        for start in others:
            other, misses = self.descend(start, x)
            better = (misses**2).sum(axis=1) < 0.999 * (residuals**2).sum(axis=1)
            x[better], residuals[better] = other[better], misses[better]
        rows, size, layers = np.arange(len(x)), self.free.sum(), len(self.free)
        J = self._jacobian(x, rows, residuals)
        shape, at_bound = np.zeros((len(x), layers, layers)), np.zeros((len(x), layers), dtype=bool)
        shape[np.ix_(rows, self.free, self.free)] = np.linalg.inv(J @ J.swapaxes(1, 2) + 1e-10 * np.eye(x.shape[1]))[
            :, :size, :size
        ]
        at_bound[:, self.free] = ((x <= self.low + 1e-6) | (x >= self.high - 1e-6))[:, :size]
        moduli, soil = self._structure(x, rows)
        freedom = np.isfinite(self.measured).sum(axis=1) - x.shape[1]
        return Fit(moduli, residuals, shape, freedom, at_bound, np.full(len(x), np.inf) if soil is None else soil)


def _over_rock(road: Road, survey: Survey, plain: Fit) -> tuple[Fit, Array]:
    """The fit with rock at a free depth, and where that is clearly better. One more unknown always helps a little."""
    problem = _Problem(road, survey, seeks_rock=True)
    rocky = problem.solve(problem.start(shape, soil) for shape in _SHAPES[:2] for soil in _ROCK_STARTS)

    def is_clear(count: Array, before: Array, after: Array, freedom: Array) -> Array:
        with np.errstate(all="ignore"):
            chance = fdtrc(count, freedom, (before - after) / count / (after / freedom))
        return (chance < 1e-3) & (after < 0.6 * before) & (before > 1e-5 * count)

    own = np.ones(len(survey)), plain.squares, rocky.squares, rocky.freedom
    pooled = (np.convolve(values, np.ones(_NEIGHBOURS))[_NEIGHBOURS // 2 :][: len(survey)] for values in own)
    return rocky, (rocky.freedom > 0) & (is_clear(*own) | (is_clear(*pooled) & (rocky.squares < 0.8 * plain.squares)))


def _plain(road: Road, survey: Survey) -> Fit:
    problem = _Problem(road, survey, seeks_rock=False)
    return problem.solve(map(problem.start, _SHAPES))


def back_calculate(road: Road, survey: Survey, progress: Callable[[float], object] = lambda share: None) -> Fit:
    parts = []
    for rows in slices(len(survey), _BATCH):
        progress(rows.start / len(survey))
        fit = _plain(road, batch := survey.take(np.arange(len(survey))[rows]))
        if road.rock is True:
            rocky, clear = _over_rock(road, batch, fit)
            fit = fit.unless(clear, rocky)
        parts.append(fit)
    return Fit(*map(np.concatenate, zip(*parts, strict=True)))


def hidden_rock(road: Road, survey: Survey, fit: Fit) -> tuple[float, float] | None:
    """From a sample of the drops: the share that rock would clearly suit better, and its usual depth there."""
    rows = np.unique(np.linspace(0, len(survey) - 1, 60).astype(int))
    rocky, clear = _over_rock(road, sample := survey.take(rows), Fit(*(field[rows] for field in fit)))
    depths = road.thickness(sample).sum(axis=1) + rocky.soil
    return (float(clear.mean()), float(np.median(depths[clear]))) if clear.mean() > 0.1 else None
