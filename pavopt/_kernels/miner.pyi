from pavopt._core.arrays import Array

PADDING: int

def count(
    wear: list[Array],
    sums: list[Array],
    structure: Array,
    edges: Array,
    period_of: Array,
    year: Array,
    traffic: Array,
    unusable: Array,
    most_esals: float,
    width: float,
    first_failure: bool,
    by_mode: bool,
    counts: Array,
) -> None: ...
def fitted(coefficients: Array, scores: Array, crossed: bool, out: Array) -> None: ...
