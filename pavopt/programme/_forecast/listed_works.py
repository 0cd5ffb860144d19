"""A table of works by id, year and treatment, such as `works.csv`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt._core.units import MONEY
from pavopt.programme._forecast.section_ids import SectionIds
from pavopt.programme._settings import Basis, Config
from pavopt.study.programme_file import WORK_KEYS, Source
from pavopt.tables import Table
from pavopt.tables.dates import years_in
from pavopt.tables.ids import ids_of
from pavopt.tables.reading import read_with

# What a header may say of a work's whole cost, in brackets.
_WHOLE_COST = re.compile(
    rf"(\b(19|20)\d\d\b|{MONEY}|\b([A-Z]{{2}}\$|(?-i:[A-Z]{{3}})\b)|dollars|euros|pounds|total|cash|\s)*", re.I
)


class Listed(NamedTuple):
    id: str
    rows: Sequence[int]  # its places in the inventory; none if it names no row
    year: int  # of the programme, from 0
    treatment: int | None
    cash: float  # NaN if the table does not say


class WorksList(NamedTuple):
    """A work for each row of the table."""

    table: Table
    headers: dict[str, str]  # by key, for those that it has; of the id's, the first
    works: list[Listed]


def _id_headers(table: Table, ids: SectionIds) -> Sequence[str]:
    """The inventory's own, or else `id`, which in works.csv has the whole id."""
    present = [header for header in ids.headers if header in table]
    is_id_a_part = any(table.key(header) == "id" for header in present) and len(present) > 1
    return present if present and (is_id_a_part or "id" not in table) else ["id"]


def _years(table: Table, header: str) -> Array:
    """Counted from 0 or by the calendar. A date stands for its year."""
    cells = table.values(header)
    if all(isinstance(cell, float) and cell < 10_000 for cell in cells):
        years = np.array(cells, dtype=float)
        table.refuse(header, years % 1 != 0, "is not a whole year")
        return years
    years = np.floor(years_in(table, header))
    table.refuse(header, np.isnan(years) & table.filled(header).equal(""), "has no year, and one is needed")
    return years


def _costs(table: Table, header: str) -> Array:
    multiple, heading = table.without_multiple(header)
    if not _WHOLE_COST.fullmatch(heading.unit):
        raise InputError(
            f"{table.name}: the column {brief(table.heading(header).text)} must have each work's whole cost, and "
            f'{brief(heading.unit)} is not understood as that. Head it "cost", "cost ($000)" or "cost (millions)".'
        )
    table.note_multiple(header, multiple)
    costs = (table.numbers(header) * multiple).round(6)
    table.refuse(header, costs < 0, "must be 0 or more, or blank")
    return costs


def _check_row_numbers(table: Table, names: Sequence[str], ids: SectionIds, what: str) -> None:
    """With no id, only works.csv, which repeats each in its column `row`, surely means the inventory's rows."""
    if "row" in table and table.text("row") == table.text("id"):
        return
    if header := ids.rival_header(names):
        raise InputError(
            f"{what} has ids that may be the inventory's {brief(header)}, or the numbers of its rows. Name the column "
            "of ids in programme.id."
        )


def read_works(source: Source, what: str, config: Config, basis: Basis, ids: SectionIds, pieces: Array) -> WorksList:
    """Without `piece`, a work is on all of an id's pieces. A bad cell is refused, within `bad_cells.together`."""
    named = dict(source.columns)
    options = config.options_for(source, named.get("id", ["id"]))._replace(may_be_empty=True)
    table = read_with(config.folder / source.files[0], options)
    config.notes.extend(f"{what}: {warning}" for warning in table.warnings)
    if not len(table):
        return WorksList(table, {}, [])
    id_headers = named.get("id") or _id_headers(table, ids)
    headers = {key: named.get(key, [key])[0] for key in WORK_KEYS} | {"id": id_headers[0]}
    for key, header in headers.items():
        if header not in table and (key in named or key in ("id", "year", "treatment")):
            raise InputError(
                f"{table.name} has no column {brief(header)}. It has: {', '.join(table.unused([])[:30])}. Name yours "
                f'as {what} = {{ file = "…", columns = {{ {key} = "HEADER" }} }}.'
            )
    headers = {key: header for key, header in headers.items() if header in table}
    table.name_unused([*headers.values(), *id_headers, "committed" if "committed" in table else None])

    blank = np.full(len(table), np.nan)
    years = _years(table, headers["year"]) - basis.first_year
    costs = _costs(table, headers["cost"]) if "cost" in headers else blank
    own_pieces = table.numbers(headers["piece"]) if "piece" in headers else blank
    # works.csv puts an apostrophe before text that a spreadsheet would run.
    numbers = {mark + one.name.casefold(): number for number, one in enumerate(config.treatments) for mark in ("'", "")}
    treatments = table.labels(headers["treatment"]).each(lambda cell: numbers.get(cell.casefold()), object)

    names = ids_of(table, id_headers)
    if not ids.headers:
        _check_row_numbers(table, names.spellings, ids, what)
    rows_of = defaultdict[int, list[int]](list)
    for row, place in enumerate(ids.join(names.spellings, id_headers, what).tolist()):
        rows_of[place].append(row)

    works = []
    columns = names.codes, own_pieces, np.nan_to_num(years).astype(int), treatments, costs
    for place, piece, year, treatment, cash in zip(*(column.tolist() for column in columns), strict=True):
        rows = [row for row in rows_of[place] if np.isnan(piece) or max(pieces[row], 1) == piece]
        works.append(Listed(names.spellings[place], rows, year, treatment, cash))
    return WorksList(table, headers, works)
