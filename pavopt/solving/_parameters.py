"""How the best total cost depends on each number that went into it."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pavopt._core.document import leaves, with_values
from pavopt._core.errors import InputError
from pavopt.lifecycle import Costs, LifeCycle
from pavopt.solving._checking import Goal
from pavopt.uncertainty import Distribution
from pavopt.uncertainty.prices import Uncertain
from pavopt.uncertainty.quantities import ChosenMean, Quantity

_STEP, _DRAWN_STEP = 1e-3, 2e-2  # of a value. The second is for claims that are drawn by lot.


class Parameter(NamedTuple):
    """A number by its path. `changes` gives the problem's arguments that differ when it has another value."""

    path: str
    value: float
    changes: Callable[[float], dict[str, Any]]


def _input_parameters(life: LifeCycle, path: str, value: Quantity) -> Iterator[Parameter]:
    def parameter(name: str, number: float, make: Callable[[float], Quantity]) -> Parameter:
        return Parameter(name, number, lambda moved: {"life": life.with_input(path, make(moved))})

    if isinstance(value, ChosenMean):
        key = "std" if value.cv is None else "cv"
        yield parameter(f"{path}.{key}", getattr(value, key), lambda x: dataclasses.replace(value, **{key: x}))  # type: ignore[arg-type]
    elif isinstance(value, Distribution) and value.mean:
        cv = value.std / abs(value.mean)
        yield parameter(f"{path}.mean", value.mean, lambda mean: value.with_moments(mean, cv * abs(mean)))
        yield parameter(f"{path}.cv", cv, lambda moved: value.with_moments(value.mean, moved * abs(value.mean)))
    elif isinstance(value, Distribution):
        yield parameter(f"{path}_std", value.std, partial(value.with_moments, 0))
    elif isinstance(value, int | float):
        yield parameter(path, value, float)


def parameters_of(life: LifeCycle, goal: Goal) -> Iterator[Parameter]:
    """Those of a life cycle that a script built: its inputs, its costs and its goal."""

    costs = {"costs": dataclasses.asdict(life.costs)}

    def cost(path: str, value: float, moved: Any) -> dict[str, Any]:
        if isinstance(value, Uncertain):
            moved = value.distribution.with_moments(moved, value.distribution.std * abs(moved / value))
        return {"life": dataclasses.replace(life, costs=Costs(**with_values(costs, {path: moved})["costs"]))}

    def limit(key: str, moved: float) -> dict[str, Any]:
        return {key: moved}

    for path, spec in life.inputs.items():
        yield from _input_parameters(life, path, spec.value)
    for path, value in leaves(costs):
        if not isinstance(value, str):
            yield Parameter(path, value, partial(cost, path, value))
    for key in sorted(goal.keys() & {"reliability", "budget"}):
        yield Parameter(f"goal.{key}", goal[key], partial(limit, key))


def cost_slopes(
    parameters: Iterable[Parameter], cost: Callable[..., float], total: float, *, is_drawn: bool
) -> list[dict[str, Any]]:
    """The derivative of `cost` by each parameter, largest effect first. `cost` takes a parameter's changes."""
    centre, rows = cost(), []
    for path, value, changes in (one for one in parameters if one.value):
        step = (_DRAWN_STEP if is_drawn else _STEP) * (
            1 - value if path in ("goal.reliability", "goal.percentile") else value
        )
        ends = [(value, centre)]
        for moved in (value - step, value + step):
            with suppress(InputError):  # at the edge of its range, one side must do
                ends.append((moved, cost(**changes(moved))))
        if len(ends) > 1:
            (x0, y0), (x1, y1) = ends[-2:]
            slope = (y1 - y0) / (x1 - x0)
            rows.append(
                {"path": path, "value": value, "derivative": slope, "elasticity": slope * value / (total or np.nan)}
            )
    return sorted(rows, key=lambda row: -abs(np.nan_to_num(row["derivative"] * row["value"])))
