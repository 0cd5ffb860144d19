"""Finding the header among titles and empty rows, and reading names and units from it."""

import re
import unicodedata
from typing import NamedTuple

from pavopt._numbers import is_number
from pavopt._units import is_common

_WITH_UNIT = re.compile(
    r"(?P<name>.+?)\s*(?:\((?P<round>[^()]+)\)|\[(?P<square>[^\[\]]+)\]|,\s*(?P<comma>\S+)|(?P<percent>%))"
)


class Heading(NamedTuple):
    text: str
    name: str
    unit: str

    @classmethod
    def read(cls, text: str) -> "Heading":
        text = " ".join(text.split())
        found = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text[:200]))
        unit = found and next(filter(None, found.groups()[1:])).strip()
        if not (found and unit) or (found["comma"] and not is_common(unit)):
            return cls(text, text, "")
        return cls(text, found["name"], unit)


def find_header(head: list[list[str]]) -> int | None:
    """The header's place among the first rows: the widest row of names before the first row of data."""
    counts = [sum(map(bool, row)) for row in head]
    width, best, after_gap = max(counts, default=0), None, True
    for i, (row, count) in enumerate(zip(head, counts, strict=True)):
        numeric = any(map(is_number, row))
        if numeric and best is not None and 2 * counts[best] > width:
            break
        if count and not numeric and not (best == i - 1 and is_unit_row(row)):
            # Of equals, a title is the one before a gap; in a single column, every one but the last.
            ties = best is not None and count == counts[best] and (after_gap or width == 1)
            has_data = any(any(map(is_number, later)) for later in head[i + 1 : i + 4])
            if (
                best is None
                or (count > counts[best] and (has_data or 2 * counts[best] <= width))
                or (ties and has_data)
            ):
                best = i
        after_gap = not count
    return best


def is_unit_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell and cell != "-"]
    return bool(cells) and all(is_common(cell.strip("()[]")) or cell[0] + cell[-1] in ("()", "[]") for cell in cells)
