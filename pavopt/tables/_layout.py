"""Finding the header among titles and empty rows, and reading names and units from it."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from pavopt._core.errors import InputError, brief
from pavopt._core.numbers import BLANKS, is_number, read_number
from pavopt._core.units import is_common

_WITH_UNIT = re.compile(
    r"(?P<name>.+?)\s*(?:\((?P<round>[^()]+)\)|\[(?P<square>[^\[\]]+)\]|,\s*(?P<comma>\S+)|(?P<percent>%))"
)
# A year, a date or a scale in brackets is no unit: "PCI (2023)", "PCI (0-100)".
_REMARK = re.compile(
    r"[a-z ]*(19|20)\d\d([-–/]\d+){0,2}( survey)?|\d+ ?([-–—]|to|\.\.) ?\d+( scale)?|(out of |/)10{1,2}"
    r"|avg\.?|average|mean|latest|current|measured|est\.?|estimated",
    re.IGNORECASE,
)
_SIEVES = {0.063, 0.075, 0.15, 0.3, 0.425, 0.6, 1.18, 2.36, 4.75, 9.5, 12.5, 13.2, 19, 26.5, 37.5}  # mm


class Heading(NamedTuple):
    text: str
    name: str
    unit: str
    own_name: str  # without that of a group above it

    @classmethod
    def read(cls, text: str) -> "Heading":
        text = " ".join(text.split())
        found = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", text[:200]))
        unit = found and next(filter(None, found.groups()[1:])).strip()
        if not (found and unit) or (found["comma"] and not is_common(unit)):
            return cls(text, text, "", text)
        return cls(text, found["name"], "" if _REMARK.fullmatch(unit) else unit, found["name"])

    def with_trailing_unit(self) -> "Heading":
        """As in load_kN or "Depth mm". Not a unit of time or a lone t or N, which are mostly words there."""
        found = None if self.unit else re.fullmatch(r"(.+?)(?:_|(?<!\d) )([^\W_]{2,}|[mMCF]|°[CF])", self.own_name)
        unit = found[2].replace("M", "m") if found and len(found[2]) == 1 else found and found[2]
        if not (found and unit) or re.fullmatch(r"(?i)y(ea)?rs?|mo(nth)?s?|bar|pci|of|oc", unit):
            return self
        if not (is_common(unit) or unit in "CF"):
            return self
        return Heading(self.text, self.name.removesuffix(self.own_name) + found[1], unit, found[1])

    def over(self, cell: str, table: str) -> "Heading":
        """With the cell below it, which has its unit or the rest of its name."""
        if not cell.strip("()[]-") or cell == self.text:
            return self
        if _is_unit(cell):
            if self.unit not in ("", unit := cell.strip("()[]")):
                raise InputError(f"{table}, column {brief(self.text)}: the row below the header says {brief(unit)}.")
            return self if self.unit else self._replace(text=f"{self.text} ({unit})", unit=unit)
        lower = Heading.read(cell)
        name, unit = f"{self.name} {lower.name}".strip(), lower.unit or self.unit
        return Heading(f"{name} ({unit})" if unit else name, name, unit, lower.name)


def _is_unit(cell: str) -> bool:
    return is_common(cell.strip("()[]")) or cell[:1] + cell[-1:] in ("()", "[]")


def _is_word(cell: str) -> bool:
    return cell.lower() not in BLANKS and not is_number(cell)


def is_label_line(row: Sequence[str]) -> bool:
    """As in "Project:, Ring road"."""
    filled = [cell for cell in row if cell]
    return (
        bool(filled)
        and filled[0].endswith(":")
        and not (len(filled) > 1 and all(cell.endswith(":") for cell in filled))
    )


def _numeric_columns(rows: Sequence[Sequence[str]]) -> set[int]:
    kinds = Counter((i, is_number(cell)) for row in rows for i, cell in enumerate(row) if cell.lower() not in BLANKS)
    return {i for (i, numeric), count in kinds.items() if numeric and count >= kinds[i, False]}


def _has_numeric_names(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row with numbers in it names columns all the same: sieves, years or offsets."""
    values = [next(iter(read_number(cell).values.values())) for cell in row if is_number(cell)]
    if len(set(values)) < len(values) or not any(map(_is_word, row)):
        return False
    in_order = len(values) > 1 and values in (sorted(values), sorted(values, reverse=True))
    if all(value in range(1950, 2100) for value in values) or (
        in_order and 2 * len(_SIEVES & set(values)) > len(values)
    ):
        return True
    return any(_is_word(row[i]) for i in _numeric_columns(below) if i < len(row))


def _main_row(head: list[list[str]]) -> int | None:
    """The widest row of names before the first row of data."""
    rows = [[] if is_label_line(row) else row for row in head]
    counts = [sum(map(bool, row)) for row in rows]
    width, best, after_gap = max(counts, default=0), None, True
    for i, (row, count) in enumerate(zip(rows, counts, strict=True)):
        below, is_data = rows[i + 1 : i + 6], any(cell and not _is_word(cell) for cell in row)
        # Names above a gap, with a wider table below it, were a block of titles.
        settled = best is not None and 2 * counts[best] > width
        if is_data and not settled and 2 * count > width and _has_numeric_names(row, below):
            is_data = False
        if is_data and settled and not _opens_wider_table(rows, counts, i, counts[best or 0]):
            break
        if count and not is_data and not (best == i - 1 and all(_is_unit(cell) for cell in row if cell)):
            # Of equals, a title is the one before a gap; in a single column, every one but the last.
            ties = best is not None and count == counts[best] and (after_gap or width == 1)
            has_data = any(any(map(is_number, later)) for later in below[:3])
            if best is None or (count > counts[best] and (has_data or not settled)) or (ties and has_data):
                best = i
        after_gap = not count
    return best


def _opens_wider_table(rows: list[list[str]], counts: list[int], place: int, width: int) -> bool:
    """Whether, within a few rows, a gap is followed by more names than `width` and then by numbers."""
    return any(
        not counts[i - 1]
        and counts[i] > width
        and all(map(_is_word, filter(None, rows[i])))
        and any(map(is_number, rows[i + 1]))
        for i in range(place + 1, min(place + 8, len(rows) - 1))
    )


def _are_one_header(upper: Sequence[str], lower: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether two rows name the columns together: names over units, or groups over their members."""
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    cells = [cell for cell in lower if cell.lower() not in BLANKS]
    if not any(upper) or is_label_line(upper) or not (cells or set(lower) - {""} == {"-"}):
        return False
    if all(map(_is_unit, cells)):  # a dash stands for no unit
        return True
    if not any(upper[1:]):  # a title
        return False
    # A name that spans both rows, or one that spans several columns, is what sets this apart from data.
    spans_rows = any(above and under in ("", above) for above, under in pairs)
    spans_columns = any(b and a in ("", before) for (before, _), (a, b) in itertools.pairwise(pairs))
    if any(map(is_number, cells)):
        return (
            spans_columns
            and pairs[0][1] in ("", pairs[0][0])
            and len(set(cells)) == len(cells)
            and not pairs[0][1][:1].isdigit()
        )
    names_numbers = any(_is_word(lower[i]) for i in _numeric_columns(below) if i < len(lower))
    return names_numbers and (
        (spans_rows and (spans_columns or pairs[0][1] in ("", pairs[0][0])))
        or (spans_columns and len(set(cells)) < len(cells))
        or any(is_common(Heading.read(cell).unit) for cell in cells)
    )


def find_header(head: list[list[str]]) -> range | None:
    """The header's one to three rows, among a table's first."""
    if (main := _main_row(head)) is None:
        return None
    first = main - bool(main and _are_one_header(head[main - 1], head[main], head[main + 1 : main + 6]))
    last = main
    while last + 1 < min(len(head), first + 3) and _are_one_header(
        head[last], head[last + 1], head[last + 2 : last + 7]
    ):
        last += 1
    return range(first, last + 1)


def headings_of(rows: list[list[str]], width: int, table: str) -> list[Heading]:
    top, *lower = ((row + [""] * width)[:width] for row in rows)
    for i in range(1, width if lower else 0):  # a group's name stands once, over its first member
        if not top[i] and lower[0][i] and lower[0][i - 1] and not _is_unit(lower[0][i]):
            top[i] = top[i - 1]
    headings = list(map(Heading.read, top))
    for row in lower:
        headings = [heading.over(cell, table) for heading, cell in zip(headings, row, strict=True)]
    return [
        one if one.name else Heading.read(f"column {i}")._replace(unit=one.unit) for i, one in enumerate(headings, 1)
    ]
