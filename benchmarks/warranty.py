"""Contracts by section, in OpenPave's unit; and the paper's long-term plans, beside the same sums in NumPy."""

import json
import os
from typing import Any

import numpy as np
from peers import ROOT, best_times, layered_peer, options, python, unit_of
from scipy.special import log_ndtr

import pavopt

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
WEIGHTS /= WEIGHTS.sum()
# Each of the four variables at its five points in turn, as multiples of the means.
POINTS = 1 + np.kron(np.diag([0.1, 0.15, 0.1, 0.1]), NODES)


def log_capacity(number: np.ndarray, modulus: np.ndarray | float) -> np.ndarray:
    shape = 0.4 + 1094 / (number + 1) ** 5.19
    return 9.36 * np.log(number + 1) + np.log(2 / 2.7) / shape + 2.32 * np.log(modulus) - 8.27 * np.log(10)


def hazard(capacity: np.ndarray, years: np.ndarray) -> np.ndarray:
    """−ln R by four moments, from capacities (..., 20) after `years` (...) of traffic."""
    growth = 0.08 * POINTS[3]
    g = capacity - np.log(109_261 * POINTS[2] * ((1 + growth) ** years[..., None] - 1) / growth)
    g = g.reshape(*years.shape, 4, 5)
    means = g @ WEIGHTS
    centred = g - means[..., None]
    squares = centred * centred
    own, third, fourth = squares @ WEIGHTS, (squares * centred) @ WEIGHTS, (squares * squares) @ WEIGHTS
    variance = own.sum(-1)
    beta, skew = (means.sum(-1) - 3 * g[..., 0, 2]) / np.sqrt(variance), third.sum(-1) / variance**1.5
    kurtosis = 3 + (fourth - 3 * own**2).sum(-1) / variance**2
    beta = np.minimum(beta, 12)  # short of the parabola's fold
    return -log_ndtr(
        (3 * (kurtosis - 1) * beta + skew * (beta**2 - 1)) / np.sqrt((9 * kurtosis - 5 * skew**2 - 9) * (kurtosis - 1))
    )


def plain_total(number: np.ndarray, added: np.ndarray, years: np.ndarray, rate: float, *, yearly: bool) -> np.ndarray:
    """With `yearly`, the sum over years as the paper writes it; without, its short form for no discounting."""
    starts = np.column_stack([np.zeros(len(years)), years])
    lengths, numbers = np.diff(starts, append=20), [number]
    for period in range(2):
        used = 109_261 * (1.08 ** lengths[:, period] - 1) / 0.08
        left = np.maximum(0, 1 - used / np.exp(log_capacity(numbers[-1], 7000)))
        numbers.append(numbers[-1] * (1 - 0.7 * np.exp(-((left + 0.85) ** 2))) + added[:, period])
    capacity = log_capacity(np.column_stack(numbers)[..., None] * POINTS[0], 7000 * POINTS[1])
    whole = hazard(capacity, lengths)
    claims = whole.sum(1)
    if yearly:
        t, rows = np.arange(1, 21), np.arange(len(years))[:, None]
        period = (years[:, None] < t[:, None]).sum(2)
        total = (whole.cumsum(1) - whole)[rows, period] + hazard(capacity[rows, period], t - starts[rows, period])
        claims = np.diff(total, prepend=0) @ (1 + rate) ** -t
    return 20 * (25_000 * (number + (added / (1 + rate) ** years).sum(1)) + 50_000 * claims)


def compare(rate: float, *, yearly: bool) -> None:
    problem = pavopt.load(ROOT / "studies/damnjanovic/long_term.toml", {"costs.discount_rate": rate}).problem(2)
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (10_000, problem.n_var))
    plans = np.array([list(problem.decode(x).chosen.values()) for x in X])

    def plain() -> np.ndarray:
        return plain_total(plans[:, 0], plans[:, 1:3], plans[:, 3:], rate, yearly=yearly)

    slow, fast = best_times(plain, lambda: problem.evaluate(X))
    gap = abs(problem.evaluate(X)[0][:, 0] / plain() - 1)
    print(
        f"Discount rate {rate:.0%}, NumPy summing {'by year' if yearly else 'by period'}: "
        f"{100 * fast:.1f} µs a plan against "
        f"{100 * slow:.1f} µs, {slow / fast:.1f} times as fast; the median difference is {np.median(gap):.0e}"
    )


def clauses(sections: int, **terms: object) -> dict[str, Any]:
    """Three typed clauses over ten years."""
    laws = {
        "iri": (110, [0, 20, 60], [50, 130, 450], 0.2),
        "rutting": (0.25, [0, 4, 60], [0, 0.1, 0.9], 0.25),
        "cracking": (15, [0, 6, 30], [0, 1, 55], 0.3),
    }
    ratings = {
        name: {"limit": limit, "curve": {"age": ages, "rating": values}, "log_std": spread}
        for name, (limit, ages, values, spread) in laws.items()
    }
    return {
        "units": "us",
        "years": 10,
        "condition": {"ratings": ratings, "correlation": 0.3},
        "warranty": {"kind": "short-term", "sections": sections} | terms,
        "costs": {"quantity": 20, "discount_rate": 0.04, "failure": {"iri": 4e4, "rutting": 9e4, "cracking": 2.5e4}},
    }


CAUTIOUS = {
    "years": 10,
    "overlay": {"count": 0},
    "pavement.layers.asphalt.thickness.mean": {"min": 100, "max": 300},
    "pavement.layers.asphalt.unit_cost": 900,
    "warranty": {"kind": "short-term", "sections": 200},
    "costs.failure": {"fatigue": 150_000, "rutting": 90_000},
    "goal": {"kind": "min-total-cost", "percentile": 0.95},
}


def contracts() -> None:
    peer, few = layered_peer(__doc__)
    studies = {f"{sections:,} sections, three clauses": (clauses(sections), {}) for sections in (20, 200, 2000)}
    studies["200 that are renewed"] = clauses(200, kind="long-term", repair="renew"), {}
    studies["a layered design for its 95% cost"] = ROOT / "studies/cheapest_overlay.toml", CAUTIOUS
    for name, study in studies.items():
        [seconds], unit = best_times(lambda study=study: pavopt.load(*study).run(), repeats=3), unit_of(peer, few)
        cash = pavopt.load(*study).run().warranty["cash"]
        error = abs(np.array(cash["intervals"]["p99"]) / cash["p99"] - 1).max()
        print(f"{name}: {seconds:.2f} s, {seconds / unit:.2f} U by {peer.name}; the 99% figure is within {error:.1%}")


TEMPLATE = """
import json, sys, time, pavopt
def run():
    start = time.perf_counter()
    cash = pavopt.load("pavopt/cli/templates/contract.toml", {"years": int(sys.argv[1])}).run().warranty["cash"]
    return time.perf_counter() - start, max(abs(end / cash["p99"] - 1) for end in cash["intervals"]["p99"])
print(json.dumps(min(run() for _ in range(3))))
"""


def template() -> None:
    """Each build's own `pavopt new contract`, over longer and longer covers."""
    released = options.parse_args().released
    for years in (5, 15, 30, 60):
        seconds, error = json.loads(python("-c", TEMPLATE, str(years)))
        line = f"The template over {years} years: {seconds:.2f} s, with the 99% figure within {error:.1%}"
        if released and years <= 30:
            theirs, error = json.loads(python("-c", TEMPLATE, str(years), build=released))
            line += f"; {theirs / seconds:.1f} times as fast as the other build, whose is within {error:.1%}"
        print(line, flush=True)


if __name__ == "__main__":
    os.environ["PAVOPT_NUM_THREADS"] = "1"
    template()
    contracts()
    compare(0.05, yearly=True)
    compare(0.0, yearly=True)
    compare(0.0, yearly=False)
