"""Rows of totals and statistics. A row with an id of its own is data, unless that id is itself a word for a total.

Some words, such as "Total", can mean nothing else. Others, such as "Max" and "County", or no id at all, count only
where the row's figures bear them out.
"""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import is_number, key_of, read_number
from pavopt.tables.cells import Cells, Figures

_TOTAL = "(sub_?)?total[se]?|totaal|sum|summe|gesamt|итого|всего|合计|合計|σ"
_MEAN = "average|avg|mean|mittelwert|moyenne|promedio"
_WHOLE = "all(_(road|street|route|section|segment)s)?|overall|combined|((entire|whole)_)?(network|county|city)|.*wide"
_CERTAIN = (
    rf"(grand_|overall_)?({_TOTAL})|st(d|andard)?_?dev(iation)?(_[ps])?|variance|coef.*_var.*|\d+(th)?_percentile"
)
_STREET = r".*_(road|rd|street|st|avenue|ave|lane|ln|way|drive|dr|court|ct|place|boulevard|blvd)"
_STATISTICS: dict[str, Callable[[Array], Any]] = {
    rf"(.*_)?({_MEAN})(_.*)?": np.mean,
    rf"(.*_)?({_TOTAL})(_.*)?|{_WHOLE}": np.sum,
    "median": np.median,
    "min(imum)?": np.min,
    "max(imum)?": np.max,
    "range": np.ptp,
    "std|s_?d|sigma": lambda values: np.std(values, ddof=1),
    "c_?o?_?v": lambda values: 100 * np.std(values, ddof=1) / (np.mean(values) or 1),
    "count|n|(number|no)_of_.*": len,
}
_ANY_WORD = re.compile(f"(?!{_STREET}$)({'|'.join([_CERTAIN, *_STATISTICS])})")
# Each of those has this in it. It spares a long table's other ids the patterns.
_HINT = rf"{_TOTAL}|{_MEAN}|all|comb|net|co|city|wide|dev|var|perc|med|min|max|ran|st|si|of|^[sc]\W*[dov]|^n\b"
_MOST_TESTED = 5000  # rows; with more, such an id is an ordinary value, and only the last few are tested


def _word_in(cell: str) -> str:
    """The cell as a key, if it is a word for a total or a statistic. "Total Road" is not."""
    key = key_of(re.sub(r"\(.*\)", "", cell[:60]))
    return key if _ANY_WORD.fullmatch(key) else ""


def _value(cell: str) -> float:
    return next(iter(read_number(cell).values.values()), np.nan)


def _agrees(cell: str, value: float, terms: int = 1) -> bool:
    """To the cell's last digit, with the rounding of so many `terms`."""
    decimals = len(re.sub(r"^[^.,]*[.,]?|\D", "", cell))
    rounding = 0.51 * 10.0**-decimals * (terms**0.5 if decimals else 1)
    return abs(value - _value(cell)) <= min(rounding, 0.05 * abs(value))


class Totals:
    """`ids` are the columns that name a row."""

    def __init__(self, columns: Sequence[Cells], ids: Sequence[int]) -> None:
        self.columns, self.ids = columns, [columns[place] for place in ids]
        self.numbers = functools.cache(lambda one: one.numbers if isinstance(one, Figures) else one.each(_value, float))

    def _word(self, row: int) -> str | None:
        """The row's word for a total; "" if it has no id and no text; None if it has an id of its own."""
        label = [cell for column in self.ids if (cell := column.at(row))]
        label = label or [cell for column in self.columns if (cell := column.at(row)) and not is_number(cell)][:1]
        return next(filter(None, map(_word_in, label)), None) if label else ""

    def _is_borne_out(self, word: str, row: int, above: Array) -> bool:
        pairs = ((one.at(row), self.numbers(one)[above]) for one in self.columns if is_number(one.at(row)))
        figures = [(cell, values[~np.isnan(values)]) for cell, values in pairs]
        figures = [(cell, values) for cell, values in figures if len(values) > 1 and (values != _value(cell)).any()]
        is_sum = [_value(cell) > values.max() and _agrees(cell, values.sum(), len(values)) for cell, values in figures]
        may_be_mean = [values.min() <= _value(cell) <= values.max() for cell, values in figures]
        if not word:
            return any(is_sum) and all(np.logical_or(is_sum, may_be_mean))
        if re.fullmatch(rf"(weighted_|overall_)?({_MEAN})", word):
            return bool(figures) and all(may_be_mean)
        statistic = next(one for pattern, one in _STATISTICS.items() if re.fullmatch(pattern, word))
        if statistic is np.sum:
            return any(is_sum)
        return bool(figures) and all(_agrees(cell, statistic(values)) for cell, values in figures)

    def rows(self) -> Array:
        """Whether each is one: of the block of rows that it closes, or of all the data above it."""
        has_word = np.any([column.matching(_HINT, _word_in) for column in self.ids], axis=0)
        has_no_id = np.all([column.equal("") for column in self.ids], axis=0)
        groups = map(np.flatnonzero, (has_word, has_no_id))
        suspects = np.concatenate([group if len(group) <= _MOST_TESTED else group[-20:] for group in groups])

        is_total, block_start, block = np.zeros(len(has_word), bool), 0, np.arange(0)
        for row in np.sort(suspects).tolist():
            if (word := self._word(row)) is None:
                continue
            above = block if row == block_start else np.arange(block_start, row)
            spans = [above, np.flatnonzero(~is_total[:row])] if block_start else [above]
            if re.fullmatch(_CERTAIN, word) or any(self._is_borne_out(word, row, span) for span in spans):
                is_total[row], block_start, block = True, row + 1, above
        return is_total

    def looks_like_one(self, row: int, above: Array) -> bool:
        """For a row that stays in: whether it has a word for a total, or a total's figures."""
        return bool(self._word(row)) or (2 < len(above) <= _MOST_TESTED and self._is_borne_out("", row, above))
