import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats
from scipy.stats import norm

from pavopt import InputError
from pavopt._kernels import reliability as kernel
from pavopt.reliability import ConvergenceError, _points, importance_sampling, monte_carlo
from pavopt.uncertainty import RandomVector, normal

X = RandomVector({"a": normal(0, 1), "b": normal(0, 1)})
SCHEMES = ["crude", "antithetic", "latin-hypercube", "systematic", "sobol", "importance"]


def simulate(scheme, g, *arguments, **options):
    if scheme == "importance":
        return importance_sampling(g, X, *arguments, **options)
    return monte_carlo(g, X, *arguments, sampling=scheme, **options)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_intervals_cover_the_truth(scheme):
    """Likely and rare failures, in one variable, where strata are nearly exact, and in two."""
    beta, slant = np.array([[-1.0], [0.3], [1.5], [2.9]]), np.array([0, 0.7])
    parameters, truth = {"beta": beta, "slant": slant}, stats.norm.sf(beta)

    def g(a, b, beta, slant):
        return beta - a * np.cos(slant) - b * np.sin(slant)

    runs = [simulate(scheme, g, 2048, seed, parameters=parameters) for seed in range(100)]
    covered = np.mean([(run.low <= truth) & (truth <= run.high) for run in runs], axis=0)
    assert covered.min() >= 0.88  # three standard errors below 95%
    assert covered.mean() >= 0.93
    assert np.mean([run.pf for run in runs], axis=0) == approx(np.tile(truth, 2), abs=4 * (0.25 / 204_800) ** 0.5)


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_variance_reduction_shortens_the_interval(scheme):
    crude, better = (simulate(name, lambda a, b: 0.3 - a - 0.2 * b, 2**16, 1) for name in ("crude", scheme))
    assert better.high - better.low < 0.9 * (crude.high - crude.low)


@pytest.mark.parametrize("scheme", SCHEMES[:-1])
def test_no_failure_seen_is_an_upper_bound(scheme):
    found = simulate(scheme, lambda a, b: 9 - a, 10_000, 1)
    assert (found.pf, found.low, found.high) == (0, 0, approx(1 - 0.025**1e-4))


@pytest.mark.parametrize("scheme", ["crude", "sobol", "importance"])
def test_a_run_stops_at_its_precision(scheme):
    found = simulate(scheme, lambda a, b: 3 - a - b, 10**9, 1, precision=0.02)
    assert found.samples < 2e6
    assert found.high - found.low <= 0.04 * found.pf
    assert found.pf == approx(stats.norm.sf(3 / 2**0.5), rel=0.04)


def test_a_precision_out_of_reach_is_an_error_with_the_estimate():
    with pytest.raises(ConvergenceError, match="precision") as caught:
        monte_carlo(lambda a, b: 2 - a, X, 1000, 1, precision=0.01)
    assert caught.value.partial.samples == 1000


def test_nan_is_neither_safe_nor_failed():
    with pytest.warns(RuntimeWarning, match="left out"):
        found = monte_carlo(lambda a, b: np.where(b > 2.5, np.nan, -1 - a), X, 2**20, 1, sampling="sobol")
    assert found.excluded == approx(stats.norm.sf(2.5), rel=0.01)
    assert found.pf == approx(stats.norm.cdf(1), abs=2e-4)
    with pytest.raises(ConvergenceError, match="lognormal"):
        monte_carlo(lambda a, b: np.log(a + 1.5), X, 10_000, 1)


def test_importance_sampling_finds_every_design_point():
    product = integrate.quad(special.k0, 9, np.inf)[0] / np.pi  # the density of a product of normals is K0/π
    assert importance_sampling(lambda a, b: 9 - a * b, X, seed=1).pf == approx(product, rel=0.03)
    square = 1 - (1 - 2 * stats.norm.sf(5)) ** 2
    assert importance_sampling(lambda a, b: 5 - np.maximum(abs(a), abs(b)), X, seed=1).pf == approx(square, rel=0.03)


def test_memory_does_not_grow_with_the_samples():
    tracemalloc.start()
    monte_carlo(lambda a, b: 2 - a - b, X, 5_000_000, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_normal_draws_are_normal_and_independent():
    u = _points.SAMPLINGS["crude"](_points.generator(1), 4, 200_001)
    assert min(stats.kstest(row, "norm").pvalue for row in u) > 0.001
    assert np.corrcoef(np.vstack([u, u**2])) == approx(np.eye(8), abs=0.01)


def test_sobol_directions_are_scipy_s_and_the_scramble_keeps_the_net(monkeypatch):
    plain = stats.qmc.Sobol(40, scramble=False).random_base2(12)
    # In Gray-code order, point 2^(k+1) - 1 is direction k alone.
    assert np.array_equal(_points.directions(40)[:, :12].T / 2**30, plain[2 ** np.arange(1, 13) - 1])
    for _ in "own", "SciPy's":
        x, y = stats.norm.cdf(_points.SAMPLINGS["sobol"](_points.generator(1), 2, 256))
        assert (np.histogram2d(x, y, 16, [(0, 1)] * 2)[0] == 1).all()
        monkeypatch.setattr(_points, "directions", lambda dimensions: None)


@pytest.mark.parametrize("g", [lambda a, b: 1.0, lambda a, b: a > b, lambda a, b: a[:3]])
def test_a_limit_state_that_is_not_vectorised_is_refused(g):
    with pytest.raises(InputError, match="limit state must return"):
        monte_carlo(g, X, 100)


@pytest.mark.parametrize(
    ("g", "exact"),
    [
        (lambda a, b: np.maximum(3 - a, 2.5 - b), norm.sf(3) * norm.sf(2.5)),
        (lambda a, b: np.where(a > 4, -1, 6 - a), norm.sf(4)),
        (lambda a, b: np.where(abs(a) > 3.8, -1.0, 1.0), 2 * norm.sf(3.8)),
    ],
)
def test_importance_sampling_at_a_corner_or_a_jump(g, exact):
    found = importance_sampling(g, RandomVector({"a": normal(0, 1), "b": normal(0, 1)}), seed=1)
    assert found.pf == approx(exact, rel=0.06)


def test_a_net_s_normal_scores_are_scipy_s():
    ends, directions = np.array([0, 2**30 - 1]), np.tile(np.arange(12), (2, 1)) * 2 + 7
    cells = np.array([sum(1 << bit for i, bit in enumerate(directions[0]) if k >> i & 1) for k in range(4000)])
    expected = stats.norm.ppf(((ends[:, None] ^ cells) + 0.5) / 2**30)
    assert kernel.normal_net(ends, 1 << directions, 30, 4000) == approx(expected, rel=1e-13)
