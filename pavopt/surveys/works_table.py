"""An agency's table of works, with `section`, `built`, `kind` and perhaps `thickness`."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import key_of
from pavopt.condition.sections import Works
from pavopt.surveys.files import Part, Stack
from pavopt.surveys.headers import Slice, id_headers_in, lacking
from pavopt.surveys.placeholders import codes_in
from pavopt.surveys.surveys import Surveys, check_thickness
from pavopt.tables import Table
from pavopt.tables.cells import Cells
from pavopt.tables.ids import places_among

KEYS = ("section", "built", "kind", "thickness")
_ALSO_CALLED = {"built": ("date", "year"), "kind": ("treatment",), "thickness": ()}


def _part(number: int, table: Table, columns: Mapping[str, list[str]], id_headers: Sequence[str]) -> Part:
    ids = id_headers_in(table, [columns.get("section", []), id_headers, ["section"], ["id"]])
    if not ids:
        raise lacking(table, "section", columns)
    headers = {}
    for key, others in _ALSO_CALLED.items():
        present = [header for header in (*columns.get(key, ()), key, *others) if header in table]
        if present:
            headers[key] = table.heading(present[0]).text
        elif key != "thickness":
            raise lacking(table, key, columns)
    table.name_unused([*ids, *headers.values()])
    return Part(number, table, Slice(headers, ids, None))


def _named(stack: Stack, is_meant: Array) -> str:
    """Where some rows stand in the files."""
    by_file = np.split(is_meant, np.cumsum([len(part.table) for part in stack.parts[:-1]]))
    tables = (part.table for part in stack.parts)
    return "; ".join(
        f"{row_list(table.rows[own].tolist(), 10)} of {table.name}"
        for table, own in zip(tables, by_file, strict=True)
        if own.any()
    )


def _sections(stack: Stack, surveys: Surveys) -> Array:
    """Each row's place among the surveys' sections, or −1."""
    ids, known = stack.sections(), surveys.section.spellings
    sections = places_among(ids.spellings, known)[ids.codes]
    if (sections < 0).all():
        raise InputError(
            f"{stack.parts[0].table.name} has none of the surveys' sections. Its first is {brief(ids.at(0))}, and "
            f"theirs is {brief(known[0])}."
        )
    if (is_unknown := sections < 0).any():
        names = [brief(name, 30) for name in ids.take(np.flatnonzero(is_unknown)).spellings]
        stack.warnings.append(
            f"Works on {row_list(names, 5, 'section')}, which no usable survey has, are left out: "
            f"{_named(stack, is_unknown)}."
        )
    return np.asarray(sections)


def _kinds(stack: Stack) -> Array:
    """Names that differ only in case or spacing are one."""
    kinds = Cells.joined(stack.labels("kind"))
    spelt = {name: name for name in ("new", "overlay", "seal")}
    for name in sorted(kinds.spellings):
        spelt.setdefault(key_of(name) or name, name)
    if (is_blank := kinds.equal("")).any():
        stack.warnings.append(f"Works with no kind end a surface, and teach nothing more: {_named(stack, is_blank)}.")
    return kinds.each(lambda name: spelt[key_of(name) or name], object)


def _once_each(works: Works, warnings: list[str]) -> Works:
    """Works on one section with one date are one job. Its kind joins theirs, and its thickness is the greatest."""
    works = works.take(np.lexsort([works.built, works.section]))
    starts = np.flatnonzero((np.diff(works.section, prepend=-1) != 0) | (np.diff(works.built, prepend=0) != 0))
    if len(starts) == len(works.built):
        return works
    jobs = itertools.pairwise([*starts, len(works.built)])
    kinds = np.array(
        [" + ".join(sorted(set(filter(None, works.kind[first:end])))) for first, end in jobs], dtype=object
    )
    joined = sorted(set(kinds) - set(works.kind))
    warnings.append(
        f"{len(works.built) - len(starts):,} works have the section and the date of another, and count as one with it."
        + (f" Where their kinds differ, that makes a kind such as {brief(joined[0])}." if joined else "")
    )
    return works.take(starts)._replace(kind=kinds, millimetres=np.fmax.reduceat(works.millimetres, starts))


def read_works(tables: Sequence[Table], columns: Mapping[str, list[str]], surveys: Surveys) -> tuple[Works, bool]:
    """With the dates as written, and whether those are whole years. The surveys gain the warnings and the notes."""
    stack = Stack([_part(number, table, columns, surveys.id_headers) for number, table in enumerate(tables)])
    sections = _sections(stack, surveys)
    built, are_whole = stack.years("built")
    if (is_undated := np.isnan(built)).any():
        stack.warnings.append(f"Works with no date are left out: {_named(stack, is_undated)}.")

    millimetres = stack.numbers("thickness", "mm")
    if (is_code := codes_in(millimetres)).any():
        stack.warnings.append(
            f"A thickness lies far beyond every other, and is taken as blank: {_named(stack, is_code)}."
        )
        millimetres[is_code] = np.nan
    if (millimetres < 0).any():
        raise InputError(f"A thickness must be positive, or blank: {_named(stack, millimetres < 0)}.")
    check_thickness(millimetres, tables[0].name, stack.notes, has_unit="thickness" in stack.units)

    every = Works(sections, built, np.floor(built), _kinds(stack), millimetres, np.ones(len(built), bool))
    works = _once_each(every.take(np.flatnonzero((sections >= 0) & ~is_undated)), stack.warnings)
    surveys.warnings.extend(f"{table.name}: {warning}" for table in tables for warning in table.warnings)
    surveys.warnings.extend(stack.warnings)
    surveys.notes.extend(f"{table.name}: {note}" for table in tables for note in table.notes)
    surveys.notes.extend(stack.notes)
    return works, are_whole
