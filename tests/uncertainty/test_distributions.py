import numpy as np
import pytest
from pytest import approx
from scipy import stats

from pavopt import InputError
from pavopt.uncertainty import RandomVector, fit_variability, gumbel, lognormal, normal, triangular, uniform, weibull

SCIPY = {
    normal: stats.norm(5, 2),
    lognormal: stats.lognorm(0.6, scale=3),
    gumbel: stats.gumbel_r(4, 1.5),
    weibull: stats.weibull_min(2.4, scale=7),
}
PAIRS = [(make(twin.mean(), twin.std()), twin) for make, twin in SCIPY.items()]
PAIRS += [
    (uniform(2, 5), stats.uniform(2, 3)),
    (triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    (triangular(1, 1, 5), stats.triang(0, 1, 4)),
]


@pytest.mark.parametrize(("ours", "twin"), PAIRS)
def test_a_distribution_matches_scipy_far_into_both_tails(ours, twin):
    z = np.linspace(-7, 7, 29)
    x = np.where(z < 0, twin.ppf(stats.norm.cdf(z)), twin.isf(stats.norm.sf(z)))
    assert (ours.mean, ours.std) == approx((twin.mean(), twin.std()))
    assert ours.from_normal(z) == approx(x, rel=1e-9)
    assert ours.cdf(x) == approx(twin.cdf(x), abs=1e-10)


@pytest.mark.parametrize("first", [lognormal(2, cv=0.6), uniform(0, 1), weibull(3, cv=0.7), stats.gamma(2)])
@pytest.mark.parametrize("second", [normal(0, 1), lognormal(1, cv=0.5), gumbel(1, 1)])
@pytest.mark.parametrize("rho", [-0.6, 0.7])
def test_nataf_gives_the_physical_correlation(first, second, rho):
    drawn = RandomVector({"a": first, "b": second}, {("a", "b"): rho}).sample(300_000, seed=1)
    assert np.corrcoef(drawn["a"], drawn["b"])[0, 1] == approx(rho, abs=0.006)


@pytest.mark.parametrize(
    ("pairs", "named"),
    [
        ({("a", "b"): -0.7}, "allow -0.500 to 1.000"),  # (1/2 - 1)/(2 - 1), for two lognormals of cv 1
        ({("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.3}, "impossible together"),
        ({("a", "b"): -0.4, ("a", "c"): -0.4, ("b", "c"): -0.4}, "after the Nataf step"),
        ({("a", "b"): 1.2}, "between -1 and 1"),
        ({("a", "b"): 0.2, ("b", "a"): 0.3}, "one value"),
        ({("a", "d"): 0.2}, "'d' is not known"),
    ],
)
def test_impossible_correlations_are_refused(pairs, named):
    with pytest.raises(InputError, match=named):
        RandomVector(dict.fromkeys("abc", lognormal(1, cv=1)), pairs)


@pytest.mark.parametrize(
    "make", [lambda: lognormal(-1, 1), lambda: normal(1), lambda: normal(1, np.nan), lambda: triangular(0, 3, 2)]
)
def test_impossible_distributions_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("make", SCIPY)
def test_measurements_reveal_their_distribution(make):
    found = fit_variability(SCIPY[make].rvs(4000, random_state=1))
    assert found.dist == make.__name__
    assert found.std == approx(SCIPY[make].std(), rel=0.05)
    assert (found.shapiro_francia_p > 0.01) == (found.dagostino_pearson_p > 0.01) == (make is normal)


def test_shapiro_francia_rejects_one_normal_sample_in_twenty():
    samples = np.random.default_rng(0).normal(10, 1, (600, 25))
    assert np.mean([fit_variability(one).shapiro_francia_p < 0.05 for one in samples]) == approx(0.05, abs=0.025)


def test_outliers_are_kept_unless_dropped():
    kept, dropped = (fit_variability([1, 2, 3, 4, 5, 45], drop_outliers=drop) for drop in (False, True))
    assert (kept.mean, kept.outliers, dropped.mean) == (10, [45], 3)
    assert dropped.cv == kept.cv_without_outliers == approx(2.5**0.5 / 3)


@pytest.mark.parametrize(("low", "high"), [(10, 39), (-60, -45), (40, np.inf), (-1, 2)])
def test_truncation_far_in_a_tail(low, high):
    found, expected, z = normal(0, 1).within(low, high), stats.truncnorm(low, high), np.array([-2, 0, 2.0])
    assert found.from_normal(z) == pytest.approx(expected.ppf(stats.norm.cdf(z)), rel=1e-8)
    assert found.cdf(found.from_normal(z)) == pytest.approx(stats.norm.cdf(z), rel=1e-6)
    assert [found.mean, found.std] == pytest.approx(
        [expected.mean(), expected.std()] if low * high > 0 else [0, 1], rel=1e-5
    )


def test_other_families_truncate_in_their_tails_or_say_that_they_cannot():
    exponential = weibull(1, 1)  # which forgets how far it has come
    assert exponential.within(100, np.inf).from_normal(0) == pytest.approx(100 + np.log(2), rel=1e-8)
    for variable, bounds in ((exponential, (1e4, 2e4)), (uniform(0, 1), (2, 3)), (normal(0, 1), (3, 2))):
        with pytest.raises(InputError, match=r"no chance|low < high"):
            variable.within(*bounds)
