"""Any measure of any section at any moment. `sound` is the surface's R times the structure's."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.threads import in_chunks
from pavopt.condition.network import SOUND, Measure, NetworkIntegral, SharedError, Summing
from pavopt.programme._forecast.surfaces import Family

_CELLS = 300_000  # in one block, so that it stays near the processor


def picking(moments: Array, count: int) -> Any:
    """The sparse weights (picks, `count` moments) that take the mean over each row of `moments` (picks, any)."""
    from scipy import sparse

    picks, each = moments.shape
    ends = np.arange(0, moments.size + 1, each)
    return sparse.csr_array((np.full(moments.size, 1 / each), moments.ravel(), ends), (picks, count))


class Prospects:
    """`moments` is (plans, 1 + horizon), `structure` is R (studies, moments), and `study` is by section."""

    def __init__(self, moments: Array, families: Sequence[Family], structure: Array | None, study: Array) -> None:
        self.moments, self.families, self.structure, self.study = moments, families, structure, study
        self.horizon = moments.shape[1] - 1
        self.family, self.row = np.zeros(len(study), int), np.zeros(len(study), int)
        for number, family in enumerate(families):
            self.family[family.sections], self.row[family.sections] = number, np.arange(len(family.sections))

    def _has_structure(self, measure: Measure) -> bool:
        return measure == SOUND and self.structure is not None

    def by_family(self, sections: Array) -> Iterator[tuple[NetworkIntegral, Array | slice, Array]]:
        """Its integral, which of the `sections` it has, and their rows in it."""
        if len(self.families) == 1:
            yield self.families[0].integral, slice(None), self.row[sections]
        elif self.families:
            for number in np.unique(self.family[sections]):
                own = np.flatnonzero(self.family[sections] == number)
                yield self.families[number].integral, own, self.row[sections[own]]

    def at(self, measure: Measure, moments: Array, sections: Array, error: SharedError | None = None) -> Array:
        """For each pair."""
        found = np.ones(len(sections))

        def work(part: slice) -> None:
            for integral, own, rows in self.by_family(sections[part]):
                found[part][own] = integral.at(measure, moments[part][own], rows, error)

        in_chunks(work, len(sections), _CELLS // 4)
        if self._has_structure(measure):
            found *= self.structure[self.study[sections], moments]  # type: ignore[index]
        return found

    def along(self, measure: Measure, sections: Array, plans: Array, error: SharedError | None = None) -> Array:
        """(pairs, 1 + horizon): today, and at each year's end."""
        found = self.at(measure, self.moments[plans].T.ravel(), np.tile(sections, self.horizon + 1), error)
        return found.reshape(-1, len(sections)).T

    def distinct(self, measure: Measure, moments: Array) -> tuple[Array, Array]:
        """Those that differ for some section, and the place of each of the `moments` among them."""
        flat = moments.ravel()
        kinds = [flat] if self._has_structure(measure) else [one.integral.alike[flat] for one in self.families]
        _, first, place = np.unique(np.array(kinds), axis=1, return_index=True, return_inverse=True)
        return flat[first], place.reshape(moments.shape)

    def _with_structure(self, family: Family | None, sections: Array, weights: Any) -> Summing:
        assert self.structure is not None
        used, structure = np.unique(weights.indices), self.structure
        of_surface = family and family.integral.summing(SOUND, picking(used[:, None], weights.shape[1]))
        weights = weights[:, used]

        def sums(rows: Array, wanted: Array) -> Array:
            table = structure[self.study[sections[rows]], used[:, None]]
            return np.asarray(weights @ (table * of_surface(rows, np.ones(table.shape, bool)) if of_surface else table))

        return sums

    def means(self, measure: Measure, moments: Array, wanted: Array | None = None, dtype: Any = np.float32) -> Array:
        """(picks, sections): the mean over each row of `moments` (picks, any). It is right only where `wanted`."""
        weights, found = picking(moments, self.moments.size), np.empty((len(moments), len(self.study)), dtype)
        wanted = np.broadcast_to(True, found.shape) if wanted is None else wanted
        size = _CELLS // max(len(moments), len(self.distinct(measure, moments)[0]) // 4)
        for family in self.families or [None]:  # type: ignore[list-item]
            sections = family.sections if family else np.arange(len(self.study))
            if self._has_structure(measure) or family is None:
                sums = self._with_structure(family, sections, weights)
            else:
                sums = family.integral.summing(measure, weights)
            _fill(found, sums, sections, wanted, max(size, 16))
        return found


def _fill(found: Array, sums: Summing, sections: Array, wanted: Array, size: int) -> None:
    rows, is_all = np.arange(len(sections)), len(sections) == found.shape[1]

    def work(part: slice) -> None:
        own = part if is_all else sections[part]
        found[:, own] = sums(rows[part], wanted[:, own])

    in_chunks(work, len(sections), size)
