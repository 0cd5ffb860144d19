from collections.abc import Sequence
from typing import Any

from pavopt._core.arrays import Array

INSTRUCTION_SET: str

KINDS: tuple[str, ...]

def critical(
    roads: Sequence[Array], tables: Sequence[object], checked: int, tensile: Array, compressive: Array
) -> None: ...
def peaks(roads: Sequence[Array], tables: Sequence[object], above: Array, kind: Array, out: Array) -> None: ...
def basins(roads: Sequence[Array], tables: Sequence[object], out: Array) -> None: ...
def respond(
    roads: Sequence[Array], table: object, half_space: Array, z: Array, layer: Array, decay_depth: Array, out: Array
) -> None: ...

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
