"""One rating's surveys as arrays, and the pairs of them that a fit learns from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array

NEAREST, FARTHEST = 0.75, 12.0  # years between the two readings of a pair
_MOST_LAGS = 40


class Readings(NamedTuple):
    """In order of section and date. A section's surfaces are numbered in order too."""

    section: Array
    surface: Array
    group: Array
    year: Array
    clock: Array  # the year, until `survey_effects` has allowed for hard and mild ones
    value: Array
    laid: Array  # the surface's date as recorded, or NaN
    kind: Array  # its place among `kinds`, or -1
    numbers: Mapping[str, Array]  # "thickness" and the factors
    kinds: Sequence[str]
    earlier_works: Array | None = None  # the date of the works before its surface's own, or NaN

    def take(self, rows: Array) -> "Readings":
        fields = self._asdict().items()
        columns: dict[str, Any] = {name: column[rows] for name, column in fields if isinstance(column, np.ndarray)}
        return self._replace(**columns, numbers=self.numbers_at(rows))

    def age_at(self, rows: Array) -> Array:
        return np.asarray(self.year[rows] - self.laid[rows])

    def numbers_at(self, rows: Array) -> dict[str, Array]:
        return {name: column[rows] for name, column in self.numbers.items()}

    @property
    def is_first(self) -> Array:
        return np.asarray(np.diff(self.surface, prepend=-1) != 0)

    def thinned(self, most: int, rng: np.random.Generator) -> "Readings":
        """Whole sections by lot, with about `most` readings. Those with a rare kind of works have more tickets."""
        if len(self.year) <= most:
            return self
        starts = np.flatnonzero(np.diff(self.section, prepend=-1))
        commonness = np.minimum.reduceat(np.bincount(self.kind + 1)[self.kind + 1], starts)
        lots = np.repeat(rng.random(len(starts)) * np.sqrt(commonness), np.diff(starts, append=len(self.year)))
        return self.take(np.flatnonzero(lots <= np.partition(lots, most)[most]))


class Pairs(NamedTuple):
    """Two readings of one surface, by their positions."""

    early: Array
    late: Array
    years: Array

    @classmethod
    def of(cls, readings: Readings) -> "Pairs":
        found = [np.empty((2, 0), int)]
        for lag in range(1, _MOST_LAGS + 1):
            early = np.flatnonzero(readings.surface[lag:] == readings.surface[:-lag])
            years = readings.year[early + lag] - readings.year[early]
            if not (years <= FARTHEST).any():
                break
            early = early[(years >= NEAREST) & (years <= FARTHEST)]
            found.append(np.array([early, early + lag]))
        early, late = np.hstack(found)
        return cls(early, late, readings.year[late] - readings.year[early])

    def take(self, rows: Array) -> "Pairs":
        return Pairs(*(column[rows] for column in self))

    def thinned(self, most: int, rng: np.random.Generator) -> "Pairs":
        return self if len(self.years) <= most else self.take(np.sort(rng.choice(len(self.years), most, replace=False)))


def resolution_of(values: Array) -> float:
    """The step that readings are rounded to, where they are."""
    distinct, counts = np.unique(values.round(9), return_counts=True)
    usual = distinct[counts >= 0.05 * np.quantile(counts, 0.9)]  # a few may be means of two
    return float(np.quantile(np.diff(usual), 0.1)) if len(usual) > 1 else 0.0


def step_of(values: Array) -> float:
    """That resolution, if nearly all the readings are its multiples. Otherwise 0."""
    step = float(f"{resolution_of(values):.6g}")
    return step if step and np.mean(abs(values / step - np.round(values / step)) < 0.01) > 0.9 else 0.0
