"""Arithmetic and tests on a table's columns. The text is parsed and walked, and never run as Python."""

import ast
import functools
import itertools
import operator
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief
from pavopt.tables._table import Table

_LONGEST, _DEEPEST, _LARGEST = 2000, 40, 1e18
_ARITHMETIC = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.power}
_ORDER: dict[type, Any] = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
_COMPARISONS = _ORDER | {ast.Eq: operator.eq, ast.NotEq: operator.ne}
_FUNCTIONS = {"min": np.fmin, "max": np.fmax}
_ALLOWED = "It may have headers, numbers, quoted text, + - * / **, comparisons, and, or, not, min and max"


class _Column(NamedTuple):
    """It is read as text or as numbers, as its use shows."""

    header: str


class Formula:
    """`what` names it in messages. Afterwards, `used` has the headers that it read."""

    def __init__(self, text: str, table: Table, what: str) -> None:
        self.text, self.table, self.what = text, table, what
        self.used: list[str] = []
        self.quoted: dict[str, str] = {}  # headers in backticks, by the names that stand for them

    def _fault(self, cause: str) -> InputError:
        return InputError(f"{self.what}: the formula {brief(self.text, 80)} {cause}{'.' * (cause[-1] not in '.?')}")

    def _stand_in(self, found: re.Match[str]) -> str:
        if found[1] is None:
            return found[0]
        self.quoted[name := f"_header_{len(self.quoted)}_"] = found[1]
        return f" {name} "

    def _evaluate(self) -> Any:
        if len(self.text) > _LONGEST:
            raise self._fault(f"is longer than {_LONGEST:,} characters")
        source = re.sub(r"""'[^']*'|"[^"]*"|`([^`]+)`""", self._stand_in, self.text.replace("\n", " "))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Python's own advice on its syntax
                tree = ast.parse(source.strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._fault(
                f"cannot be read. {_ALLOWED}. Write == for equality, and a header with spaces in `backticks`"
            ) from None
        with np.errstate(all="ignore"):
            return self._walk(tree.body, 0)

    def _walk(self, node: ast.expr, depth: int) -> Any:
        if depth > _DEEPEST:
            raise self._fault(f"is nested more than {_DEEPEST} deep")
        walk = functools.partial(self._walk, depth=depth + 1)
        match node:
            case ast.Constant(value=str() as text):
                return text
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return self._sized(np.full(len(self.table), float(min(number, 2 * _LARGEST))))
            case ast.Name(id=name):
                try:
                    self.used.append(header := self.table.heading(self.quoted.get(name, name)).text)
                except InputError as error:
                    raise self._fault(f"cannot be used: {error}") from None
                return _Column(header)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return ~self._truth(walk(operand))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                return self._numbers(walk(operand)) * (-1 if isinstance(sign, ast.USub) else 1)
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
                a, b = self._numbers(walk(left)), self._numbers(walk(right))
                unknown = np.isnan(a + b) | ((b == 0) & isinstance(sign, ast.Div))
                return self._sized(np.where(unknown, np.nan, _ARITHMETIC[type(sign)](a, b)))
            case ast.BoolOp(op=sign, values=values):
                join = np.logical_and if isinstance(sign, ast.And) else np.logical_or
                return join.reduce([self._truth(walk(value)) for value in values])
            case ast.Compare(left=left, ops=signs, comparators=rest) if _COMPARISONS.keys() >= set(map(type, signs)):
                pairs = itertools.pairwise(map(walk, [left, *rest]))
                return np.all([self._compare(type(sign), *pair) for sign, pair in zip(signs, pairs, strict=True)], 0)
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as values, keywords=[]) if name.lower() in _FUNCTIONS:
                return _FUNCTIONS[name.lower()].reduce([self._numbers(walk(value)) for value in values])
        power = ", and a power is written **" * isinstance(getattr(node, "op", None), ast.BitXor)
        raise self._fault(f"has {brief(ast.unparse(node))}, which is not allowed. {_ALLOWED}{power}")

    def _sized(self, numbers: Array) -> Array:
        if (abs(numbers) > _LARGEST).any():
            raise self._fault(f"gives a number that is too large, over {_LARGEST:g}")
        return numbers

    def _numbers(self, value: Any) -> Array:
        if isinstance(value, str):
            raise self._fault(f"uses the text {brief(value)} as a number. A header goes in `backticks`, not in quotes")
        try:
            return self.table.numbers(value.header) if isinstance(value, _Column) else value.astype(float)
        except InputError as error:
            raise self._fault(f"needs numbers: {error} To compare text, put it in quotes") from None

    def _truth(self, value: Any) -> Array:
        if getattr(value, "dtype", None) != np.bool_:
            raise self._fault("needs a comparison, such as AADT > 500")
        return value

    def _compare(self, sign: type, *sides: Any) -> Array:
        """With a blank, it is false."""
        if all(isinstance(side, str) for side in sides):
            raise self._fault("compares two texts. A header goes in `backticks`, not in quotes")
        is_text = [
            isinstance(side, str) or (isinstance(side, _Column) and not self.table.is_numeric(side.header))
            for side in sides
        ]
        if sign not in _ORDER and any(is_text) and all(isinstance(side, str | _Column) for side in sides):
            a, b = (np.array(self.table.text(side.header) if isinstance(side, _Column) else [side]) for side in sides)
            return _COMPARISONS[sign](a, b) & (a != "") & (b != "")
        a, b = map(self._numbers, sides)
        return _COMPARISONS[sign](a, b) & ~np.isnan(a + b)

    def test(self) -> Array:
        """Whether each row passes."""
        return self._truth(self._evaluate())

    def numbers(self) -> Array:
        """NaN where a cell was blank, or a divisor 0."""
        return self._numbers(self._evaluate())

    def values(self) -> list[float | str]:
        """As `Table.values`, with "" for a blank."""
        if isinstance(found := self._evaluate(), str):
            return [found] * len(self.table)
        if isinstance(found, _Column):
            return self.table.values(found.header)
        if found.dtype == np.bool_:
            return np.where(found, "true", "false").tolist()
        return [number if number == number else "" for number in found.tolist()]
