"""Rows that are not data: totals, statistics and notes."""

import functools
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from pavopt._core.numbers import is_number, read_number
from pavopt.tables._layout import is_label_line

Row = tuple[int, list[str]]  # its number, as a spreadsheet shows it, and its cells

# Words that mean a summary wherever they stand, and words that may also name a case, a state or a person.
_SURE = re.compile(
    r"(grand|sub|overall)? ?(totals?|sum)|st(d|andard)? ?dev(iation)?( [ps])?|variance|coeff?(icient)? of "
    r"var\w*|summe|gesamt"
)
_STATISTICS: dict[str, Callable[[list[float]], Any]] = {
    r"(.* )?(average|avg|mean|mittelwert|moyenne|promedio)( .*)?": np.mean,
    r"median": np.median,
    r"min(imum)?": min,
    r"max(imum)?": max,
    r"(.* )?(sub)?total( .*)?": sum,
}
_TERSE: dict[str, Callable[[list[float]], Any]] = {
    r"std|s ?d|sigma": partial(np.std, ddof=1),
    r"c ?o? ?v": lambda values: 100 * np.std(values, ddof=1) / (np.mean(values) or 1),
    r"range": np.ptp,
    r"count|n|number of .*|no of .*|\d+(th)? percentile|std err(or)?": len,
}
_PATTERNS = [(re.compile(words), statistic, words in _TERSE) for words, statistic in (_STATISTICS | _TERSE).items()]
_NOTE = re.compile(
    r"([*†‡]|\(\d\) |(foot)?notes?\b|n\.?b\b|sources?\b|remarks?\b|legend\b|(prepared|checked|tested) by)",
    re.IGNORECASE,
)
_HAS_WORD = re.compile(r"[^\W\d_]{2}|^[Nn]$|\.[DdVv]", re.MULTILINE)
_BLOCK = 5000  # rows that a statistic is checked against


@functools.lru_cache(maxsize=4096)
def _meaning(cell: str) -> tuple[Callable[[list[float]], Any] | None, bool] | None:
    """The statistic that a cell names (None if it is surely a summary), and whether the name is terse."""
    words = " ".join(re.sub(r"\(.*\)|[\W_]", " ", cell[:60].lower()).split())
    if _SURE.fullmatch(words):
        return None, False
    return next(((statistic, terse) for pattern, statistic, terse in _PATTERNS if pattern.fullmatch(words)), None)


def _value(cell: str) -> float | None:
    return next(iter(read_number(cell).values.values()), None)


def _restates(cells: list[str], statistic: Callable[[list[float]], Any], above: Sequence[Row]) -> bool:
    """Whether a row's numbers are that statistic of the rows above it, in every column that varies."""
    agreements = []
    for i, cell in enumerate(cells):
        if (claimed := _value(cell)) is not None:
            values = [value for _, row in above if (value := _value(row[i])) is not None]
            if len(set(values)) > 1:
                rounding = 0.51 * 10.0 ** -len(re.sub(r"^[^.,]*[.,]?|\D", "", cell))
                agreements.append(abs(statistic(values) - claimed) <= min(rounding, 0.05 * abs(claimed)))
    return bool(agreements) and all(agreements)


def is_note(cells: list[str], after_break: bool) -> bool:
    """A footnote or a subheading. A lone word may be a case with no values, unless it follows a gap or a summary."""
    filled = [cell for cell in cells if cell]
    first = filled[0]
    if _meaning(first) or read_number(first).values:
        return False
    if is_label_line(cells) or (_NOTE.match(first) and (":" in first or not any(map(is_number, filled)))):
        return True
    return len(filled) == 1 and (first.count(" ") > 1 if len(cells) == 1 else after_break or " " in first)


class Summaries:
    """Sorts rows into data and summaries. A doubtful name counts if its numbers bear it out, or at the table's foot."""

    def __init__(self, skipped: list[int]) -> None:
        self.skipped = skipped
        self.above: deque[Row] = deque(maxlen=_BLOCK)  # the data since the last summary
        self.doubtful: list[tuple[Row, bool]] = []  # with whether its name alone would do at the foot
        self.in_summary = self.any_data = False

    def _settle(self, *, summarised: bool) -> Iterator[Row]:
        for row, suffices in self.doubtful:
            if summarised and (suffices or self.in_summary):
                self.skipped.append(row[0])
                self.in_summary = True
            else:
                self.above.append(row)
                yield row
        self.doubtful.clear()

    def data(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            number, cells = row
            named = (
                [(cell, found) for cell in cells if not cell[-1:].isdigit() and (found := _meaning(cell))]
                if _HAS_WORD.search("\n".join(cells))
                else []
            )
            if not named:
                if self.doubtful:
                    yield from self._settle(summarised=False)
                if self.in_summary:
                    self.above.clear()
                self.in_summary, self.any_data = False, True
                self.above.append(row)
                yield row
                continue
            cell, (statistic, terse) = named[0]
            leads = cell == next(filter(None, cells))
            if (
                statistic is None
                or (self.in_summary and leads)
                or ((leads or not terse) and len(self.above) > 1 and _restates(cells, statistic, self.above))
            ):
                yield from self._settle(summarised=self.any_data)
                self.skipped.append(number)
                self.in_summary = True
            else:
                self.doubtful.append((row, leads and not terse))
                if len(self.doubtful) > 20:  # a column of such words is no summary
                    yield from self._settle(summarised=False)
        yield from self._settle(summarised=self.any_data and len(self.above) > 1)
