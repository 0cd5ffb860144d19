"""A rating against age."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError


@dataclass(frozen=True)
class Curve:
    """Piecewise linear, and held beyond its ends. A *place* on it is an age, and a new surface starts at 0."""

    age: Sequence[float]
    rating: Sequence[float]

    def __post_init__(self) -> None:
        if not 2 <= len(self.age) == len(self.rating):
            raise InputError("curve needs two ages or more, and one rating for each")
        if not (np.isfinite([self.age, self.rating]).all() and (np.diff(self.age) > 0).all()):
            raise InputError("curve.age must be numbers that rise")
        if not self.trend:
            raise InputError("curve.rating must end worse than it starts")
        if (back := np.flatnonzero(self.trend * np.diff(self.rating) < 0)).size:
            before, after = self.rating[back[0]], self.rating[back[0] + 1]
            raise InputError(
                f"curve improves from {before:g} to {after:g}, at age {self.age[back[0] + 1]:g}. A curve may only "
                "worsen: give works as an overlay or as maintenance"
            )

    @functools.cached_property
    def trend(self) -> int:
        """1 if the rating rises as a surface wears, and -1 if it falls."""
        return int(np.sign(self.rating[-1] - self.rating[0]))

    def at(self, place: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(place), self.age, self.rating))

    def last_place(self, rating: ArrayLike) -> Array:
        """Where the curve is flat, a rating has a stretch of places. This is its end."""
        return np.asarray(np.interp(self.trend * np.asarray(rating), self.trend * np.array(self.rating), self.age))

    def first_place(self, rating: ArrayLike) -> Array:
        backwards = -self.trend * np.array(self.rating[::-1])
        return np.asarray(np.interp(-self.trend * np.asarray(rating), backwards, self.age[::-1]))

    def place_after(self, rating: ArrayLike) -> Array:
        """Of a surface that works leave at this rating."""
        return np.where(rating == self.at(0), 0.0, self.first_place(rating))
