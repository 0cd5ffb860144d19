from pavopt._core.arrays import Array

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
