"""Rows that share a value in some column, such as a ward or a street."""

import re
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.tables import Table
from pavopt.tables.ids import bare_id

MOST_GROUPS = 100


class Groups(NamedTuple):
    header: str
    names: list[str]  # in natural order, with 2 before 10
    of: Array  # by row: its place among them, or −1 for a blank


def header_in(table: Table, header: str, key: str) -> str:
    """As the table spells it. `key` is where the user gave it."""
    try:
        return table.heading(header).text
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def plain_name(cell: str) -> str:
    """The same for "Ward 3" and "WARD  3", for 3, 03 and 3.0, and for either kind of apostrophe."""
    return bare_id(" ".join(cell.replace("’", "'").split()))


def natural_order(name: str) -> list[Any]:
    return [(len(part), part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", name))]


def groups_in(table: Table, header: str, key: str) -> Groups:
    """The order of the rows changes neither their names nor their order."""
    header = header_in(table, header, key)
    cells = table.labels(header)
    plain = list(map(plain_name, cells.spellings))
    spellings = dict(sorted(zip(plain, cells.spellings, strict=True)))
    in_order = sorted(filter(None, spellings), key=natural_order)
    places = {name: place for place, name in enumerate(in_order)}
    of_spellings = np.array([places.get(name, -1) for name in plain], dtype=int)
    return Groups(header, [spellings[name] for name in in_order], of_spellings[cells.codes])


def few_groups_in(table: Table, header: str, key: str) -> Groups:
    """For a rule or a report that has something for each."""
    groups = groups_in(table, header, key)
    if not groups.names:
        raise InputError(f"{key} = {brief(header)} is blank in every row.")
    if len(groups.names) > MOST_GROUPS:
        raise InputError(f"{key} = {brief(header)} has {len(groups.names):,} groups, and the limit is {MOST_GROUPS}.")
    return groups
