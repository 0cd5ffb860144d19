"""The inventory's ids, and the joining of any other table to its rows."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import key_of
from pavopt.tables import Table
from pavopt.tables.cells import Cells
from pavopt.tables.ids import ids_of, places_among


class _Match(NamedTuple):
    """The ids that some of the inventory's headers make, and where another table has them."""

    headers: Sequence[str]
    ids: Cells
    places: Array  # by distinct id; −1 where that table lacks it


class SectionIds:
    """`headers` make each row's id together. With none, a row goes by its number."""

    def __init__(self, table: Table, named: Sequence[str]) -> None:
        self.table = table
        if not named and "id" in table:
            named = ["id"]
        self.headers = [table.heading(header).text for header in named]
        if self.headers:
            self.cells = ids_of(table, self.headers)
        else:
            self.cells = Cells.of(table.rows.astype(str).tolist())
            table.note("programme.id is not given, so each section goes by the number of its row.")
        self.names = np.array(self.cells.text(), dtype=object)

    def pieces(self, warnings: list[str]) -> Array:
        """From 1, among the rows that share an id; 0 if none does."""
        counts = Counter(filter(None, self.names))
        seen = Counter[str]()
        pieces = np.zeros(len(self.names), int)
        for row, name in enumerate(self.names):
            if counts[name] > 1:
                seen[name] += 1
                pieces[row] = seen[name]
        if seen:
            warnings.append(
                f"{seen.total():,} rows share {row_list(list(seen), 5, 'id')}. Each row is planned as a piece of its "
                "own, and numbered in `piece`. If they are copies, or other years' surveys, remove them."
            )
        return pieces

    def rival_header(self, names: Sequence[str]) -> str | None:
        """A column whose cells include most of these names, so that they may be meant as its cells."""
        for heading, cells in zip(self.table.headings, self.table.cells, strict=True):
            is_mostly_distinct = 2 * len(cells.spellings) > len(cells)
            if is_mostly_distinct and (places_among(names, cells.spellings) >= 0).mean() >= 0.5:
                return heading.text
        return None

    def _readings_of(self, headers: Sequence[str]) -> list[Sequence[str]]:
        """The sets of the id's own headers that another table's may stand for."""
        own = {key_of(header): header for header in self.headers}
        if len(own) > 1 and all(key_of(header) in own for header in headers):
            alike = [own[key_of(header)] for header in headers]
            return [alike] if len(alike) > 1 else [self.headers, alike]
        parts = itertools.combinations(self.headers, len(headers)) if len(headers) < len(own) else ()
        return [self.headers, *parts]

    def _match(self, id_headers: Sequence[str], names: Sequence[str]) -> _Match:
        ids = self.cells if list(id_headers) == self.headers else ids_of(self.table, id_headers)
        return _Match(id_headers, ids, places_among(ids.spellings, names))

    def join(self, names: Sequence[str], headers: Sequence[str], what: str) -> Array:
        """Each row's place among another table's distinct `names`, which it makes from these `headers`; or −1.

        That table may have only a part of the id, if that part alone tells the sections apart.
        """
        matches = [self._match(id_headers, names) for id_headers in self._readings_of(headers)]
        best = max(matches, key=lambda match: np.count_nonzero(match.places >= 0))
        place_by_row = best.places[best.ids.codes]
        is_joined = place_by_row >= 0
        told_apart = len(np.unique(best.ids.codes[is_joined]))
        sections_joined = len(np.unique(self.cells.codes[is_joined]))
        if told_apart < sections_joined:
            lacking = " and ".join(brief(header) for header in self.headers if header not in best.headers)
            raise InputError(
                f"{what} has only {' and '.join(map(brief, headers))} of programme.id, which several sections share. "
                f"It needs {lacking} too. If its headers differ, list them all in its columns."
            )
        return np.asarray(place_by_row)
