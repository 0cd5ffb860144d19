"""Which of a table's columns serves each key: by its own name, by the user's map, or a column for each year."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import key_of
from pavopt.tables import Table

Columns = Mapping[
    str, str | Sequence[str]
]  # by key: its header; or several, where the files differ or the id has parts
YEAR = "{year}"


class Wanted(NamedTuple):
    """The keys that a command reads, beside section, surveyed and built. The last two kinds may be absent."""

    ratings: Sequence[str]
    numbers: Sequence[str] = ()
    labels: Sequence[str] = ()
    optional_numbers: Sequence[str] = ()
    optional_labels: Sequence[str] = ()

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(["section", "surveyed", "built", *(key for kind in self for key in kind)]))


class Slice(NamedTuple):
    """The columns that hold one survey of each row."""

    headers: dict[str, str]  # by key
    id_headers: list[str]  # that are the section's id together
    year: int | None  # from the headers or the file's name, for a row with no date of its own


def checked(columns: Columns | None, wanted: Wanted) -> dict[str, list[str]]:
    known, mapped = {key_of(key): key for key in wanted.keys}, dict[str, list[str]]()
    for key, headers in (columns or {}).items():
        if key_of(key) not in known:
            raise InputError(
                f"--column {key}=...: {brief(key)} is not a key. Write the key first and your header second. The keys "
                f"are: {', '.join(wanted.keys)}."
            )
        mapped.setdefault(known[key_of(key)], []).extend([headers] if isinstance(headers, str) else headers)
    return mapped


def _by_year(table: Table, pattern: str) -> dict[int, str]:
    parts = [re.escape(key_of(part)).replace("_", "_?") for part in pattern.split(YEAR, 1)]
    year_or_fiscal_year = r"_?(\d{4}|\d\d)(?:(?<=\d{4})_(?:\d{4}|\d\d))?_?"
    matcher, found = re.compile(year_or_fiscal_year.join(parts)), dict[int, str]()
    for heading in table.headings:
        if match := matcher.fullmatch(key_of(heading.text)) or matcher.fullmatch(key_of(heading.name)):
            year = int(match[1])
            year += 0 if len(match[1]) == 4 else 2000 if year < 50 else 1900
            if year in found:
                raise InputError(f"{table.name}: {brief(found[year])} and {brief(heading.text)} are both for {year}.")
            found[year] = heading.text
    return {year: header for year, header in found.items() if 1900 < year < 2200}


def _source(table: Table, headers: list[str]) -> str | dict[int, str] | None:
    for header in headers:
        if YEAR not in header and header in table:
            return table.heading(header).text
        if YEAR in header and (by_year := _by_year(table, header)):
            return by_year
    return None


def lacking(table: Table, key: str, mapped: Mapping[str, list[str]]) -> InputError:
    texts = [heading.text for heading in table.headings]
    has = f"It has: {', '.join(texts[:30])}."
    if key in mapped:
        return InputError(f"{table.name} has no column {' or '.join(map(brief, mapped[key]))}, for {key}. {has}")
    yearly = [re.sub(r"(?<!\d)(19|20)\d\d(?!\d)", YEAR, text) for text in texts]
    example = next((text for text in yearly if YEAR in text), None) if key != "section" else None
    hint = f', or for a column for each year, --column "{key}={example}"' if example else ""
    return InputError(f"{table.name} has no column {brief(key)}. Name yours with --column {key}=HEADER{hint}. {has}")


def _year_in_name(table: Table, mapped: Mapping[str, list[str]]) -> int:
    years = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", os.path.basename(table.name)))
    if len(years) != 1:
        raise lacking(table, "surveyed", mapped)
    table.note(f"There is no column of survey dates, so the year is that in the file's name, {min(years)}.")
    return int(min(years))


def id_headers_in(table: Table, choices: Sequence[Sequence[str]]) -> list[str]:
    """Of the first choice that the table has any of, all that it has."""
    present = ([table.heading(header).text for header in choice if header in table] for choice in choices)
    return list(dict.fromkeys(next(filter(None, present), [])))


def slices_of(
    table: Table, wanted: Wanted, mapped: Mapping[str, list[str]], id_choices: Sequence[Sequence[str]]
) -> list[Slice]:
    if not (id_headers := id_headers_in(table, id_choices)):
        raise lacking(table, "section", mapped)
    sources = {key: _source(table, [*mapped.get(key, ()), key]) for key in wanted.keys} | {"section": id_headers[0]}
    for key in (*wanted.numbers, *wanted.labels):
        if not sources[key]:
            raise lacking(table, key, mapped)
    if not any(sources[rating] for rating in wanted.ratings):
        raise lacking(table, wanted.ratings[0], mapped)
    plain = {key: source for key, source in sources.items() if isinstance(source, str)}
    yearly = {key: source for key, source in sources.items() if isinstance(source, dict)}
    years = sorted({year for rating in wanted.ratings for year in yearly.get(rating, ())})

    slices = []
    if plain.keys() & set(wanted.ratings):
        slices.append(Slice(plain, id_headers, None if "surveyed" in plain else _year_in_name(table, mapped)))
    # Beside several years, one column of dates can only be the latest survey's.
    shared = {key: header for key, header in plain.items() if key not in wanted.ratings}
    if len(years) > 1:
        shared.pop("surveyed", None)
    for year in years:
        own = {key: by_year[year] for key, by_year in yearly.items() if year in by_year}
        slices.append(Slice(shared | own, id_headers, year))
    table.name_unused([*id_headers, *(header for one in slices for header in one.headers.values())])
    return slices
