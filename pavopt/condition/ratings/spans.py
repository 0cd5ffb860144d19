"""One rating over a network's cells. Each cell is a start, followed over a span: some years, with any seals in them."""

from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._kernels import sections as kernel
from pavopt.condition.ratings.wear import Start, Wear


class Spans(NamedTuple):
    wear: Wear
    starts: Array  # (any, 9): the fields of `Start`, and then the years that it has travelled by the span's beginning
    spans: Array  # (any, 1 + 2 seals): the years, and then each seal's year and gain
    start: Array  # (cells,)
    span: Array  # (cells,)

    def _arguments(self) -> tuple[Array, Array, Array, Array, Array, Array]:
        wear, age = self.wear, self.wear.effects.get("age")
        low, high = wear.bounds
        ends = -np.inf if low is None else low, np.inf if high is None else high
        of_age = (age.low, age.high, age.offset or 0, age.centre) if age else (1, 1, 0, 0)
        terms = np.array([wear.curve.trend, *ends, wear.shared.pace, wear.noise is not None, *of_age], dtype=float)
        return (
            np.array([wear.curve.age, wear.curve.rating], dtype=float),
            terms,
            self.starts,
            self.spans,
            self.start,
            self.span,
        )

    def weighted_readings(self, scores: Array, weights: Array) -> Array:
        kernel.weighted_readings(*self._arguments(), scores, weights, found := np.empty(len(self.start)))
        return found

    def reaching(self, values: Array | float) -> Array:
        """The score from which each cell is at its value or past it."""
        kernel.scores_reaching(*self._arguments(), found := np.full(len(self.start), values, dtype=float))
        return found

    @property
    def years(self) -> Array:
        return np.asarray(self.starts[self.start, -1] + self.spans[self.span, 0])

    def faster(self, factor: float) -> "Spans":
        starts = self.starts[self.start]
        starts[:, Start._fields.index("pace")] *= factor
        return self._replace(starts=starts, start=np.arange(len(starts)))

    def readings(self, scores: Array) -> Array:
        """(cells, scores), in NumPy. It is the kernel's plain twin."""
        *fields, head_start = self.starts[self.start].T[..., None]
        years, *seals = self.spans[self.span].T[..., None]
        wear, start = self.wear, Start(*fields)

        def places(score: Array | float) -> Array:
            base = start.place
            for sealed, gain in zip(seals[::2], seals[1::2], strict=True):
                if gain.any():
                    base = base - (base + wear.travel(start, head_start + sealed, score)).clip(0, gain)
            return base + wear.travel(start, head_start + years, score)

        return wear.reading(start, places(scores), wear.curve.at(places(0.0)) if wear.noise else None, scores)
