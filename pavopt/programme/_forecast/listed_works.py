"""A table of works by id, year and treatment, such as `works.csv`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from pavopt.programme._forecast.projects import Projects
from pavopt.programme._forecast.reading import Reading
from pavopt.tables import Table
from pavopt.tables.reading import read_without_options

T = TypeVar("T")


class Listed(NamedTuple):
    id: str
    sections: Sequence[int]  # none if it names no valid one
    year: int  # of the programme, from 0
    treatment: int | None
    cash: float  # NaN if the table does not say


def _known(cell: str, names: Mapping[str, T]) -> T | None:
    """works.csv puts an apostrophe before text that a spreadsheet would run."""
    return names.get(cell, names.get(cell.removeprefix("'")))


def read_works(path: Path, reading: Reading, projects: Projects) -> tuple[Table, list[Listed]]:
    """Without `piece`, a work is on all of an id's pieces."""
    table = read_without_options(path, may_be_empty=True)
    if not len(table):
        return table, []
    years = table.numbers("year", blanks=False) - reading.basis.first_year
    if (wrong := np.flatnonzero(years % 1 != 0)).size:
        raise table.fault("year", wrong[0], "is not a whole year")
    costs, pieces = (
        table.numbers(name) if name in table else np.full(len(table), np.nan) for name in ("cost", "piece")
    )
    if (wrong := np.flatnonzero(costs < 0)).size:
        raise table.fault("cost", wrong[0], "must be 0 or more, or blank")
    by_id, own_piece = defaultdict[str, list[int]](list), np.maximum(reading.pieces[projects.position], 1).tolist()
    for section, name in enumerate(reading.ids[projects.position].tolist()):
        by_id[name].append(section)
    numbers = {one.name.casefold(): number for number, one in enumerate(reading.config.treatments)}
    treatments = table.labels("treatment").each(lambda cell: _known(cell.casefold(), numbers), object)
    works = []
    columns = table.text("id"), pieces.tolist(), years.astype(int).tolist(), treatments, costs.tolist()
    for name, piece, year, treatment, cash in zip(*columns, strict=True):
        sections = [one for one in _known(name, by_id) or () if piece != piece or own_piece[one] == piece]
        works.append(Listed(name, sections, year, treatment, cash))
    return table, works
