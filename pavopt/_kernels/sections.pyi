from pavopt._core.arrays import Array

INSTRUCTION_SET: str

def weighted_readings(
    curve: Array,
    terms: Array,
    starts: Array,
    spans: Array,
    start: Array,
    span: Array,
    scores: Array,
    weights: Array,
    out: Array,
) -> None: ...
def scores_reaching(
    curve: Array, terms: Array, starts: Array, spans: Array, start: Array, span: Array, values: Array
) -> None: ...
def none_and_one(scores: Array, loadings: Array, factors: Array, weights: Array, out: Array) -> None: ...
def passing(limits: Array, loadings: Array, factors: Array, weights: Array) -> Array: ...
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

DRAWN_IN_A_ROUND: tuple[int, int]

def follow_chains(
    section: Array,
    first: Array,
    gain: Array,
    use: Array,
    prices: Array,
    least_fines: Array,
    tiers: Array,
    drawn: Array,
    held: Array,
    best: Array,
    room: Array,
    fines: Array,
    best_rank: Array,
) -> None: ...
