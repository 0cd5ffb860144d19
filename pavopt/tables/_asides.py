"""Rows that are not data: totals, statistics and notes. A name only raises the question; the numbers decide."""

import functools
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import is_number, read_number
from pavopt.tables._layout import is_label_line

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
_HAS_WORD = re.compile(r"[^\W\d_]{2}|^[NnΣ]$|\.[DdVv]", re.MULTILINE)
_MOST_SUSPECTS = 5000  # beyond this, a word or a blank is an ordinary value
_CONVINCING = 4  # digits that agree with the sums, where a name or a blank counts for two


class Name(NamedTuple):
    statistic: Statistic
    is_plain: bool
    leads: bool  # it is the row's first filled cell


@functools.lru_cache(maxsize=4096)
def _meaning(cell: str) -> tuple[Statistic, bool] | None:
    words = " ".join(re.sub(r"\(.*\)|[\W_]", " ", cell[:60].lower()).split())
    return next((meaning for pattern, meaning in _PATTERNS if pattern.fullmatch(words)), None)


def summary_name(cells: list[str], text: str) -> Name | None:
    """What a row would be, by its words. `text` is its cells, a line each."""
    for cell in cells if _HAS_WORD.search(text) else ():
        if cell and not cell.replace(".", "").isdigit() and (meaning := _meaning(cell)):
            return Name(*meaning, cell == next(filter(None, cells)))
    return None


def is_note(cells: list[str], after_break: bool) -> bool:
    """A footnote or a subheading. A lone word may be a case with no values, unless it follows a gap."""
    filled = [cell for cell in cells if cell]
    first = filled[0]
    if len(filled) == 1 and not read_number(first).values:
        return first.count(" ") > 1 if len(cells) == 1 else after_break or " " in first or first.endswith(":")
    if not (is_label_line(cells) or _NOTE.match(first) or _MARK.match(first)) or _meaning(first):
        return False
    dated = is_label_line(cells) or (":" in first and not _MARK.match(first))  # as in "Source: DOT, 2023"
    return sum(map(is_number, filled)) <= dated


def _value(cell: str) -> float:
    return next(iter(read_number(cell).values.values()), np.nan)


def _values(cells: Array) -> Array:
    with suppress(ValueError):
        return np.where(cells == "", "nan", cells).astype(float)
    read = {cell: _value(cell) for cell in set(cells.tolist())}
    return np.array([read[cell] for cell in cells.tolist()])


def _agrees(cell: str, value: float, terms: int = 1) -> bool:
    rounding = 0.51 * 10.0 ** -(decimals := len(re.sub(r"^[^.,]*[.,]?|\D", "", cell)))
    return abs(value - _value(cell)) <= min(rounding * (terms**0.5 if decimals else 1), 0.05 * abs(value))


class _Sheet:
    """A table's columns, read as numbers only where a row is in question."""

    def __init__(self, columns: list[Array]) -> None:
        self.columns = columns
        self.numbers = functools.cache(lambda i: _values(columns[i]))

    def claims(self, row: int, above: Array) -> list[tuple[str, Array]]:
        """Each of the row's numbers, with those above it. One that only repeats a constant shows nothing."""
        found = []
        for i, column in enumerate(self.columns):
            if not np.isnan(claimed := _value(column[row])):
                values = self.numbers(i)[above]
                if len(values := values[~np.isnan(values)]) > 1 and (values != claimed).any():
                    found.append((column[row], values))
        return found

    def may_be_a_sum(self, row: int, above: Array) -> bool:
        """A quick look at the nearest rows, which spares reading a long table."""
        return any(_value(column[row]) >= 0.95 * np.nansum(_values(column[above[-30:]])) > 0 for column in self.columns)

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
        blanks = [not column[row] and (column[above[-30:]] != "").all() for column in self.columns]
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


def summaries(columns: list[Array], rows: Array, names: Mapping[int, Name]) -> tuple[list[int], list[int]]:
    """The positions of the summaries, and of the rows that may be. `names` are by position."""
    sheet, count = _Sheet(columns), len(rows)
    beside_gaps = np.flatnonzero(np.diff(rows) > 1)
    groups = [list(names), np.flatnonzero(columns[0] == "").tolist(), [*beside_gaps, *beside_gaps + 1]]
    suspects = {int(i) for group in groups if len(group) <= _MOST_SUSPECTS for i in group}
    foot = next((i + 1 for i in range(count - 1, -1, -1) if i not in names), 0)
    is_data, start, doubtful = np.ones(count, bool), 0, []
    for row in sorted(suspects | set(range(max(count - 3, 0), count))):
        name, follows_summary = names.get(row), row > 0 and not is_data[row - 1]
        spans = [np.arange(start, row)]
        if start and (follows_summary or row >= count - 3):  # a grand total
            spans.append(np.flatnonzero(is_data[:row]))
        verdicts = [sheet.verdict(row, above, name, row >= foot > 0) for above in spans if len(above) > 1]
        closes = (
            name
            and name.leads
            and (
                (follows_summary and name.statistic not in (np.sum, np.mean))
                or (name.is_plain and row > 0 and not verdicts and (follows_summary or name.statistic is not np.mean))
            )
        )
        if closes or any(verdicts):
            is_data[row], start = False, row + 1
        elif None in verdicts:
            doubtful.append(row)
    return np.flatnonzero(~is_data).tolist(), doubtful
