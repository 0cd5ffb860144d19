from typing import Any

from pavopt._core.arrays import Array

INSTRUCTION_SET: str

LARGEST_GRID: int
LANE_COUNT: int
POOL_SIZE: int

def follow_cells(
    curve: Array,
    terms: Array,
    gains: Array,
    starts: Array,
    years: Array,
    pace: Array,
    seals: Array,
    start: Array,
    span: Array,
    out: Array,
    scores: Array | None = None,
    weights: Array | None = None,
) -> None: ...
def shares_on_grid(ratings: Array, chances: Array, grid: Array, out: Array) -> None: ...
def mixture(shares: Array, own: Array, tables: Array, table: Array, out: Array) -> None: ...
def to_normal_scores(chances: Array) -> None: ...
def mixture_quantiles(
    shares: Array, own: Array, tables: Array, table: Array, levels: Array, wanted: Array, out: Array
) -> None: ...
def drawn_ratings(
    law: Any,
    seed: int,
    starts: Array,
    log_std: Array,
    works: Array,
    dates: Array,
    ratings: Array | None = None,
    counts: Array | None = None,
) -> None: ...
def none_and_one(scores: Array, loadings: Array, factors: Array, weights: Array, out: Array) -> None: ...
def worked_out(steps: Array, variables: Array, out: Array) -> None: ...
def follow_triggers(
    ratings: list[Any],
    menu: Array,
    steps: Array,
    delay: int,
    min_gap: int,
    age: float,
    pool: Array | None,
    seed: int,
    first: int,
    end: int,
    triggers: Array,
    every: Array,
    failed: Array,
    works: Array,
    last: Array,
    sums: Array | None,
    paths: Array | None,
    history: Array | None,
) -> None: ...
def add_claims(
    ratings: list[Any],
    trials: Array,
    limits: Array,
    cover_end: Array,
    is_inspected: Array,
    mends: Array,
    pool: Array,
    own_weight: float,
    renews: bool,
    outlasts: bool,
    has_twins: bool,
    seed: int,
    sections: int,
    first: int,
    end: int,
    counts: Array,
    rejected: Array,
) -> None: ...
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
