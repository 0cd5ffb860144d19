from pavopt._core.arrays import Array

def best_plans(
    mean: Array,
    table: Array,
    allowed: Array,
    slots: Array,
    rows: Array,
    first_section: int,
    first_project: int,
    project: Array,
    scale: Array,
    charges: Array,
    weights: Array,
    best: Array,
    nets: Array | None = None,
) -> None: ...
