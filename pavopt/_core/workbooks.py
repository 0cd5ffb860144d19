"""Writing an xlsx workbook. Numbers are numbers, text is never a formula, and each header stays in view.

openpyxl lays out the sheets. It takes 15 seconds for a million cells, so the rows are then put in as arrays of bytes,
as a CSV file's are.
"""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from pavopt._core.arrays import Array, slices
from pavopt._core.csv_files import Spelt, joined
from pavopt._core.files import printable

_MOST_ROWS, _MOST_CHARACTERS = 1_000_000, 32_000  # a little under Excel's own limits
_WIDEST = 50  # characters
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel reads _x0041_ as A


class Column(NamedTuple):
    """With a `format`, such as "#,##0", its values are numbers; otherwise they are text. None is blank."""

    values: Sequence[Any] | Array
    format: str | None = None


Sheet = Mapping[str, Column]  # by header


def _text_cell(text: str | None) -> bytes:
    if not text:
        return b"<c/>"
    spelt = _LIKE_AN_ESCAPE.sub("_x005F_", escape(printable(text)[:_MOST_CHARACTERS]))
    return f'<c t="inlineStr"><is><t xml:space="preserve">{spelt}</t></is></c>'.encode()


def _cells(column: Column, style: int) -> tuple[Spelt, int]:
    """With the width that they need."""
    if column.format is None:
        places = {text: place for place, text in enumerate(dict.fromkeys(column.values))}
        codes = np.fromiter(map(places.__getitem__, column.values), np.intp, len(column.values))
        return Spelt(np.array(list(map(_text_cell, places)), dtype=object), codes), max(len(x or "") for x in places)
    numbers, codes = np.unique(np.array(column.values, dtype=float), return_inverse=True)
    cells = np.array([f'<c s="{style}"><v>{number!r}</v></c>' for number in numbers.tolist()], dtype="S")
    cells[~np.isfinite(numbers)] = b"<c/>"
    return Spelt(cells, codes), len(f"{abs(numbers[np.isfinite(numbers)]).max(initial=0):,.2f}")


def _fill(page: Any, sheet: Sheet, rows: slice) -> bytes:
    """Give an empty page its header and its layout, and return its other rows' XML."""
    from openpyxl.cell import Cell
    from openpyxl.styles import Alignment, Font

    columns = []
    for number, (header, column) in enumerate(sheet.items(), 1):
        cell = page.cell(1, number, printable(header))
        cell.data_type = "s"
        cell.font = Font(name=cell.font.name, size=cell.font.size, bold=True)
        cell.alignment = Alignment(horizontal="left" if column.format is None else "right")
        width = 0
        if rows.stop:
            styled = Cell(page)
            styled.number_format = column.format or "General"
            cells, width = _cells(column._replace(values=column.values[rows]), styled.style_id)
            columns.append(cells)
        page.column_dimensions[cell.column_letter].width = min(max(width, len(header) + 3), _WIDEST) + 2
    page.freeze_panes = "A2"
    page.print_title_rows = "1:1"
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0  # as wide as one page, and as long as it takes
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.auto_filter.ref = f"A1:{cell.column_letter}{rows.stop - rows.start + 1}"
    if not columns:
        return b""
    opening = Spelt(np.array([b"<row>"]), np.zeros(rows.stop - rows.start, np.intp))
    return joined([opening, *columns], between=b"", after=b"</row>")


def workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """A sheet with too many rows goes on in another."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    bodies = {}
    for title, sheet in sheets.items():
        count = len(next(iter(sheet.values())).values)
        for number, rows in enumerate(list(slices(count, _MOST_ROWS)) or [slice(0, 0)], 1):
            page = book.create_sheet(title if number == 1 else f"{title} {number}")
            body = _fill(page, sheet, rows)
            bodies[f"xl/worksheets/sheet{len(book.worksheets)}.xml"] = body, page.auto_filter.ref
    book.save(laid_out := io.BytesIO())

    filled = io.BytesIO()
    with zipfile.ZipFile(laid_out) as source, zipfile.ZipFile(filled, "w", zipfile.ZIP_DEFLATED, True, 1) as target:
        for name in source.namelist():
            part = source.read(name)
            if name in bodies:
                body, extent = bodies[name]
                part = re.sub(rb'(?<=<dimension ref=")[^"]*', extent.encode(), part, count=1)
                head, end, tail = part.rpartition(b"</sheetData>")
                part = b"".join([head, body, end, tail])
            target.writestr(name, part)
    return filled.getvalue()
