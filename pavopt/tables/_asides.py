"""Rows that are not data: totals, statistics and notes. A name only raises the question; the numbers decide."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import is_number, read_number
from pavopt.tables._layout import is_label_line
from pavopt.tables.cells import Cells, Figures

Statistic = Callable[[Array], Any]
_SPREAD = partial(np.std, ddof=1)
_MEAN = "average|avg|mean|mittelwert|moyenne|promedio"
_TOTAL = "(sub ?)?total[se]?|totaal|sum|summe|gesamt|итого|всего|合计|合計|σ"
_WHOLE = "all|overall|network|entire|whole|combined|statewide|systemwide"
# The statistic, and whether the name can mean nothing else. "SD" is a state, and "Max" a person.
_NAMES: dict[str, tuple[Statistic, bool]] = {
    rf"(grand |overall )?({_TOTAL})": (np.sum, True),
    r"st(d|andard)? ?dev(iation)?( [ps])?|variance|coeff?(icient)? of var\w*": (_SPREAD, True),
    rf"(weighted |overall )?({_MEAN})": (np.mean, True),
    rf"(.* )?({_MEAN})( .*)?": (np.mean, False),
    rf"(.* )?({_TOTAL}|{_WHOLE})( .*)?": (np.sum, False),
    r"median": (np.median, False),
    r"min(imum)?": (np.min, False),
    r"max(imum)?": (np.max, False),
    r"std|s ?d|sigma|std err(or)?": (_SPREAD, False),
    r"c ?o? ?v": (lambda values: 100 * _SPREAD(values) / (np.mean(values) or 1), False),
    r"range": (np.ptp, False),
    r"count|n|number of .*|no of .*|\d+(th)? percentile": (len, False),
}
_PATTERNS = [(re.compile(words), meaning) for words, meaning in _NAMES.items()]
_NOTE = re.compile(r"(foot)?notes?\b|sources?\b|remarks?\b|legend\b|(prepared|checked|tested) by", re.IGNORECASE)
_MARK = re.compile(r"[*†‡]|\(\d\) |n\.?b\b", re.IGNORECASE)  # NB is also northbound
# Every name and every note has one of these in it, where NUL is a cell's start. They spare most cells the patterns.
_NAME_HINTS = (
    *("tota", "sum", "gesamt", "итого", "всего", "合", "σ", "all", "network", "entire", "whole", "combined", "wide"),
    *("av", "mean", "mittel", "moy", "promedio", "median", "min", "max", "range", "count", "of", "percentile", "\0n"),
    *("dev", "var", "std", "sigma", "sd", "s.d", "s d", "cv", "c.v", "c v", "cov", "c.o", "c o"),
)
_NOTE_HINTS = (":", "note", "source", "remark", "legend", " by", "*", "†", "‡", ") ", "\0nb", "\0n.b")
_MOST_SUSPECTS = 5000  # beyond this, a word or a blank is an ordinary value
_MOST_AT_FOOT = 20
_CONVINCING = 4  # digits that agree with the sums, where a name or a blank counts for two


class Name(NamedTuple):
    statistic: Statistic
    is_plain: bool
    leads: bool  # it is the row's first filled cell


@functools.lru_cache(maxsize=4096)
def _meaning(cell: str) -> tuple[Statistic, bool] | None:
    words = " ".join(re.sub(r"\(.*\)|[\W_]", " ", cell[:60].lower()).split())
    return next((meaning for pattern, meaning in _PATTERNS if pattern.fullmatch(words)), None)


def _summary_name(cells: list[str]) -> Name | None:
    filled = list(filter(None, cells))
    return next((Name(*meaning, cell == filled[0]) for cell in filled if (meaning := _meaning(cell))), None)


def _rows_with(column: Cells, hints: Sequence[str], test: Callable[[str], object]) -> Array:
    """Whether each cell passes a test that only those with one of the `hints` in them could."""
    text = "" if isinstance(column, Figures) else "\0".join(["", *column.spellings]).lower()
    if not (present := [hint for hint in hints if hint in text]):
        return np.zeros(len(column), bool)
    has_hint = re.compile("|".join(map(re.escape, present))).search
    return column.each(lambda cell: has_hint(f"\0{cell.lower()}") and test(cell))


def summary_names(columns: list[Cells]) -> dict[int, Name]:
    """By position, what each row would be, by its words."""
    positions = np.flatnonzero(np.any([_rows_with(column, _NAME_HINTS, _meaning) for column in columns], axis=0))
    if len(positions) > _MOST_SUSPECTS:  # the word is an ordinary value, so only the foot is in question
        positions = positions[-_MOST_AT_FOOT:]
    names = {i: _summary_name([column.at(i) for column in columns]) for i in positions.tolist()}
    return {i: name for i, name in names.items() if name}


def may_be_notes(columns: list[Cells], is_filled: Array) -> Array:
    """The rows that are worth putting to `is_note`. `is_filled` is (columns, rows)."""
    suspects, is_ahead = is_filled.sum(axis=0, dtype=np.int16) == 1, np.ones(is_filled.shape[1], bool)
    for column, has_cell in zip(columns, is_filled, strict=True):
        if (leads := is_ahead & has_cell).any():
            suspects |= leads & _rows_with(column, _NOTE_HINTS, _opens_note)
        is_ahead &= ~has_cell
    if isinstance(columns[0], Figures):
        return np.asarray(suspects & ~is_filled[0])
    return suspects & ~columns[0].each(lambda cell: cell[:1].isdigit()) if suspects.any() else suspects


def _opens_note(cell: str) -> bool:
    return bool(cell.endswith(":") or _NOTE.match(cell) or _MARK.match(cell))


def is_note(cells: list[str], after_break: bool) -> bool:
    """A footnote or a subheading. A lone word may be a case with no values, unless it follows a gap."""
    filled = [cell for cell in cells if cell]
    first = filled[0]
    if len(filled) == 1 and not read_number(first).values:
        if first == "```":  # the end of a Markdown fence
            return True
        return first.count(" ") > 1 if len(cells) == 1 else after_break or " " in first or first.endswith(":")
    if not (is_label_line(cells) or _NOTE.match(first) or _MARK.match(first)) or _meaning(first):
        return False
    dated = is_label_line(cells) or (":" in first and not _MARK.match(first))  # as in "Source: DOT, 2023"
    return sum(map(is_number, filled)) <= dated


@functools.lru_cache(maxsize=4096)
def _value(cell: str) -> float:
    return next(iter(read_number(cell).values.values()), np.nan)


def _values(cells: Cells) -> Array:
    if isinstance(cells, Figures):
        return cells.numbers
    try:
        return np.array([cell or "nan" for cell in cells.spellings], dtype=float)[cells.codes]
    except ValueError:
        return cells.each(_value, float)


def _agrees(cell: str, value: float, terms: int = 1) -> bool:
    rounding = 0.51 * 10.0 ** -(decimals := len(re.sub(r"^[^.,]*[.,]?|\D", "", cell)))
    return abs(value - _value(cell)) <= min(rounding * (terms**0.5 if decimals else 1), 0.05 * abs(value))


class _Sheet:
    """A table's columns, read as numbers only where a row is in question."""

    def __init__(self, columns: list[Cells]) -> None:
        self.columns = columns
        self.numbers = functools.cache(lambda i: _values(columns[i]))

    def claims(self, row: int, above: Array) -> list[tuple[str, Array]]:
        """Each of the row's numbers, with those above it. One that only repeats a constant shows nothing."""
        found = []
        for i, column in enumerate(self.columns):
            if not np.isnan(claimed := _value(column.at(row))):
                values = self.numbers(i)[above]
                if len(values := values[~np.isnan(values)]) > 1 and (values != claimed).any():
                    found.append((column.at(row), values))
        return found

    def may_be_a_sum(self, row: int, above: Array) -> bool:
        """A quick look at the nearest rows, which spares reading a long table."""
        sums = (np.nansum([_value(column.at(i)) for i in above[-30:]]) for column in self.columns)
        return any(_value(column.at(row)) >= 0.95 * near > 0 for column, near in zip(self.columns, sums, strict=True))

    def as_total(self, row: int, above: Array, name: Name | None) -> int:
        """The evidence that a row totals those above. Beside its sums, it may have means and counts."""
        if not self.may_be_a_sum(row, above):
            return 0
        digits, others_fit = 0, True
        for cell, values in self.claims(row, above):
            if _value(cell) > values.max() and _agrees(cell, values.sum(), len(values)):
                digits += len(re.sub(r"\D", "", cell).strip("0"))
            else:
                others_fit &= values.min() <= _value(cell) <= values.max() or _value(cell) == len(values)
        blanks = [not column.at(row) and all(map(column.at, above[-30:])) for column in self.columns]
        signs = 2 * bool(name or blanks[0]) + any(blanks[1:]) + (len(above) > 2)
        return digits and (digits + signs) * (others_fit or bool(name))

    def verdict(self, row: int, above: Array, name: Name | None, at_foot: bool) -> bool | None:
        """Whether the row summarises those above; None if that is in doubt."""
        if name is None or name.statistic is np.sum:
            evidence = self.as_total(row, above, name) + bool(name and name.is_plain)
            if evidence >= _CONVINCING or not (name and name.is_plain and name.leads):
                return None if evidence == _CONVINCING - 1 else evidence >= _CONVINCING
        claims = self.claims(row, above)
        if claims and all(_agrees(cell, name.statistic(values)) for cell, values in claims):
            return name.leads or name.statistic is np.mean
        if not (name.is_plain and name.leads):
            return False
        ordinary = claims and all(values.min() <= _value(cell) <= values.max() for cell, values in claims)
        if name.statistic is np.mean:  # it may be weighted
            return at_foot and (bool(ordinary) or not claims or None)
        return None if ordinary and not at_foot else True


def summaries(columns: list[Cells], rows: Array, names: Mapping[int, Name]) -> tuple[list[int], list[int]]:
    """The positions of the summaries, and of the rows that may be. `names` are by position."""
    sheet, count = _Sheet(columns), len(rows)
    beside_gaps = np.flatnonzero(np.diff(rows) > 1)
    groups = [list(names), np.flatnonzero(columns[0].equal("")).tolist(), [*beside_gaps, *beside_gaps + 1]]
    suspects = {int(i) for group in groups if len(group) <= _MOST_SUSPECTS for i in group}
    foot = next((i + 1 for i in range(count - 1, -1, -1) if i not in names), 0)
    is_data, start, group, doubtful = np.ones(count, bool), 0, np.arange(0), []

    def ends_block(row: int) -> bool:
        """Whether only statistics lie between the row and a gap or the end. Otherwise it opens the next group."""
        while row + 1 < count and rows[row + 1] == rows[row] + 1:
            if (row := row + 1) not in names or names[row].statistic is np.sum:
                return False
        return True

    for row in sorted(suspects | set(range(max(count - 3, 0), count))):
        name, follows_summary = names.get(row), row > 0 and not is_data[row - 1]
        spans = [np.arange(start, row)]
        if start and (follows_summary or row >= count - 3):  # a grand total
            spans.append(np.flatnonzero(is_data[:row]))
        if follows_summary and name:  # more statistics of the same group
            spans.append(group)
        verdicts = [sheet.verdict(row, above, name, row >= foot > 0) for above in spans if len(above) > 1]
        closes = (
            name
            and name.leads
            and (
                (follows_summary and name.statistic not in (np.sum, np.mean) and (name.is_plain or ends_block(row)))
                or (name.is_plain and row > 0 and not verdicts and (follows_summary or name.statistic is not np.mean))
            )
        )
        if closes or any(verdicts):
            is_data[row], start, group = False, row + 1, group if follows_summary else spans[0]
        elif None in verdicts:
            doubtful.append(row)
    return np.flatnonzero(~is_data).tolist(), doubtful
