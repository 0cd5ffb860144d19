"""Limit states that a user writes as functions."""

import inspect
import math
import re
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pavopt._core.arrays import Array
from pavopt._core.errors import InputError
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

LimitState = Callable[..., Any] | Sequence[Callable[..., Any]]
_ARRAYS = (
    "The limit state gets an array of many points for each variable. Use NumPy's functions: np.log for "
    "math.log, np.minimum for min, np.where for if."
)


def arguments_of(function: Callable[..., Any]) -> tuple[dict[str, bool], bool]:
    """Its named arguments, each with whether it has a default; and whether it takes any others."""
    if type(function) is FunctionType and not vars(function):  # `inspect` takes a tenth of a whole FORM
        code = function.__code__
        names, defaults = code.co_varnames[: code.co_argcount], len(function.__defaults__ or ())
        own = {name: i >= len(names) - defaults for i, name in enumerate(names)}
        if not code.co_kwonlyargcount:
            return own, bool(code.co_flags & inspect.CO_VARKEYWORDS)
    every = inspect.signature(function).parameters.values()
    named = [one for one in every if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    return {one.name: one.default is not one.empty for one in named}, any(one.kind == one.VAR_KEYWORD for one in every)


def _taken_by(function: Callable[..., Any], offered: Sequence[str]) -> list[str]:
    """The names that a function takes. It may leave some out, but not need one that there is not."""
    try:
        own, takes_all = arguments_of(function)
    except (TypeError, ValueError):
        return list(offered)
    unused = [name for name in offered if name not in own]
    for name, has_default in own.items():
        # An argument with a default may be left alone, unless it looks meant for one that goes unused.
        if name not in offered and (not has_default or name.lower() in map(str.lower, unused)):
            raise InputError(
                f"The limit state takes {name}, which is no variable or parameter. It has: {', '.join(offered[:30])}."
            )
    if not (taken := [name for name in offered if takes_all or name in own]):
        raise InputError(f"The limit state must take its variables by name: {', '.join(offered[:30])}.")
    return taken


@np.errstate(all="ignore")
def _call(function: Callable[..., Any], arguments: Mapping[str, Array]) -> Array:
    try:
        return np.asarray(function(**arguments))
    except (TypeError, ValueError) as error:
        if not re.search("converted to Python scalars|truth value of an array", str(error)):
            raise
        raise InputError(f"{_ARRAYS} ({error})") from error


class Functions(LimitStates):
    """A user's functions, with a case for each combination of their parameters."""

    def __init__(self, g: LimitState, vector: RandomVector, parameters: Mapping[str, ArrayLike] | None) -> None:
        if not isinstance(vector, RandomVector) or not len(vector):
            raise InputError("The variables must be a RandomVector with at least one of them.")
        self.functions, self.vector = [g] if callable(g) else list(g), vector
        if not self.functions:
            raise InputError("A series system needs at least one limit state.")
        given = {name: np.asarray(values) for name, values in (parameters or {}).items()}
        if both := given.keys() & set(vector.names):
            raise InputError(f"{min(both)} is both a variable and a parameter.")
        self.taken = [_taken_by(function, [*vector.names, *given]) for function in self.functions]
        self.shape = self._shape_of(given)
        self._is_batch = bool(self.shape or given)
        self.parameters = {name: np.broadcast_to(values, self.shape).reshape(-1, 1) for name, values in given.items()}
        self.cases, self.modes, self.evaluations = math.prod(self.shape), len(self.functions), 0
        if not self.cases:
            raise InputError("The parameters are empty, so there is nothing to solve.")

    def _shape_of(self, given: Mapping[str, Array]) -> tuple[int, ...]:
        if idle := [name for name in given if not any(name in names for names in self.taken)]:
            raise InputError(f"No limit state takes the parameter {idle[0]}.")
        return np.broadcast_shapes(*(values.shape for values in given.values())) if given else ()

    def _arguments(self, x: Array, cases: Array) -> dict[str, Array]:
        values = x if self._is_batch else x.reshape(len(x), -1)  # without a batch, g gets plain rows
        arguments = dict(zip(self.vector.names, values, strict=True))
        return arguments | {name: values[cases] for name, values in self.parameters.items()}

    def shared(self, u: Array) -> Array:
        return self.each(u[:, None], np.arange(self.cases))

    def each(self, u: Array, cases: Array) -> Array:
        x, shape = self.vector.from_normal(u), (len(cases), u.shape[-1])
        if self.modes > 1:  # one mode must not change what the next one sees
            x.flags.writeable = False
        arguments = self._arguments(x, cases)
        out, size = np.empty((self.modes, *shape)), shape[0] * shape[1]
        for mode, taken in enumerate(self.taken):
            own = arguments if len(taken) == len(arguments) else {name: arguments[name] for name in taken}
            values = _call(self.functions[mode], own)
            if values.dtype.kind not in "fiu":
                raise InputError(f"The limit state must return real margins, not values of type {values.dtype}.")
            if values.shape == (size,):
                values = values.reshape(shape)
            elif values.ndim != 2 or not self._is_batch:
                raise InputError(
                    f"The limit state must return one margin for each point, but its result has shape {values.shape}. "
                    + _ARRAYS
                )
            out[mode] = values
        self.evaluations += size
        return out

    def shaped(self, values: Array) -> Any:
        """Values by case, as a number or in the batch's shape."""
        return values.reshape(self.shape) if self.shape else values.item()

    def named(self, values: Array) -> dict[str, Any]:
        """Values (cases, variables), by variable."""
        columns = values.T.reshape(-1, *self.shape) if self.shape else values[0].tolist()
        return dict(zip(self.vector.names, columns, strict=True))

    def place(self, case: int) -> str:
        settings = ", ".join(f"{name} = {values[case, 0]}" for name, values in self.parameters.items())
        return f" (at {settings})" if settings else ""
