"""A workbook's sheet as rows of text, with its merged cells filled."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from pavopt._core.errors import InputError, one_of
from pavopt._core.limits import MOST_COLUMNS
from pavopt._core.numbers import is_number, written

_MOST_UNPACKED = 2 * 2**30
NO_VALUE = "\0"  # stands before the address of a formula that has no stored value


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
    # Quoted text, escapes, padding, fill and colours are only for show, even where they have a % sign.
    formats = re.sub(r'".*?"|[\\_*].|\[.*?\]', "", cell.number_format or "").split(";")
    shown = formats[1] if value < 0 and len(formats) > 1 else formats[0]
    if value % 1 == 0 and re.fullmatch("0+", shown):  # an ID that is shown with its leading zeros
        return str(int(value)).zfill(len(shown))
    text = written(100 * value if "%" in shown else value)
    # A stored number is exact: a fourth decimal keeps 1.234 from looking like thousands.
    return text + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text)) + "%" * ("%" in shown)


class _Marks(NamedTuple):
    """What openpyxl's quick reader does not tell."""

    merged: dict[int, list[tuple[int, int, int]]]  # by first row: first column, last column, last row
    uncomputed: dict[int, dict[int, str]]  # by row and column: the address of a formula with no value


def _marks(archive: zipfile.ZipFile, member: str, is_stale: bool) -> _Marks:
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    marks, formulas = _Marks(defaultdict(list), defaultdict(dict)), {}
    with archive.open(member) as file:
        for _, element in ElementTree.iterparse(file):
            tag = element.tag.rpartition("}")[2]
            if tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                marks.merged[top].append((left - 1, min(right, MOST_COLUMNS), bottom))
            elif tag == "c" and len(element) and element[0].tag.endswith("}f") and "r" in element.attrib:
                formulas[element.attrib["r"]] = element.findtext("{*}v") or (
                    "text" if element.get("t") == "str" else ""
                )
            elif tag == "row":
                element.clear()
    placeholders = is_stale and set(formulas.values()) == {"0"}  # as programs write that leave the sums to Excel
    for address, value in formulas.items():
        if placeholders or not value:
            row, column = coordinate_to_tuple(address)
            marks.uncomputed[row][column - 1] = address
    return marks


def _filled_in(rows: Iterator[list[str]], marks: _Marks) -> Iterator[list[str]]:
    spans: list[tuple[int, int, int, str]] = []
    for number, row in enumerate(rows, 1):
        for column, address in marks.uncomputed.get(number, {}).items():
            row[column:] = [*[""] * (column - len(row)), NO_VALUE + address, *row[column + 1 :]]
        spans = [span for span in spans if span[2] >= number]
        spans += [
            (left, right, last, row[left]) for left, right, last in marks.merged.get(number, ()) if left < len(row)
        ]
        # A title or a note that is merged across the sheet is still one cell.
        is_banner = len(spans) == 1 and spans[0][1] > spans[0][0] + 1 and sum(map(bool, row)) <= 1 and not spans[0][0]
        for left, right, _, text in () if is_banner else spans:
            row += [""] * (right - len(row))
            row[left:right] = [text] * (right - left)
        yield row


class _Book:
    def __init__(self, data: bytes, name: str) -> None:
        from openpyxl.reader.excel import ExcelReader

        self.name = name
        try:
            self.archive = zipfile.ZipFile(io.BytesIO(data))
            if fits := sum(member.file_size for member in self.archive.infolist()) <= _MOST_UNPACKED:
                reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # about styles and extensions, which are not read
                    reader.read()
                self.members = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
                self.is_stale = b'fullCalcOnLoad="1"' in self.archive.read(reader.parser.workbook_part_name)
        except Exception as error:
            raise InputError(f"{name} is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from None
        if not fits:
            raise InputError(f"{name} unpacks to more than 2 GB, which is the limit. Split it.")
        self.sheets = {sheet.title: sheet for sheet in reader.wb.worksheets}

    def rows(self, title: str, *, as_stored: bool = False) -> Iterator[list[str]]:
        try:
            self.sheets[title].reset_dimensions()  # some programs write them wrong
            rows = ([_cell_text(cell) for cell in row] for row in self.sheets[title].iter_rows())
            yield from rows if as_stored else _filled_in(rows, _marks(self.archive, self.members[title], self.is_stale))
        except Exception as error:  # openpyxl raises whatever its XML parser does
            raise InputError(f"{self.name} is a damaged workbook: {error}") from None


def workbook_rows(
    data: bytes, name: str, wanted: str | None, *, may_choose: bool
) -> tuple[Iterator[list[str]], list[str]]:
    """The rows of the `wanted` sheet, or of the only one with data, and notes on that choice."""
    book = _Book(data, name)
    if wanted is not None:
        one_of("sheet", wanted, book.sheets)
        return book.rows(wanted), []
    heads = {
        title: [row for row in itertools.islice(book.rows(title, as_stored=True), 100) if any(row)]
        for title, sheet in book.sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [title for title, rows in heads.items() if rows]
    # A sheet of notes has no column of numbers.
    tables = [
        title for title in filled if sum(any(map(is_number, row)) for row in heads[title]) > len(heads[title]) // 3
    ] or filled
    if len(tables) > 1:
        remedy = "Say which sheet to read" if may_choose else "Save the one that you want as a file of its own"
        raise InputError(f"{name} has several sheets with data: {', '.join(tables)}. {remedy}.")
    notes = [f"Only the sheet {tables[0]} was read."] if len(filled) > 1 else []
    return book.rows(tables[0]) if tables else iter(()), notes
