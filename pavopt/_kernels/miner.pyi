from pavopt._core.arrays import Array

def distinct(rows: Array, columns: Array) -> tuple[Array, Array]: ...
def count(
    order: Array,
    wear: list[Array],
    sums: list[Array],
    structure: Array,
    period_of: Array,
    start: Array,
    end: Array,
    segment_of: Array,
    year: Array,
    traffic: Array,
    unusable: Array,
    most_esals: float,
    width: float,
    first_failure: bool,
    by_mode: bool,
    counts: Array,
) -> None: ...
