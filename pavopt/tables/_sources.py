"""Rows of text from a file, numbered as a spreadsheet shows them."""

import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from pavopt._core.errors import InputError
from pavopt._core.files import decode
from pavopt._core.numbers import is_number
from pavopt.tables._workbook import workbook_rows

MOST_MEGABYTES = 500
MOST_ROWS = 2_000_000


_DELIMITERS = "\t;|,"  # on a tie the comma loses, as it may be a decimal mark


class Options(NamedTuple):
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    offered: bool = True  # whether the user has a way to give them


class Source(NamedTuple):
    rows: Iterator[list[str]]
    delimiter: str  # empty for a workbook
    notes: list[str]


def too_long(name: str) -> InputError:
    return InputError(f"{name} has more than {MOST_ROWS:,} rows, which is the limit. Split it.")


def _delimiter(head: str) -> str:
    """The one that splits a line of names, and then yields the most numbers."""

    @functools.cache
    def merit(delimiter: str) -> tuple[int, int]:
        try:
            lines = itertools.islice(csv.reader(io.StringIO(head), delimiter=delimiter), 50)
            rows = [[cell.strip() for cell in row[:30]] for row in lines if len(row) > 1]
        except csv.Error:
            return 0, 0
        # A comma in a title is no separator, and nor is one that only stands between digits.
        usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        names = [row for row in rows if len(row) >= usual and not any(map(is_number, row)) and not row[1][:1].isdigit()]
        # Names may be numbers too, if there are more of them than a decimal comma could explain.
        names += [row for row in rows[:10] if len(row) == usual > 2 - (delimiter != ",") and not row[0][-1:].isdigit()]
        if not names:
            return 0, 0
        return sum(is_number(cell) for row in rows for cell in row), len(rows)

    best = max(_DELIMITERS, key=merit)
    return best if any(merit(best)) else "\x1f"


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _text_rows(text: str, name: str, delimiter: str) -> Iterator[list[str]]:
    # A closing quote that is missing would swallow the rest of the file, and this last line with it.
    reader = csv.reader(itertools.chain(_lines(text), ["\x1e"]), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith("\x1e"):
                if row != ["\x1e"]:
                    raise InputError(f"{name}, row {number}: a quote is opened and never closed.")
                return
            yield row
    except csv.Error as error:
        raise InputError(f"{name}, near line {reader.line_num}: {error}. Is a quote left open?") from None


def _from_text(data: bytes, name: str, options: Options) -> Source:
    text, guess = decode(data, name, options.encoding)
    if text.count("\n") > MOST_ROWS + 1000:
        raise too_long(name)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text[:200_000])
    remedy = "give its encoding" if options.offered else "save it as UTF-8"
    note = f"{name} is not UTF-8, and was read as {guess}. If its text looks wrong, {remedy}."
    return Source(_text_rows(text, name, delimiter), delimiter, [note] if guess else [])


def open_source(name: str, data: bytes, options: Options) -> Source:
    if data.startswith(b"PK\x03\x04"):
        rows, notes = workbook_rows(data, name, options.sheet, may_choose=options.offered)
        return Source(rows, "", notes)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a password-protected workbook. Save it as xlsx or CSV.")
    return _from_text(data, name, options)
