"""Reliability-based design of any limit states, on published optima and closed forms; and a script's own samples."""

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.de import DE
from pytest import approx
from scipy import stats
from scipy.special import ndtr, ndtri
from support import road

import pavopt
from pavopt import InputError
from pavopt.lifecycle import LifeCycle, Overlay, Traffic, assess, margins
from pavopt.models import AashtoFlexible, Choice, ChosenMean
from pavopt.problems import ReliabilityBasedDesign
from pavopt.uncertainty import lognormal, normal

THREE = [
    lambda a, b: a**2 * b / 20 - 1,
    lambda a, b: (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
    lambda a, b: 80 / (a**2 + 8 * b + 5) - 1,
]


def two_means(std, beta, **options):
    inputs = dict.fromkeys("ab", ChosenMean(Choice(1, 10), std=std, dist="normal"))
    return ReliabilityBasedDesign(lambda a, b: a + b, THREE, inputs, reliability=ndtr(beta), **options)


@pytest.mark.parametrize(("std", "beta", "least"), [(0.6, 2, 7.2683), (0.3, 3, 6.7257)])
def test_two_means_under_three_limit_states(std, beta, least):
    assert pavopt.solve(two_means(std, beta)).cost["total"] == approx(least, rel=1e-4)


def test_the_example_of_aoues_and_chateauneuf():
    inputs = {"d": Choice(1, 15), "e": Choice(1, 15), "x": normal(5, 1.5), "y": normal(3, 0.9)}
    problem = ReliabilityBasedDesign(
        lambda d, e: d**2 + e**2, lambda d, e, x, y: d * e * y**2 / 5 - x, inputs, reliability=0.99
    )
    assert pavopt.solve(problem, DE(20), evaluations=200).cost["total"] == approx(63.883, rel=2e-4)


def test_the_check_says_where_form_is_too_kind_and_sampling_mends_it():
    by_form = pavopt.solve(two_means(0.3, 3))
    assert by_form.check["limit_states"][0]["beta"] == approx(2.96, abs=0.03)
    assert [note[:33] for note in by_form.warnings] == ["FORM is too kind to limit state 1"]
    sampled = pavopt.solve(two_means(0.6, 2), method="sobol", samples=2**13, evaluations=60)
    assert sampled.feasible and sampled.check["minimum"] == approx(ndtr(2), abs=0.002)


@pytest.mark.parametrize("dist", ["lognormal", "normal", "weibull", "gumbel"])
@pytest.mark.parametrize("spread", [{"cv": 0.15}, {"std": 12}], ids=str)
def test_a_chosen_mean_has_its_own_distribution_in_each_design(dist, spread):
    strength = ChosenMean(Choice(80, 200), dist=dist, **spread)
    problem = ReliabilityBasedDesign(
        lambda r: r, lambda r, load: r - load, {"r": strength, "load": 70}, reliability=0.9
    )
    means = np.array([85.0, 95, 110])
    _, G = problem.evaluate(means[:, None])
    assert G[:, 0] == approx([ndtri(0.9) + ndtri(strength.at(mean).cdf(70)) for mean in means], abs=1e-4)


def test_correlated_inputs_and_whole_steps():
    inputs = {"r": ChosenMean(Choice(50, 300, 5), std=10, dist="normal"), "load": normal(100, 20)}
    problem = ReliabilityBasedDesign(
        lambda r: r, lambda r, load: r - load, inputs, reliability=0.99, correlation={("r", "load"): -0.5}
    )
    least = 100 + ndtri(0.99) * np.sqrt(10**2 + 20**2 + 10 * 20)
    assert pavopt.solve(problem).design == {"r": 5 * np.ceil(least / 5)}


@pytest.mark.parametrize("method", ["form", "sobol", "moments-2"])
def test_a_limit_state_with_nothing_random_is_a_plain_constraint(method):
    inputs = {"a": Choice(0, 9), "b": Choice(0, 9), "x": normal(4, 1)}
    states = [lambda a, b, x: a + b - x, lambda a: 3 - a]
    found = pavopt.solve(
        ReliabilityBasedDesign(lambda a, b: a + 2 * b, states, inputs, reliability=0.99, method=method)
    )
    assert (found.feasible, found.warnings) == (True, [])
    assert found.design == approx({"a": 3, "b": 1 + ndtri(0.99)}, abs=0.01)


def test_a_target_out_of_reach_is_said_to_be():
    inputs = {"r": Choice(50, 110), "load": normal(100, 20)}
    found = pavopt.solve(ReliabilityBasedDesign(lambda r: r, lambda r, load: r - load, inputs, reliability=0.99))
    assert not found.feasible and found.design == {"r": 110} and "No design found" in found.warnings[0]


@pytest.mark.parametrize(
    ("cost", "state", "inputs", "words"),
    [
        (lambda load: load, lambda r, load: r - load, {}, "cost takes load"),
        (lambda r: r, lambda r, lode: r - lode, {}, "takes lode"),
        (lambda r: r, lambda r, load: r - load, {"r": 3}, "nothing to choose"),
        (lambda r: r, lambda r, load: r - load, {"load": 3}, "Nothing is random"),
        (lambda r: r, lambda r, load: r - load, {"load": stats.norm()}, "SciPy"),
    ],
)
def test_bad_designs_are_named(cost, state, inputs, words):
    with pytest.raises(InputError, match=words):
        ReliabilityBasedDesign(cost, state, {"r": Choice(1, 9), "load": normal(2, 1)} | inputs, reliability=0.9)


def test_margins_by_the_guide_s_equation_in_the_life_cycle_s_units():
    life = LifeCycle(AashtoFlexible(lognormal(40, cv=0.2), 2.0, Choice(2, 6)), 12, Traffic(2e5), units="si")
    soil, number = np.random.default_rng(0).uniform((25, 2), (80, 6), (50, 2)).T
    inputs = {"pavement.subgrade_modulus": soil, "pavement.structural_number": number}
    shape = 0.4 + 1094 / (number + 1) ** 5.19
    capacity = 9.36 * np.log10(number + 1) + np.log10(2 / 2.7) / shape + 2.32 * np.log10(145.0377 * soil) - 8.27
    for year, carried in ((None, 24e5), (5, 10e5)):
        found = margins(life, inputs, {"pavement.structural_number": 3}, year=year)["serviceability"]
        assert found == approx(np.log(10**capacity / carried), abs=1e-4)


@pytest.mark.parametrize("model", ["mechanistic", "incremental"])
def test_the_share_of_positive_margins_is_the_reliability(model):
    overlay = {"year": 8, "thickness": 50, "modulus": 3000, "poisson": 0.35}
    values = {"pavement.model": model, "overlay": overlay, "years": 16, "pavement.layers.subgrade.modulus.cv": 0.3}
    values["traffic.first_year_esal"] = {"mean": min(road().lives_as_built().values()) / 11, "cv": 0.3}
    life, rng = road(values).life(), np.random.default_rng(0)
    paths = "pavement.layers.subgrade.modulus", "traffic.first_year_esal"
    inputs = {path: life.inputs[path].value.mean * rng.lognormal(-0.0431, 0.2936, 20_000) for path in paths}
    holds = np.min(list(margins(life, inputs, year=8).values()), axis=0) > 0
    assert 0.05 < holds.mean() == approx(assess(life).reliability["system"][8], abs=0.012)


def test_bad_samples_are_named():
    life = LifeCycle(AashtoFlexible(5000, 2.0, 3), 12, Traffic(2e5), [Overlay(6, structural_number=1)])
    for inputs, words in (
        ({"subgrade_modulus": [1]}, "pavement.subgrade_modulus"),
        ({"pavement.subgrade_modulus": [5000, -1]}, "not physical in 1"),
        ({"pavement.subgrade_modulus": [5000, 1], "pavement.psi_loss": [2]}, "one value for each"),
    ):
        with pytest.raises(InputError, match=words):
            margins(life, inputs)
