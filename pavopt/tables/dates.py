"""A column of years or dates, as years with fractions. What one cell leaves open, the whole column settles."""

import calendar
import datetime
import functools
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, row_list
from pavopt._core.numbers import BLANKS, read_number
from pavopt.tables._table import Table
from pavopt.tables.cells import Cells, Figures

ORDERS = ("dmy", "mdy", "ymd")
NO_DATE = "is not a calendar year, nor a date in the order of its column, such as 2019-03-25"
_YEARS = (1850, 2200)
_PIVOT = 50  # a year of two digits lies from 1950 to 2049
_TIME = re.compile(r"(?:(?<=\d)T|,? +)\d\d?:\d\d[^\0]*?(?=( \d{4})?(\0|$))")  # a year may follow it
_FIGURES = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,4})(?: ?\2 ?(\d{1,4}))?\.?")
_YEAR = re.compile(r"\d[., ]?\d{3}([.,]\d*)?")  # a spreadsheet may group its thousands
_FISCAL = re.compile(r"(?P<mark>FY ?)?(?P<first>\d{4}|\d\d)(?: ?[-–/] ?(?P<second>\d{4}|\d\d))?", re.IGNORECASE)
_FEW_SLIPS = 0.05  # of the dates that prove an order; more in another order are a second source, and no slips
_EPOCH, _SPREADSHEET = datetime.datetime(1970, 1, 1), datetime.datetime(1899, 12, 30)
_STAND_INS = (1899, 1900)  # the years of the day 0 of spreadsheets and databases


class Dates(NamedTuple):
    years: Array  # NaN for a blank, and for the two kinds below
    is_whole: bool  # whether all are years alone. Among dates, a year alone stands for its middle.
    is_stand_in: Array  # for no date at all, as 1900 is
    is_unread: Array


def _decimal(date: datetime.date) -> float:
    return date.year + (date.timetuple().tm_yday - 1) / (365 + calendar.isleap(date.year))


def _year(figures: str) -> int:
    if len(figures) not in (2, 4):
        raise ValueError
    year = int(figures)
    return year if len(figures) == 4 else year + (2000 if year < _PIVOT else 1900)


def _from_figures(figures: list[str], order: str) -> float | None:
    """With two figures, there is no day."""
    parts = dict(zip(order if len(figures) == 3 else order.replace("d", ""), figures, strict=True))
    try:
        return _decimal(datetime.date(_year(parts["y"]), int(parts["m"]), int(parts.get("d", 15))))
    except ValueError:
        return None


def _from_number(number: float) -> float | None:
    """A year; yyyymm or yyyymmdd; a spreadsheet's count of days; or the seconds or milliseconds since 1970."""
    if abs(number) < 10_000:
        return number
    if not number % 1 and len(digits := str(int(number))) in (6, 8):
        return _from_figures(list(filter(None, [digits[:4], digits[4:6], digits[6:]])), "ymd")
    if 15_000 < number < 70_000:
        return _decimal(_SPREADSHEET + datetime.timedelta(days=number))
    if not 1e8 < abs(number) < 1e13:
        return None
    return _decimal(_EPOCH + datetime.timedelta(seconds=number if abs(number) < 5e9 else number / 1000))


@functools.cache
def _parser() -> Any:
    from dateutil import parser

    class Calendar(parser.parserinfo):
        def convertyear(self, year: int, century_specified: bool = False) -> int:
            return year if year > 99 or century_specified else _year(f"{year:02}")

    return parser.parser(Calendar())


def _from_words(cell: str) -> float | None:
    """A date that names its month."""
    figures = re.findall(r"\d+", cell)
    if not re.search(r"[^\W\d_]{3}", cell) or not figures:
        return None
    if len(figures) == 1 and cell.endswith(figures[0]) and len(figures[0]) == 2:  # Jan-06 is how Excel shows a month
        cell = cell[:-2] + str(_year(figures[0]))
    try:
        date = _parser().parse(cell, datetime.datetime(4, 7, 15), ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return _decimal(date) if date.year > 4 else None


def _readings(cell: str) -> dict[str, float | None]:
    """The cell's date under each order; or under "", where the order does not matter."""
    split = None if _YEAR.fullmatch(cell) else _FIGURES.fullmatch(cell)
    if split and (split[4] or split[2] != "." or len(split[3]) == 4 > len(split[1])):
        figures = [part for part in (split[1], split[3], split[4]) if part]
        if len(figures[0]) == 4:
            return {"": _from_figures(figures, "ymd")}
        if len(figures) == 2 and len(figures[1]) == 4:
            return {"": _from_figures(figures, "mdy")}
        return {order: _from_figures(figures, order) for order in ORDERS}
    if (number := read_number(cell)).values and not number.unit:
        return {"": _from_number(min(number.values.values(), key=lambda value: abs(value - 2000)))}
    return {"": _from_words(cell)}


def _fiscal_years(spellings: Iterable[str]) -> dict[str, int]:
    """The first year of each cell such as 2018/19 or FY19. Only the rest of its column can say so of 2005/06."""
    fiscal, are_some_months, is_proved = {}, False, False
    for cell in spellings:
        found = _FISCAL.fullmatch(cell)
        if not found or not (found["mark"] or found["second"]):
            continue
        first, second = _year(found["first"]), found["second"]
        is_a_month = not found["mark"] and any(_readings(cell).values())
        if second is None or int(second) in (first + 1, (first + 1) % 100):
            fiscal[cell] = first
            is_proved |= not is_a_month
        else:
            are_some_months |= is_a_month
    if (is_proved or len(fiscal) > 1) and not are_some_months:
        return fiscal
    return {cell: year for cell, year in fiscal.items() if not any(_readings(cell).values())}


class DateColumn:
    """`orders` are those that make sense of the most cells."""

    def __init__(self, table: Table, column: str) -> None:
        self.table, self.column, cells = table, column, table.filled(column)
        if isinstance(cells, Figures):
            cells = cells.by_value()
        if ":" in (text := "\0".join(cells.spellings)):
            cells = cells.respelt(_TIME.sub("", text).split("\0"))
        if fiscal := _fiscal_years(cells.spellings):
            cell, header = next(iter(fiscal)), table.heading(column).text
            table.note(f"In {header}, fiscal years count as the first that they name: {brief(cell)} is {fiscal[cell]}.")
            cells = cells.respelt(str(fiscal.get(cell, cell)) for cell in cells.spellings)
        self.cells: Cells = cells
        self.readings = {cell: _readings(cell) for cell in cells.spellings if cell.lower() not in BLANKS}
        self.open = {cell: own for cell, own in self.readings.items() if "" not in own and any(own.values())}
        self.orders = self._likeliest()

    def _likeliest(self) -> list[str]:
        counts = Counter(order for own in self.open.values() for order, year in own.items() if year)
        orders = [order for order in ORDERS if counts[order] == max(counts.values(), default=0)]
        if self.open and len(orders) > 1 and not any("-" in cell for cell in self.open):
            orders = [order for order in orders if order != "ymd"]  # a short year leads only before hyphens
            if "dmy" in orders and all("." in cell for cell in self.open):
                return ["dmy"]
        return orders

    def _order(self, elsewhere: Iterable[str]) -> str:
        if self.table.date_order:
            return self.table.date_order
        hints = set(elsewhere) or {self.table.likely_date_order or ""}
        orders = [order for order in self.orders if {order} == hints] or self.orders
        for cell, own in self.open.items():
            if len({own[order] for order in orders}) > 1:
                first = "year or day" if "ymd" in orders else "day or month"
                remedy = (
                    "Say which with the dates option (dmy, mdy or ymd), or write" if self.table.has_options else "Write"
                )
                raise self.fault(cell, f"may be {first} first, and no other date settles it. {remedy} it as 2019-03-25")
        rivals = [cell for cell, own in self.open.items() if own[orders[0]] is None]
        is_proof = self.cells.each(lambda cell: cell in self.open and None in self.open[cell].values())
        if self.cells.each(set(rivals).__contains__).sum() > max(_FEW_SLIPS * is_proof.sum(), 1):
            raise self.fault(rivals[0], "has its day, month and year in another order than the rest of its column")
        return orders[0]

    def fault(self, cell: str, cause: str) -> InputError:
        return self.table.fault(self.column, self.cells.first(cell), cause)

    def _note_forms(self, years: dict[str, float | None]) -> None:
        """Say how one cell of each form was read, where that is not plain to see."""
        forms = {
            "has two digits for its year": r"\d\d?[-/. ](\d\d?[-/. ])?\d\d|.*[^\W\d_][- ]\d\d",
            "is a spreadsheet's count of days": r"\d{5}([.,]\d+)?",
        }
        for form, pattern in forms.items():
            if cell := next((cell for cell, year in years.items() if year and re.fullmatch(pattern, cell)), None):
                header = self.table.heading(self.column).text
                self.table.note(f"In {header}, {brief(cell)} {form}, and is read as a date in {int(years[cell] or 0)}.")

    def dates(self, elsewhere: Iterable[str] = ()) -> Dates:
        """`elsewhere` are the orders that other columns from the same source have proved."""
        order = self._order(elsewhere)
        read = {cell: own.get(order, own.get("")) for cell, own in self.readings.items()}
        self._note_forms(read)
        years = self.cells.each(lambda cell: np.nan if read.get(cell) is None else read[cell], float)
        is_stand_in = (years <= 0) | np.isin(np.floor(years), (*_STAND_INS, 9999))
        is_unread = self.cells.each(read.__contains__) & ~is_stand_in & ~((years >= _YEARS[0]) & (years <= _YEARS[1]))
        years[is_stand_in | is_unread] = np.nan
        is_year = self.cells.each(lambda cell: bool(_YEAR.fullmatch(cell)))
        if not (is_year | np.isnan(years)).all():
            years[is_year & (years % 1 == 0)] += 0.5
            return Dates(years, False, is_stand_in, is_unread)
        return Dates(years, not (years % 1 > 0).any(), is_stand_in, is_unread)


def proved_orders(columns: Iterable[DateColumn]) -> set[str]:
    return {column.orders[0] for column in columns if len(column.orders) == 1}


def years_in(table: Table, column: str) -> Array:
    """NaN for a blank, and for what stands in for one. Any other cell that is no date is refused."""
    dates = DateColumn(table, column).dates()
    table.refuse(column, dates.is_unread, NO_DATE)
    if dates.is_stand_in.any():
        cell, rows = table.text(column)[dates.is_stand_in.argmax()], table.rows[dates.is_stand_in].tolist()
        header = table.heading(column).text
        table.note(f"In {header}, what stands for no date, such as {brief(cell)}, counts as blank: {row_list(rows)}.")
    return dates.years
