import math

import numpy as np
import openturns as ot
import pytest
from pytest import approx
from scipy import stats

from pavopt._core.errors import InputError
from pavopt.reliability import ConvergenceError, form, moments, sensitivity, sorm
from pavopt.uncertainty import RandomVector, gumbel, lognormal, normal, uniform, weibull

U = RandomVector(dict.fromkeys("abc", normal(0, 1)))


def beam(r, s, w, d, k=1.0):
    return k * r * w**2 - s * (1 + 0.3 * d)


BEAM = RandomVector({"r": lognormal(30, 5), "s": gumbel(40, 9), "w": weibull(2, 0.2), "d": uniform(0, 2)})


@pytest.mark.parametrize("k", [0.35, 1.0, 1.8])
def test_form_and_sorm_agree_with_openturns(k):
    marginals = [ot.LogNormalMuSigma(30, 5), ot.GumbelMuSigma(40, 9), ot.WeibullMinMuSigma(2, 0.2)]
    joint = ot.JointDistribution([*(one.getDistribution() for one in marginals), ot.Uniform(0, 2)])
    output = ot.CompositeRandomVector(
        ot.SymbolicFunction(list("rswd"), [f"{k}*r*w^2-s*(1+0.3*d)"]), ot.RandomVector(joint)
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    # OpenTURNS's corrections hold only where the origin is safe, so a weak design is asked for its complement.
    weak = k < 0.5
    algorithm = ot.SORM(solver, ot.ThresholdEvent(output, ot.Greater() if weak else ot.Less(), 0))
    algorithm.run()
    theirs, ours = algorithm.getResult(), form(beam, BEAM, parameters={"k": k})
    assert ours.beta == approx(theirs.getHasoferReliabilityIndex() * (-1 if weak else 1), abs=1e-4)
    assert list(ours.design_point.values()) == approx(list(theirs.getPhysicalSpaceDesignPoint()), rel=1e-3)
    for formula in ("breitung", "hohenbichler", "tvedt"):
        expected = getattr(theirs, f"getEventProbability{formula.title()}")()
        assert sorm(beam, BEAM, formula=formula, parameters={"k": k}).pf == approx(
            1 - expected if weak else expected, rel=2e-3
        )


def test_correlated_lognormals_have_a_closed_form():
    X = RandomVector({"r": lognormal(300, cv=0.2), "s": lognormal(150, cv=0.4)}, {("r", "s"): 0.5})
    vr, vs = np.log(1.04), np.log(1.16)
    exact = (np.log(2) - vr / 2 + vs / 2) / np.sqrt(vr + vs - 2 * np.log(1 + 0.5 * 0.2 * 0.4))
    assert [method(lambda r, s: r - s, X).beta for method in (form, sorm)] == approx([exact] * 2, abs=1e-4)
    for order in (2, 3, 4):
        assert moments(lambda r, s: np.log(r / s), X, order, points=7).beta == approx(exact)


@pytest.mark.parametrize("beta", [2.5, -2.5])
def test_breitung_on_a_paraboloid_and_a_weak_design_is_not_called_safe(beta):
    tail = stats.norm.sf(2.5) / np.sqrt((1 + beta * 0.2) * (1 - beta * 0.1))
    found = sorm(lambda a, b, c: beta - a + 0.1 * b**2 - 0.05 * c**2, U)
    assert found.pf == approx(tail if beta > 0 else 1 - tail, rel=1e-5)


@pytest.mark.parametrize(
    ("g", "beta"),
    [
        (lambda a, b, c: 3 - a * b, 6**0.5),  # no gradient at the origin
        (lambda a, b, c: 4 - a - b**2 / 2, 7**0.5),  # the first point found is a saddle
        (lambda a, b, c: 3 - a + 2 * (b - 0.01) ** 2, 3.0000154),  # so curved that plain Hasofer-Lind steps diverge
        (lambda a, b, c: np.log(a + 3) + 1, 3 - np.exp(-1)),  # the first step lands on NaN
        (lambda a, b, c: 1e-12 * (2 - a), 2),
        (lambda a, b, c: a + b, 0),
    ],
)
def test_awkward_limit_states(g, beta):
    assert form(g, U).beta == approx(beta, abs=1e-5)


@pytest.mark.parametrize("method", [form, sorm])
@pytest.mark.parametrize(
    "g",
    [lambda a, b, c: 1 + a**2 + b**2, lambda a, b, c: np.exp(a), lambda a, b, c: a * np.nan, lambda a, b, c: 0 * a + 1],
)
def test_an_unconverged_search_is_never_accepted(method, g):
    with pytest.raises(ConvergenceError, match="did not converge"):
        method(g, U)


def test_sorm_refuses_a_sphere_around_the_origin():
    with pytest.raises(ConvergenceError, match="SORM does not apply"):
        sorm(lambda a, b, c: 9 - a**2 - b**2 - c**2, U)


@pytest.mark.parametrize("method", [form, sorm, moments])
def test_an_unused_variable_changes_nothing(method):
    more = RandomVector({"spare": gumbel(5, 2)} | BEAM.marginals)
    assert method(lambda spare, **x: beam(**x), more).beta == approx(method(beam, BEAM).beta, abs=1e-4)


@pytest.mark.parametrize("method", [form, sorm, moments])
def test_a_batch_is_its_designs_one_by_one(method):
    k = np.array([[0.3, 0.6], [1, 2]])
    one_by_one = [method(beam, BEAM, parameters={"k": value}).beta for value in k.ravel()]
    assert method(beam, BEAM, parameters={"k": k}).beta == approx(np.reshape(one_by_one, (2, 2)))


def test_a_failure_in_a_batch_names_its_case():
    with pytest.raises(ConvergenceError, match=r"at k = 1\b") as caught:
        form(lambda a, b, c, k: a**2 + k, U, parameters={"k": [-4, 1]})
    assert caught.value.partial[0][0] == approx(-2)


@pytest.mark.parametrize(
    "normals",
    [
        [(1, 0, 0), (0.6, 0.8, 0)],
        [(1, 0, 0), (-1, 0, 0)],
        [(1, 0, 0), (1, 0, 0)],
        [(1, 0, 0), (0.6, 0.8, 0), (0.6, 0, 0.8)],
    ],
)
@pytest.mark.parametrize("method", [form, moments])
def test_a_series_system_of_planes_is_a_multinormal_integral(method, normals):
    betas, alpha = [1.0, 1.4, 0.7][: len(normals)], np.array(normals)
    planes = [
        lambda a, b, c, beta=beta, n=n: beta - n[0] * a - n[1] * b - n[2] * c
        for beta, n in zip(betas, alpha, strict=True)
    ]
    safe = stats.multivariate_normal(cov=alpha @ alpha.T, allow_singular=True, seed=1).cdf(betas)
    assert method(planes, U).pf == approx(1 - safe, abs=1e-4)


def test_moments_of_a_sum_are_exact():
    x, y = stats.lognorm(0.2, scale=9), stats.gumbel_r(3, 0.8)
    found = moments(lambda x, y: x - y, RandomVector({"x": x, "y": y}), points=7)
    (m1, v1, s1, k1), (m2, v2, s2, k2) = x.stats("mvsk"), y.stats("mvsk")
    v = v1 + v2
    exact = m1 - m2, v**0.5, (s1 * v1**1.5 - s2 * v2**1.5) / v**1.5, 3 + (k1 * v1**2 + k2 * v2**2) / v**2
    assert (found.mean, found.std, found.skewness, found.kurtosis) == approx(exact, rel=1e-3)


def test_three_moments_are_exact_for_a_lognormal():
    found = moments(lambda s: 16 - s, RandomVector({"s": stats.lognorm(0.2, scale=10)}), 3, points=7)
    assert found.beta == approx(np.log(1.6) / 0.2, rel=1e-4)


@pytest.mark.parametrize("order", [3, 4])
@pytest.mark.parametrize("sign", [1, -1])
def test_moment_indices_rise_through_both_tails(order, sign):
    found = moments(
        lambda s, k: k + sign * s,
        RandomVector({"s": lognormal(1, cv=0.5)}),
        order,
        parameters={"k": np.linspace(-40, 40, 801)},
    )
    assert (np.diff(found.beta) > 0).all()


@pytest.mark.parametrize("g", [lambda a, b, c: np.log(a + 2), lambda a, b, c: 3 - a * b])
def test_moments_refuse_what_they_cannot_see(g):
    with pytest.raises(ConvergenceError):
        moments(g, U)


def test_sensitivities_of_correlated_normals_have_a_closed_form():
    found = sensitivity(
        lambda r, s: r - s, RandomVector({"r": normal(300, 30), "s": normal(200, 40)}, {("r", "s"): 0.3})
    )
    variance = 900 + 1600 - 2 * 0.3 * 1200
    spread, beta = variance**0.5, 100 / variance**0.5
    assert found.gamma == approx({"r": -0.6, "s": 0.8})
    assert found.to_mean == approx({"r": 30 / spread, "s": -40 / spread})
    assert found.to_std == approx({"r": -beta * 30 * 18 / variance, "s": -beta * 40 * 31 / variance}, rel=1e-4)
    assert found.elasticity == approx({"r": 3, "s": -2})
    assert sum(found.alpha_squared.values()) == approx(1)


@pytest.mark.parametrize("name", BEAM.names)
def test_sensitivities_agree_with_solving_again(name):
    pairs, one = {("r", "w"): 0.4}, BEAM.marginals[name]

    def beta(mean, std):
        return form(beam, RandomVector(BEAM.marginals | {name: one.with_moments(mean, std)}, pairs)).beta

    found, h = sensitivity(beam, RandomVector(BEAM.marginals, pairs)), 0.01 * one.std
    assert found.to_mean[name] == approx((beta(one.mean + h, one.std) - beta(one.mean - h, one.std)) / 0.02, abs=1e-3)
    assert found.to_std[name] == approx((beta(one.mean, one.std + h) - beta(one.mean, one.std - h)) / 0.02, abs=1e-3)


def test_limit_states_as_people_first_write_them():
    X = RandomVector({"r": normal(300, 30), "s": normal(200, 40), "unused": normal(1, 1)})
    assert form(lambda r, s: r - s, X).beta == approx(2)
    for g, words in [
        (lambda r, s: math.log(r / s), "np.log"),
        (lambda r, s: min(r, s), "np.minimum"),
        (lambda r, load: r, "takes load"),
    ]:
        with pytest.raises(InputError, match=words):
            form(g, X)
