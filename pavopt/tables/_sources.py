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
from pavopt._core.files import check_no_nul
from pavopt._core.numbers import is_number

MOST_MEGABYTES = 500
MOST_ROWS = 2_000_000


_PIECE = 2**16  # characters
_END = "\0"  # which no text has
_DELIMITERS = "\t;|,"  # on a tie the comma loses, as it may be a decimal mark


class Options(NamedTuple):
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    likely_dates: str | None = None  # the order that settles a column only if it cannot do so itself
    missing: tuple[float | str, ...] = ()
    drop_duplicates: bool = False
    may_be_empty: bool = False
    id_headers: tuple[str, ...] = ()  # that may name a row, where the reader knows
    offered: bool = True  # whether the user has a way to give options


class Source(NamedTuple):
    rows: Iterator[list[str]]
    delimiter: str  # empty for a workbook
    notes: list[str]
    text: str = ""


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


def _pieces(text: str) -> Iterator[Iterator[str]]:
    """The lines, a piece of the text at a time, as a whole copy would be four times its size."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end


def _text_blocks(text: str, name: str, delimiter: str) -> Iterator[list[list[str]]]:
    # A closing quote that is missing would swallow the rest of the file, and this last line with it.
    lines = itertools.chain(itertools.chain.from_iterable(_pieces(text)), [_END])
    reader, count = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    try:
        while block := list(itertools.islice(reader, 100)):
            count += len(block)
            is_last = bool(block[-1]) and block[-1][-1].endswith(_END)
            if is_last and block.pop() != [_END]:
                raise InputError(f"{name}, row {count}: a quote is opened and never closed.")
            yield block
    except csv.Error as error:
        raise InputError(f"{name}, near line {reader.line_num}: {error}. Is a quote left open?") from None


def text_source(name: str, text: str, notes: list[str]) -> Source:
    check_no_nul(text, name)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a shape's text may be very long
    if len(text) > MOST_ROWS and text.count("\n") > MOST_ROWS + 1000:
        raise too_long(name)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text[:200_000])
    rows = itertools.chain.from_iterable(_text_blocks(text, name, delimiter))
    return Source(rows, delimiter, notes, text)
