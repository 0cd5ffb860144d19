import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from pavopt import InputError
from pavopt.surrogates import factorial, fit_fragility, fit_surface, latin_hypercube
from pavopt.uncertainty import RandomVector, lognormal, normal

X = RandomVector({"h": normal(6, 0.6), "e": lognormal(4e5, cv=0.2), "idle": normal(0, 1)}, {("h", "e"): -0.4})
TRUE = {"1": 3.0, "h": -0.8, "e": 2e-6, "h^2": 0.05, "h*e": -4e-7}


def polynomial(h, e, **_):
    return 3 - 0.8 * h + 2e-6 * e + 0.05 * h**2 - 4e-7 * h * e


def test_an_exact_polynomial_is_recovered_and_nothing_else():
    runs = factorial(X, 3)
    assert fit_surface(runs, polynomial(**runs)).terms == approx(TRUE, rel=1e-8)


def test_noisy_coefficients_lie_within_their_standard_errors():
    runs = X.sample(3000, seed=1)
    found = fit_surface(runs, polynomial(**runs) + np.random.default_rng(2).normal(0, 0.01, 3000))
    assert found.error_std == approx(0.01, rel=0.05)
    assert all(
        abs(value - TRUE.get(term, 0)) < 4 * found.statistics["std_errors"][term] for term, value in found.terms.items()
    )
    assert found.terms.keys() >= TRUE.keys()
    assert min(map(abs, list(found.statistics["t"].values())[1:])) >= 1


def test_statistics_against_a_direct_calculation():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 2, 12)
    y = 2 * x + rng.normal(0, 0.3, 12)
    found, line = fit_surface({"x": x}, y, 1).statistics, stats.linregress(x, y)
    press = sum((y[i] - np.polyval(np.polyfit(np.delete(x, i), np.delete(y, i), 1), x[i])) ** 2 for i in range(12))
    t = line.slope / line.stderr
    assert [found[key] for key in ("r_squared", "adjusted_r_squared", "press", "f")] == approx(
        [line.rvalue**2, 1 - (1 - line.rvalue**2) * 1.1, press, t**2]
    )
    assert found["t"]["x"] == approx(t)


def test_two_levels_cannot_show_a_square():
    runs = factorial(X, 2, spread=2)
    assert sorted(set(runs["h"])) == approx([4.8, 7.2])
    assert fit_surface(runs, polynomial(**runs)).statistics["aliased"] == ["h^2", "e^2", "idle^2"]
    with pytest.raises(InputError, match="too few"):
        fit_surface({name: x[:5] for name, x in X.sample(5, seed=1).items()}, np.arange(5))


def test_a_latin_hypercube_fills_every_stratum_and_keeps_the_correlation():
    runs = latin_hypercube(X, 400, seed=1)
    assert all(sorted((400 * X.marginals[name].cdf(x)).astype(int)) == list(range(400)) for name, x in runs.items())
    assert np.corrcoef(list(runs.values()))[0, 1:] == approx([-0.4, 0], abs=0.04)


def sections(count, dispersion):
    rng, runs = np.random.default_rng(3), X.sample(count, seed=4)
    log_esals = rng.uniform(10, 16, count)
    return (
        runs,
        np.exp(log_esals),
        8 + 0.7 * runs["h"] + 2e-6 * runs["e"] + dispersion * rng.standard_normal(count) <= log_esals,
    )


def test_a_fragility_recovers_its_coefficients_and_drops_an_idle_one():
    found = fit_fragility(*sections(20_000, 0.6), degree=1)
    errors = np.sqrt(np.diag(found.covariance))
    assert list(found.terms) == ["1", "h", "e"]
    assert (abs(np.r_[*found.terms.values(), found.dispersion] - [8, 0.7, 2e-6, 0.6]) < 3 * errors).all()
    assert found.statistics["mape"] < 3


def test_a_fragility_s_covariance_is_the_inverse_of_the_likelihood_s_curvature():
    runs, esals, failed = sections(1500, 0.6)
    found = fit_fragility({"h": runs["h"]}, esals, failed, degree=1)

    def cost(p):
        return -stats.norm.logcdf(np.where(failed, 1, -1) * (np.log(esals) - p[0] - p[1] * runs["h"]) / p[2]).sum()

    best = optimize.minimize(cost, [8, 0.7, 0.6], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10}).x
    steps = 1e-4 * np.eye(3)
    curvature = [
        [(cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b)) / 4e-8 for a in steps]
        for b in steps
    ]
    assert [*found.terms.values(), found.dispersion] == approx(best, rel=1e-5)
    assert np.array(found.covariance) == approx(np.linalg.inv(curvature), rel=5e-3)


def test_separation_is_named():
    with pytest.raises(InputError, match="perfectly separated"):
        fit_fragility(*sections(300, 0), degree=1)
    runs, esals, failed = sections(300, 0.6)
    with pytest.raises(InputError, match="perfectly separated"):  # one kind of section always fails
        fit_fragility({"thin": (runs["h"] < 5.3) * 1.0}, esals, failed | (runs["h"] < 5.3), degree=1)
    with pytest.raises(InputError, match="1 means failed"):
        fit_fragility(runs, esals, ~failed, degree=1)


def test_separation_is_refused_whatever_the_sample():
    for seed in range(50):
        h, esals = np.random.default_rng(seed).lognormal([[1.7], [13]], [[0.2], [1]], (2, 60))
        with pytest.raises(InputError, match="perfectly separated"):
            fit_fragility({"h": h}, esals, np.log(esals) > 7.5 + h, degree=1)
