"""Rows of text from a file, numbered as a spreadsheet shows them."""

import csv
import datetime
import functools
import io
import itertools
import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from pavopt._errors import InputError, one_of
from pavopt._files import PathLike, decode, read_bytes
from pavopt._numbers import is_number

MOST_MEGABYTES = 500
MOST_ROWS = 2_000_000
MOST_COLUMNS = 1000
_MOST_UNPACKED = 2 * 2**30
_DELIMITERS = "\t;|,"  # on a tie the comma loses, as it may be a decimal mark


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


def _from_text(data: bytes, name: str, encoding: str | None) -> Source:
    text, guess = decode(data, name, encoding)
    if text.count("\n") > MOST_ROWS + 1000:
        raise too_long(name)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _delimiter(text[:200_000])
    note = f"{name} is not UTF-8, and was read as {guess}. If its text looks wrong, give its encoding."
    return Source(_text_rows(text, name, delimiter), delimiter, [note] if guess else [])


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if not isinstance(value, int | float):
        return str(value)
    shown = re.sub(r'".*?"|\\.', "", cell.number_format or "")
    if value % 1 == 0 and re.fullmatch("0+", shown):  # an ID that is shown with its leading zeros
        return str(int(value)).zfill(len(shown))
    text = f"{100 * value if '%' in shown else value:.15g}"
    # A stored number is exact: a fourth decimal keeps 1.234 from looking like thousands.
    return text + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)) + "%" * ("%" in shown)


def _sheet_rows(sheet: Any, name: str) -> Iterator[list[str]]:
    try:
        sheet.reset_dimensions()  # some programs write them wrong
        for row in sheet.iter_rows():
            yield [_cell_text(cell) for cell in row]
    except Exception as error:  # openpyxl raises whatever its XML parser does
        raise InputError(f"{name} is a damaged workbook: {error}") from None


def _from_workbook(data: bytes, name: str, wanted: str | None) -> Source:
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = (
                None
                if unpacked > _MOST_UNPACKED
                else openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            )
    except Exception as error:
        raise InputError(f"{name} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from None
    if book is None:
        raise InputError(f"{name} unpacks to more than 2 GB, which is the limit. Split it.")
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        one_of("sheet", wanted, sheets)
        return Source(_sheet_rows(sheets[wanted], name), "", [])
    heads = {
        title: [row for row in itertools.islice(_sheet_rows(sheet, name), 100) if any(row)]
        for title, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, rows in heads.items() if rows]
    # A sheet of notes has no column of numbers.
    tables = [
        title for title in filled if sum(any(map(is_number, row)) for row in heads[title]) > len(heads[title]) // 3
    ] or filled
    if len(tables) > 1:
        raise InputError(f"{name} has several sheets with data: {', '.join(tables)}. Say which sheet to read.")
    notes = [f"Only the sheet {tables[0]} was read."] if len(filled) > 1 else []
    return Source(_sheet_rows(sheets[tables[0]], name) if tables else iter(()), "", notes)


def open_source(path: PathLike, sheet: str | None, encoding: str | None) -> Source:
    name, data = os.fspath(path), read_bytes(path, MOST_MEGABYTES)
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, name, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or a password-protected workbook. Save it as xlsx or CSV.")
    return _from_text(data, name, encoding)
