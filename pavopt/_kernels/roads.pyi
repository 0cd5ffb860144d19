from typing import Any

from pavopt._core.arrays import Array

class Inputs:
    def __init__(self, sources: list[tuple[float, int, Array | None]]) -> None: ...

class Rules:
    tables: tuple[Any, Any]
    def __init__(self, tables: tuple[Any, Any]) -> None: ...

class Fit:
    points: int
    terms: int
    def __init__(self, points: Inputs, least_squares: Array, scores: Array, crossed: bool) -> None: ...

class Road:
    def __init__(self, flat: object) -> None: ...
    def fit(self, rules: Rules, means: Inputs, decisions: Array, is_new: Array, fit: Fit, out: Array) -> float: ...
    def wear(
        self,
        rules: Rules,
        means: Inputs,
        decisions: Array,
        draw: Inputs,
        samples: slice,
        fit: Fit | None,
        coefficients: Array | None,
        out: Array,
    ) -> float: ...
