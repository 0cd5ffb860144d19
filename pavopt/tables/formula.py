"""Arithmetic and tests on a table's columns. The text is parsed and walked, and never run as Python."""

import ast
import functools
import itertools
import operator
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, plural
from pavopt._core.numbers import key_of
from pavopt._core.units import unit_object
from pavopt.tables._syntax import ALLOWED, Leaf, parse
from pavopt.tables._table import Table
from pavopt.tables.amounts import Amount
from pavopt.tables.cells import Cells
from pavopt.tables.dates import years_in

YEAR = "year"  # the variable for the year of a work
_LARGEST = 1e18
_EXACT = 2**53  # whole numbers beyond this, such as long IDs, are compared as text
_COMPARISONS: dict[type, tuple[str, Any]] = {
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
}
_EXTREMES = {"min": np.fmin, "max": np.fmax}


class Header(NamedTuple):
    """A column. It is read as text or as numbers, as its use shows."""

    text: str


class Formula:
    """`what` names it in messages. Afterwards, `used` has the headers that it read.

    What it converted goes into the table's notes. Comparisons that may be slips go there too, and into `doubts`.

    `variables` give more names, in any letter case, whose arrays (any, rows) are worked out if they are used. `pooled`
    is applied to each column of numbers, except in a comparison with the variable `year`: there each row has its own
    date. `beside_year` then has those columns' headers.
    """

    def __init__(
        self,
        text: str,
        table: Table,
        what: str,
        variables: Mapping[str, Callable[[], Array]] | None = None,
        pooled: Callable[[Array], Array] | None = None,
    ) -> None:
        self.text, self.table, self.what = text, table, what
        self.variables, self.pooled = variables or {}, pooled
        self.used: list[str] = []
        self.doubts: list[str] = []
        self.leaves: dict[str, Leaf] = {}
        self.remarks: list[str] = []
        self.uses_year = False
        self.beside_year: list[str] = []

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.what}: the formula {brief(self.text, 80)} {cause}{'.' * (cause[-1] not in '.?')}")

    def note(self, remarks: list[str]) -> None:
        for remark in remarks:
            self.table.note(f"In {self.what}, {remark}.")

    def _evaluate(self, then: Any = lambda value: value) -> Any:
        try:
            root, self.leaves = parse(self.text, [one.name for one in self.table.headings])
            with np.errstate(all="ignore"):
                found = then(self._walk(root))
        except RecursionError:
            raise self.fault("has too many terms nested in one another") from None
        except InputError as error:
            raise self.fault(str(error)) from None
        self.note([*self.remarks, *self.doubts])
        return found

    def _variable(self, word: str) -> str | None:
        """The one that it means. Where a formula has both pci and PCI, the one that is spelt as a header is that."""
        name = next((name for name in self.variables if key_of(name) == key_of(word)), None)
        if name is None or word not in self.table:
            return name
        header = self.table.heading(word).text
        if word == header != name and Leaf("header", name) in self.leaves.values():
            return None
        if name == YEAR and (word == header or word != YEAR):  # an inventory's column of years keeps its meaning
            self.remarks.append(f"{word} is the inventory's column, and not the year of the work")
            return None
        if word == header:
            self.remarks.append(f"{word} is the forecast, and not the inventory's column")
        return name

    def _leaf(self, leaf: Leaf) -> Any:
        if leaf.kind == "text":
            return leaf.value
        if leaf.kind == "number":
            return _sized(Amount(np.full(len(self.table), float(leaf.value)), is_constant=True))
        if name := self._variable(leaf.value):
            return Amount(self.variables[name]())
        try:
            self.used.append(header := self.table.heading(leaf.value).text)
        except InputError as error:
            others = f" The forecast has: {', '.join(self.variables)}" if self.variables else ""
            raise InputError(f"cannot be used: {error}{others}") from None
        return Header(header)

    def _walk(self, node: ast.expr) -> Any:
        """Text, a `Header`, an `Amount`, or an array of truths."""
        match node:
            case ast.Name(id=name) if name in self.leaves:
                return self._leaf(self.leaves[name])
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~_truth(self._walk(operand))
            case ast.UnaryOp(op=sign, operand=operand):
                amount = self._amount(self._walk(operand))
                return amount._replace(numbers=-amount.numbers) if isinstance(sign, ast.USub) else amount
            case ast.BinOp(left=left, op=sign, right=right):
                return _sized(self._arithmetic(sign, self._amount(self._walk(left)), self._amount(self._walk(right))))
            case ast.BoolOp(op=sign, values=values):
                join = np.logical_and if isinstance(sign, ast.And) else np.logical_or
                return functools.reduce(join, [_truth(self._walk(value)) for value in values])
            case ast.Compare(left=left, ops=signs, comparators=rest):
                pairs = zip(signs, itertools.pairwise([left, *rest]), strict=True)
                return functools.reduce(np.logical_and, [self._compare_rows(type(sign), *pair) for sign, pair in pairs])
            case ast.Call(func=ast.Name(id=name), args=[first, *others], keywords=[]) if name in _EXTREMES:
                found = self._amount(self._walk(first))
                for other in others:
                    found, numbers = found.beside(self._amount(self._walk(other)), self.remarks)
                    found = found._replace(numbers=_EXTREMES[name](found.numbers, numbers))
                return found
            case ast.Call(func=ast.Name(id="year"), args=arguments):
                return self._year([self._walk(argument) for argument in arguments])
        raise InputError(f"has {brief(self._written(node))}, which is not allowed. {ALLOWED}")

    def _year(self, arguments: list[Any]) -> Amount:
        if len(arguments) != 1 or not isinstance(arguments[0], Header):
            raise InputError("needs one header in year(), as in year(`Last paved`)")
        try:
            return Amount(years_in(self.table, arguments[0].text))
        except InputError as error:
            raise InputError(f"needs dates: {error}") from None

    def _written(self, node: ast.expr) -> str:
        words = ast.unparse(node).replace("(", " ( ").replace(")", " ) ").replace(",", " ,").replace("-", "- ").split()
        shown = {name: repr(leaf.value) if leaf.kind == "text" else leaf.value for name, leaf in self.leaves.items()}
        text = " ".join(shown.get(word, word) for word in words)
        return text.replace(" ( ", "(").replace("( ", "(").replace(" )", ")").replace(" ,", ",")

    def _arithmetic(self, sign: ast.operator, a: Amount, b: Amount) -> Amount:
        match sign:
            case ast.Mult():
                return a.times(b)
            case ast.Div():
                return a.over(b, self.remarks)
            case ast.Pow():
                return a.power(b)
        a, numbers = a.beside(b, self.remarks)
        return a._replace(numbers=a.numbers + numbers if isinstance(sign, ast.Add) else a.numbers - numbers)

    def _amount(self, value: Any) -> Amount:
        if isinstance(value, str):
            raise InputError(f"uses the text {brief(value)} as a number. A header goes in `backticks`, not in quotes")
        if not isinstance(value, Header):
            return value if isinstance(value, Amount) else Amount(value.astype(float))
        try:
            if not self.table.is_numeric(value.text):  # then the formula is at fault, and not a few cells
                self.table.numbers_among_remarks(value.text)
            numbers = self.table.numbers(value.text)
        except InputError as error:
            raise InputError(f"needs numbers: {error} To compare text, put it in quotes") from None
        multiple, heading = self.table.without_multiple(value.text)
        unit = self.table.unit(value.text) if multiple == 1 else heading.unit
        if unit and not heading.unit:
            self.remarks.append(f"every cell of {value.text} is taken in {unit}, as its first is")
        numbers = self.pooled(numbers) if self.pooled else numbers
        return Amount(numbers, unit_object(unit or heading.with_trailing_unit().unit), multiple=multiple)

    def _side(self, node: ast.expr) -> Any:
        leaf = self.leaves.get(getattr(node, "id", ""))
        is_long = leaf and leaf.kind == "number" and leaf.value.isdecimal() and int(leaf.value) > _EXACT
        return leaf.value if leaf and is_long else self._walk(node)

    def _compare_rows(self, sign: type, left: ast.expr, right: ast.expr) -> Array:
        """A project must not be paved before one block's water main because the mean of their years has passed."""
        leaves = (self.leaves.get(getattr(node, "id", "")) for side in (left, right) for node in ast.walk(side))
        if not any(leaf and leaf.kind == "header" and self._variable(leaf.value) == YEAR for leaf in leaves):
            return self._compare(sign, left, right)
        pooled, read_before = self.pooled, len(self.used)
        self.pooled, self.uses_year = None, True
        holds = self._compare(sign, left, right)
        self.pooled = pooled
        self.beside_year += self.used[read_before:]
        return holds

    def _compare(self, sign: type, left: ast.expr, right: ast.expr) -> Array:
        """With a blank, it is false."""
        (symbol, compare), is_equality = _COMPARISONS[sign], sign in (ast.Eq, ast.NotEq)
        sides = [(self._side if is_equality else self._walk)(node) for node in (left, right)]
        if all(isinstance(side, str) for side in sides):
            raise InputError("compares two texts. A header goes in `backticks`, not in quotes")
        written = f"{self._written(left)} {symbol} {self._written(right)}"
        if is_equality and all(isinstance(side, str | Header) for side in sides) and any(map(self._is_text, sides)):
            a, b = map(self._texts, sides)
            is_known = (a != "") & (b != "")
            self._doubt_case(written, a if isinstance(sides[0], Header) else b, a, b)
        else:
            first, b = self._amount(sides[0]).beside(self._amount(sides[1]), self.remarks)
            a, is_known = first.numbers, ~np.isnan(first.numbers + b)
        holds = compare(a, b) & is_known
        if holds.ndim == 1 and not holds.any():
            self.doubts.append(f"{written} holds for no row")
        elif sign is ast.NotEq and a.dtype.kind == "U" and not (a == b).any():
            self.doubts.append(f"{written} leaves out no row")
        return holds

    def _texts(self, side: str | Header) -> Array:
        """An ö is the same letter, whether it was saved as one character or as two."""
        cells = self.table.labels(side.text) if isinstance(side, Header) else Cells.of([side])
        return np.array(cells.respelt(unicodedata.normalize("NFC", one) for one in cells.spellings).text())

    def _is_text(self, side: str | Header) -> bool:
        return isinstance(side, str) or not self.table.is_numeric(side.text)

    def _doubt_case(self, written: str, cells: Array, a: Array, b: Array) -> None:
        def folded(texts: Array) -> Array:
            return np.strings.lower(np.strings.strip(texts))

        if (near := (a != b) & (folded(a) == folded(b))).any():
            spellings = ", ".join(map(brief, list(dict.fromkeys(cells[near].tolist()))[:5]))
            count = int(near.sum())
            self.doubts.append(
                f"{written} takes {spellings} as another text, in {count:,} {plural('row', count)}, though only its "
                "case or its spaces differ"
            )

    def test(self) -> Array:
        """Whether each row passes."""
        return self._evaluate(_truth)

    def numbers(self) -> Array:
        """NaN where a cell was blank, or a divisor 0."""
        return self._evaluate(lambda value: self._amount(value).in_full(self.remarks)).numbers

    def result(self) -> str | Header | Amount | Array:
        """Text, one column as it stands, numbers with their unit, or whether each row passes."""
        return self._evaluate()


def _sized(amount: Amount) -> Amount:
    if (abs(amount.numbers) > _LARGEST).any():
        raise InputError(f"gives a number that is too large, over {_LARGEST:g}")
    return amount


def _truth(value: Any) -> Array:
    if getattr(value, "dtype", None) != np.bool_:
        raise InputError("needs a comparison, such as AADT > 500")
    return value
