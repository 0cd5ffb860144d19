"""The verdict: it rests on one final simulation, which holds however poor the method or the fit."""

import re

import numpy as np
import pytest
from oracles.lives import SIGMA, LognormalLife, RememberedLife, survives, total_esals
from pytest import approx
from scipy.stats import norm
from support import INCREMENTAL, road

import pavopt
from pavopt.lifecycle import LifeCycle, Overlay, Traffic, appraisal, assess
from pavopt.lifecycle._structure import compiled, fit, simulation
from pavopt.models import Choice
from pavopt.problems import CostMinimization
from pavopt.reliability.estimator import Estimator
from pavopt.report import summary
from pavopt.solving import _checking


def problem(size=None, **options):
    life = LifeCycle(LognormalLife(size or Choice(0.5, 6), 100), 10, Traffic(1e5, 0.05))
    return CostMinimization(life, reliability=0.9, method="form", **options)


def truth(size):
    return norm.cdf(np.log(1e6 * size / total_esals(10)) / SIGMA)


def words(result):
    return " ".join(summary(result).split())


@pytest.fixture
def flattering(monkeypatch):
    """Every method overstates each index by `flattering.by`."""
    honest = Estimator.indices

    def indices(self, states):
        found = honest(self, states)
        return found._replace(beta=found.beta + indices.by)

    indices.by = 0.15
    monkeypatch.setattr(Estimator, "indices", indices)
    return indices


@pytest.mark.parametrize("by", [0.01, 0.15])
def test_under_a_biased_method_passing_plans_are_not_short(flattering, by):
    flattering.by = by
    found = [pavopt.solve(problem(seed=seed)) for seed in range(12)]
    reached = np.array([truth(one.design["size"]) for one in found])
    assert all(one.feasible for one in found)
    assert (reached < 0.9).sum() <= 3 and 0.898 < reached.min() <= reached.max() < 0.903
    assert min(truth(one.buildable["design"]["size"]) for one in found) >= 0.9


def test_a_plan_that_the_check_finds_short_fails_and_the_headline_quotes_the_check(flattering, monkeypatch):
    monkeypatch.setattr(_checking, "_TRIALS", 0)
    found = pavopt.solve(problem())
    assert (found.feasible, found.reliability["minimum"]) == (False, approx(0.9, abs=1e-4))
    assert float(re.search(r"([\d.]+)%", words(found))[1]) == approx(100 * truth(found.design["size"]), abs=0.3)
    assert found.warnings[0].startswith("The check gives") and "tolerance of 0.47 percentage points" in words(found)


def test_a_plan_in_round_figures_that_fails_its_check_is_not_offered(flattering, monkeypatch):
    monkeypatch.setattr(_checking, "_TRIALS", 0)
    flattering.by = 0.4
    assert pavopt.solve(problem()).buildable is None


def test_the_final_samples_are_looked_at_once_for_each_plan_and_in_no_trial(flattering, monkeypatch):
    looks, honest = [], appraisal.check

    def check(analysis, plans, samples, stream, *others):
        looks.append((stream, plans.only()["size"], samples))
        return honest(analysis, plans, samples, stream, *others)

    monkeypatch.setattr(appraisal, "check", check)
    found = pavopt.solve(problem())
    *trials, answer, rounded = looks
    assert [answer, rounded] == [(0, plan["design"]["size"], 2**18) for plan in (found, found.buildable)]
    assert len({stream for stream, *_ in trials} - {0}) == len(trials) >= 3


def test_a_fixed_plan_just_short_gets_no_tolerance():
    size = total_esals(10) / 1e6 * np.exp(SIGMA * norm.ppf([0.898, 0.902]))
    assert [pavopt.solve(problem(one)).feasible for one in size] == [False, True]


def uniform_force():
    """A road whose only random input is its load, and its reliability by a root of the exact solver."""
    forces = np.linspace(16, 26, 21)
    lives = [min(road({"load.force": force}).lives_as_built().values()) for force in forces]
    life = road({"load.force": {"dist": "uniform", "low": 16, "high": 26}}).life()
    return life, (np.interp(-np.log(2e6), -np.log(lives), forces) - 16) / 10


@pytest.mark.parametrize("error", [0, 0.02])
def test_the_interval_holds_however_poor_the_fit(error, monkeypatch):
    honest, (life, exact) = fit.Fit.responses, uniform_force()
    monkeypatch.setattr(fit.Fit, "responses", lambda *given: [x * (1 + error) for x in honest(*given)])
    monkeypatch.setattr(simulation, "_exact_samples", lambda *_: 4096)
    assert 0.2 < exact < 0.8
    checks = [assess(life, samples=100, seed=seed).check for seed in range(20)]
    assert sum(check["low"] < exact < check["high"] for check in checks) >= 17
    assert np.mean([check["minimum"] for check in checks]) == approx(exact, abs=1.2e-3)


def test_a_poor_fit_gets_more_exact_solves_and_does_not_choose_the_plan(monkeypatch):
    values = {"overlay.year": 6, "overlay.thickness.mean": {"min": 40, "max": 150}, "seasons": {}}
    values |= {"reliability.samples": 2048}
    good, honest = pavopt.load(INCREMENTAL, values).run(), compiled._Fitted.finished

    def with_less_damage(fitted):
        table = honest(fitted)
        table[:, table.shape[1] // 2 :] *= 0.9
        return table

    monkeypatch.setattr(compiled._Fitted, "finished", with_less_damage)
    poor = pavopt.load(INCREMENTAL, values).run()
    assert (good.reliability["fitted"], poor.reliability["fitted"]) == (True, False)
    assert poor.check["exact_samples"] >= 4 * good.check["exact_samples"]
    assert poor.cost["total"] == approx(good.cost["total"], rel=0.01)


def test_with_no_failure_seen_the_interval_is_that_of_the_exact_solves():
    found = road({"pavement.layers.base.modulus.cv": 0.05, "years": 1, "reliability.samples": 100}).run()
    assert found.check["low"] == approx(1 - 3 / found.check["exact_samples"])
    assert "at least 99.98" in words(found) or "at least 99.99" in words(found)
    assert "at least >" not in words(found) and "at least 100" not in words(found)


@pytest.mark.parametrize("method", ["sobol", "form", "moments-4"])
def test_the_chance_of_never_failing(method):
    """With memory the same samples fail in both periods; without, the periods are independent."""
    first, second = survives(total_esals(6)), survives(total_esals(12) - total_esals(6), 1.2)
    for model, expected in ((RememberedLife(kept=0.0), min(first, second)), (LognormalLife(), first * second)):
        found = pavopt.solve(LifeCycle(model, 12, Traffic(1e5, 0.05), [Overlay(6, 1.2)]), method=method)
        assert [found.reliability["never_failed"], found.check["never_failed"]] == approx([expected] * 2, abs=0.005)
        assert f"no failure at any time in those 12 years is {found.check['never_failed']:.1%}" in words(found)
