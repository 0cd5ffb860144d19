"""What a law tells a programme: its integral for many sections, under each of the same many plans.

A *moment* is the start of one year under one plan, before that year's works. Its number is plan × (horizon + 1) + year.
A *cell* is one section at one moment.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt.condition.law import Law
from pavopt.condition.sections import Done, RatingScale, Sections, SurveyTerms
from pavopt.condition.treatments import Schedule

Summing = Callable[[Array, Array], Array]  # from some rows, and which sums (sums, rows) are wanted, to those sums


class Measure(NamedTuple):
    """The chance of being "sound", "good" or "poor"; or the "mean" or the "median" of a rating."""

    kind: str
    rating: str = ""
    sense: int = 1  # −1 where less is better

    @property
    def name(self) -> str:
        return self.rating or self.kind


SOUND, GOOD, POOR = Measure("sound"), Measure("good"), Measure("poor", sense=-1)


class SharedError(NamedTuple):
    """Normal scores of the errors that all sections have at once. A positive one makes every road worse."""

    pace: float = 0.0
    level: float = 0.0  # from the surveys' shifts, and from hard years
    groups: int = 1  # that the sections lie in, of the kind that the law was tested on


class NetworkIntegral(ABC):
    alike: Array  # by moment: the first that is the same for every section
    is_stale: Array  # by row: whether a past overlay has taken the place of its rating
    samples: int  # that a check can afford, over a whole network

    @abstractmethod
    def at(self, measure: Measure, moments: Array, rows: Array, error: SharedError | None = None) -> Array:
        """(cells,), for each pair of a moment and a row."""

    def readings(self, rating: str, moments: Array, rows: Array, scores: Array) -> Array:
        """(cells, scores): the rating of a road with each of those normal scores."""
        raise KeyError(rating)

    @abstractmethod
    def drawn(self, measure: Measure, plans: Array, rows: Array, samples: int, rng: np.random.Generator) -> Array:
        """(rows, years, samples), at each year's end, on paths that are drawn by lot and need no integral."""

    def summing(self, measure: Measure, weights: Any) -> Summing:
        """For a sparse matrix of `weights` (sums, moments). Only the cells that a wanted sum needs are worked out."""
        from scipy import sparse

        entries = weights.tocoo()
        moments, column = np.unique(self.alike[entries.col], return_inverse=True)
        merged = sparse.csr_array((entries.data, (entries.row, column)), (weights.shape[0], len(moments)))
        feeds = (merged.T != 0).tocsr().astype(np.float32)

        def sums(rows: Array, wanted: Array) -> Array:
            is_needed = feeds @ wanted.astype(np.float32) > 0
            moment, row = np.nonzero(is_needed)
            table = np.zeros(is_needed.shape)
            table[is_needed] = self.at(measure, moments[moment], rows[row])
            return np.asarray(merged @ table)

        return sums


class NetworkLaw(Law):
    """A law that an inventory's sections can share, as those of a study file can."""

    @abstractmethod
    def scales(self) -> list[RatingScale]: ...

    @abstractmethod
    def own_keys(self) -> list[str]:
        """Those of its figures that `Sections.laws` may give by row."""

    @abstractmethod
    def over_network(
        self, schedule: Schedule, horizon: int, sections: Sections, done: Sequence[Done]
    ) -> NetworkIntegral:
        """`done` is in order of time."""

    def survey_terms(self) -> SurveyTerms:
        return SurveyTerms()

    def measures(self) -> list[Measure]:
        """What it can forecast of a network."""
        return [SOUND]

    def faults(self, sections: Sections) -> Iterator[tuple[Array, str]]:
        """Which of them it cannot follow, and why."""
        yield from ()
