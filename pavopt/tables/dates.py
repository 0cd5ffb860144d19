"""A column of years or dates, as years with fractions."""

import calendar
import datetime
import re

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.numbers import BLANKS
from pavopt.tables._table import Table

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_TIME = re.compile(r"[T ]+\d\d?:\d\d.*")
_YEARS = (1850, 2200)


def _parts(cell: str) -> tuple[int, int, int, bool] | None:
    """The year, the month and the day; and whether those two could be the other way round."""
    words = re.findall(r"\d+|[^\W\d_]+", _TIME.sub("", cell).lower())
    months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    figures = [word for word in words if word.isdecimal()]
    if len(words) == 1 and len(figures) == 1 and len(words[0]) == 8:
        figures = words = [words[0][:4], words[0][4:6], words[0][6:]]
    years, rest = ([int(one) for one in figures if (len(one) == 4) == is_year] for is_year in (True, False))
    if len(years) != 1 or len(words) != len(months + figures) or not 1 <= len(months + rest) <= 2:
        return None
    month, day, *_ = *months, *rest, 15
    return years[0], month, day, len(rest) == 2 and len(figures[0]) != 4


def _from_dates(table: Table, column: str, cells: list[str]) -> Array:
    read = {cell: _parts(cell) for cell in dict.fromkeys(cells) if cell.lower() not in BLANKS}
    doubtful = {cell: parts for cell, parts in read.items() if parts and parts[3] and parts[1] != parts[2]}
    day_first = any(parts[1] > 12 or "." in cell for cell, parts in doubtful.items())
    if doubtful and not day_first and not any(parts[2] > 12 for parts in doubtful.values()):
        raise table.fault(
            column, cells.index(next(iter(doubtful))), "may be day or month first. Write it as 2019-03-25"
        )
    years = {}
    for cell, parts in read.items():
        try:
            if parts is None:
                years[cell] = int(cell) + 0.5
                continue
            year, month, day, may_swap = parts
            date = datetime.date(year, day, month) if may_swap and day_first else datetime.date(year, month, day)
        except (ValueError, OverflowError):
            raise table.fault(column, cells.index(cell), "is not a year, nor a date such as 2019-03-25") from None
        years[cell] = year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(year))
    return np.array([years.get(cell, np.nan) for cell in cells])


def years_in(table: Table, column: str) -> Array:
    """NaN for a blank. Among dates, a year alone stands for its middle."""
    cells = table.text(column)
    is_dated = any(_parts(cell) and not re.fullmatch(r"\d{4}[.,]\d*", cell) for cell in set(cells))
    years = _from_dates(table, column, cells) if is_dated else table.numbers(column)
    if (wrong := np.flatnonzero((years < _YEARS[0]) | (years > _YEARS[1]))).size:
        raise table.fault(column, wrong[0], "is not a calendar year, nor a date such as 2019-03-25")
    return years
