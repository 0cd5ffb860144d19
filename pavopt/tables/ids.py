"""A row's id, and the joining of two tables by it. Every table's ids are made and matched here."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import key_of
from pavopt.tables._layout import Heading
from pavopt.tables._table import Table
from pavopt.tables.cells import Cells

SEPARATOR = " / "  # between the parts of an id
_ID_HEADER = re.compile(r"(.*_)?id|(seg|sec|section|object)id|section|segment")


def id_places(headings: Sequence[Heading], named: Iterable[str]) -> list[int]:
    """The columns that name a row: those that were `named`, or one whose header says so, or else the first."""
    keys = [key_of(heading.name) for heading in headings]
    named_keys = {key_of(Heading.read(header).name) for header in named}
    places = [place for place, key in enumerate(keys) if key in named_keys]
    return places or [next((place for place, key in enumerate(keys) if _ID_HEADER.fullmatch(key)), 0)]


def ids_of(table: Table, headers: Sequence[str]) -> Cells:
    """Each row's cells under these headers, together. It is blank only if they all are."""
    if len(headers) == 1:
        return table.labels(headers[0])
    rows = zip(*map(table.text, headers), strict=True)
    return Cells.of([SEPARATOR.join(parts) if any(parts) else "" for parts in rows])


def bare_id(name: str) -> str:
    """Without what saving may change: 007 becomes 7 or 7.0, letters change case, and =A1 gains an apostrophe."""
    parts = unicodedata.normalize("NFKC", name).removeprefix("'").casefold().split(SEPARATOR)
    return SEPARATOR.join(re.sub(r"^0*(\d+)(\.0+)?$", r"\1", part) for part in parts)


def places_among(names: Sequence[str], known: Sequence[str]) -> Array:
    """Each name's place among the `known` ids, which are distinct; or −1.

    Two spellings are one id only if they are the same when bare, and neither table has another such.
    """
    exact = {name: place for place, name in enumerate(known)}
    places = np.array([exact.get(name, -1) for name in names], dtype=int)
    if (places >= 0).all():
        return places
    bare_names = {name: bare_id(name) for name in names}
    bare_known = list(map(bare_id, known))
    name_counts, known_counts = Counter(bare_names.values()), Counter(bare_known)
    loose = {bare: place for place, bare in enumerate(bare_known) if known_counts[bare] == name_counts[bare] == 1}
    for row in np.flatnonzero(places < 0).tolist():
        places[row] = loose.get(bare_names[names[row]], -1)
    return places
