"""Limit states that a user writes as functions."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pavopt._arrays import Array
from pavopt._errors import InputError
from pavopt.reliability.states import LimitStates
from pavopt.uncertainty import RandomVector

LimitState = Callable[..., Any] | Sequence[Callable[..., Any]]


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
        self.shape = np.broadcast_shapes(*(values.shape for values in given.values()))
        self.parameters = {name: np.broadcast_to(values, self.shape).reshape(-1, 1) for name, values in given.items()}
        self.cases, self.modes, self.evaluations = math.prod(self.shape), len(self.functions), 0
        if not self.cases:
            raise InputError("The parameters are empty, so there is nothing to solve.")

    def shared(self, u: Array) -> Array:
        return self.each(u[:, None], np.arange(self.cases))

    def each(self, u: Array, cases: Array) -> Array:
        x, shape = self.vector.from_normal(u), (len(cases), u.shape[-1])
        x.flags.writeable = self.modes == 1  # one mode must not change what the next one sees
        # Without a batch, g gets plain rows.
        arguments = dict(zip(self.vector.names, x if self.parameters else x.reshape(len(x), -1), strict=True))
        arguments |= {name: values[cases] for name, values in self.parameters.items()}
        out = np.empty((self.modes, *shape))
        for margins, function in zip(out, self.functions, strict=True):
            with np.errstate(all="ignore"):
                values = np.asarray(function(**arguments))
            if values.dtype.kind not in "fiu":
                raise InputError(f"The limit state must return real margins, not values of type {values.dtype}.")
            if values.shape == (margins.size,):
                values = values.reshape(shape)
            elif values.ndim != 2 or not self.parameters:
                raise InputError(
                    f"The limit state must return one margin for each point, but its result has shape {values.shape}."
                )
            margins[:] = values
        self.evaluations += math.prod(shape)
        return out

    def shaped(self, values: Array) -> Any:
        """Values by case, as a number or in the batch's shape."""
        return values.reshape(self.shape) if self.shape else values.item()

    def named(self, values: Array) -> dict[str, Any]:
        """Values (cases, variables), by variable."""
        return {name: self.shaped(column) for name, column in zip(self.vector.names, values.T, strict=True)}

    def place(self, case: int) -> str:
        settings = ", ".join(f"{name} = {values[case, 0]}" for name, values in self.parameters.items())
        return f" (at {settings})" if settings else ""
