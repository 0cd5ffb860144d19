"""A test on named numbers, such as "pci >= 62 and age > 5", as steps that a kernel can follow.

The steps work on a stack. A number or a variable is put on it, and every other step takes the last two values and
leaves one. A truth is 0 or 1, so "and" is the lesser of two, and "or" the greater. See `_kernels/formula.h`.
"""

import ast
import itertools
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError, brief, suggest
from pavopt._core.numbers import key_of
from pavopt._kernels import sections as kernel
from pavopt.tables._syntax import parse

_Kind = IntEnum("_Kind", "NUMBER VARIABLE PLUS MINUS TIMES OVER POWER LEAST MOST BELOW AT_MOST EQUAL", start=0)
_Step = tuple[int, float]
_DEEPEST = 32
_ARITHMETIC: dict[type, int] = {
    ast.Add: _Kind.PLUS,
    ast.Sub: _Kind.MINUS,
    ast.Mult: _Kind.TIMES,
    ast.Div: _Kind.OVER,
    ast.Pow: _Kind.POWER,
}
_COMPARISONS: dict[type, int] = {
    ast.Lt: _Kind.BELOW,
    ast.Gt: _Kind.BELOW,
    ast.LtE: _Kind.AT_MOST,
    ast.GtE: _Kind.AT_MOST,
    ast.Eq: _Kind.EQUAL,
    ast.NotEq: _Kind.EQUAL,
}
_EXTREMES = {"min": _Kind.LEAST, "max": _Kind.MOST}
_ALLOWED = "It may have names, numbers, + - * / **, comparisons, and, or, not, min and max"


def _joined(kind: int, parts: Sequence[list[_Step]]) -> list[_Step]:
    return [*parts[0], *(step for part in parts[1:] for step in (*part, (kind, 0.0)))]


def _negated(truth: list[_Step]) -> list[_Step]:
    return _joined(_Kind.EQUAL, [truth, [(_Kind.NUMBER, 0.0)]])


class Requirement:
    """`names` are the variables, in any letter case. `what` names the test in messages.

    Attributes:
        steps: (any, 2): each one's kind, and its number or its variable's place among `names`.
    """

    def __init__(self, text: str, names: Sequence[str], what: str) -> None:
        self.names = list(names)
        try:
            root, self._leaves = parse(text, self.names)
            self.steps = np.array(self._truth(root), dtype=float)
            if np.where(self.steps[:, 0] <= _Kind.VARIABLE, 1, -1).cumsum().max() >= _DEEPEST:
                raise RecursionError
        except RecursionError:
            raise InputError(f"{what}: the formula {brief(text, 80)} has too many terms in one another.") from None
        except InputError as error:
            raise InputError(
                f"{what}: the formula {brief(text, 80)} {error}{'.' * (str(error)[-1] not in '.?')}"
            ) from None

    def _of_kind(self, kind: int) -> Array:
        return np.asarray(self.steps[self.steps[:, 0] == kind, 1])

    @property
    def used(self) -> list[str]:
        return [self.names[place] for place in np.unique(self._of_kind(_Kind.VARIABLE)).astype(int)]

    @property
    def numbers(self) -> Array:
        return self._of_kind(_Kind.NUMBER)

    def steps_on(self, names: Sequence[str]) -> Array:
        """With the variables in another order, which need have only those that are used."""
        steps, is_variable = self.steps.copy(), self.steps[:, 0] == _Kind.VARIABLE
        steps[is_variable, 1] = [names.index(self.names[int(place)]) for place in steps[is_variable, 1]]
        return steps

    def _leaf(self, name: str) -> _Step:
        kind, value = self._leaves[name]
        if kind == "number":
            return _Kind.NUMBER, float(value)
        alike = [place for place, name in enumerate(self.names) if key_of(name) == key_of(value)]
        if kind == "text" or not alike:
            raise InputError(f"has {brief(value)}, which is not known. {suggest(value, self.names)}")
        return _Kind.VARIABLE, self.names.index(value) if value in self.names else alike[0]

    def _number(self, node: ast.expr) -> list[_Step]:
        match node:
            case ast.Name(id=name) if name in self._leaves:
                return [self._leaf(name)]
            case ast.Name(id="year") if "year" in self.names:  # which tables take for a function
                return [(_Kind.VARIABLE, self.names.index("year"))]
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                factor = -1.0 if isinstance(sign, ast.USub) else 1.0
                return _joined(_Kind.TIMES, [self._number(operand), [(_Kind.NUMBER, factor)]])
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
                return _joined(_ARITHMETIC[type(sign)], [self._number(left), self._number(right)])
            case ast.Call(func=ast.Name(id=name), args=[_, *_] as values, keywords=[]) if name in _EXTREMES:
                return _joined(_EXTREMES[name], list(map(self._number, values)))
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                return self._truth(node)
        raise InputError(f"has a term that is not allowed. {_ALLOWED}")

    def _comparisons(self, node: ast.Compare) -> Iterator[list[_Step]]:
        sides = itertools.pairwise(map(self._number, [node.left, *node.comparators]))
        for sign, (left, right) in zip(node.ops, sides, strict=True):
            in_order = [right, left] if isinstance(sign, ast.Gt | ast.GtE) else [left, right]
            holds = _joined(_COMPARISONS[type(sign)], in_order)
            yield _negated(holds) if isinstance(sign, ast.NotEq) else holds

    def _truth(self, node: ast.expr) -> list[_Step]:
        match node:
            case ast.Compare(ops=signs) if all(type(sign) in _COMPARISONS for sign in signs):
                return _joined(_Kind.LEAST, list(self._comparisons(node)))
            case ast.BoolOp(op=sign, values=values):
                return _joined(_Kind.LEAST if isinstance(sign, ast.And) else _Kind.MOST, list(map(self._truth, values)))
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _negated(self._truth(operand))
        raise InputError(f"needs a comparison, such as {self.names[0]} > 50")

    def holds(self, values: Array) -> Array:
        """From the variables' values (names, cases)."""
        cases, lanes = values.shape[1], kernel.LANE_COUNT
        blocks = np.pad(values, [(0, 0), (0, -cases % lanes)]).reshape(len(values), -1, lanes).swapaxes(0, 1)
        truths = np.empty((len(blocks), lanes))
        kernel.worked_out(self.steps, np.ascontiguousarray(blocks, float), truths)
        return np.asarray(truths.ravel()[:cases] > 0)
