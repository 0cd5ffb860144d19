import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from pavopt.choice import rounding
from pavopt.sweep import _network, allocate


def inventory(seed, sections, most):
    rng = np.random.default_rng(seed)
    fronts = [np.sort(rng.random((rng.integers(1, most + 1), 2)), axis=0) * (1e5, 1) for _ in range(sections)]
    return fronts, rng.uniform(1, 9, sections)


@pytest.mark.parametrize("seed", range(20))
def test_both_goals_match_enumeration(seed):
    fronts, weights = inventory(seed, 6, 5)
    plans = np.array(list(itertools.product(*fronts)))
    cost, reliability = plans[..., 0].sum(axis=1), plans[..., 1] @ weights / weights.sum()
    budget, target = np.quantile(cost, 0.3), np.quantile(reliability, 0.7)
    best, cheapest = allocate(fronts, weights, budget=budget), allocate(fronts, weights, reliability=target)
    assert (best.reliability, best.gap) == approx((reliability[cost <= budget * (1 + 1e-12)].max(), 0), abs=1e-6)
    assert (cheapest.cost, cheapest.gap) == approx((cost[reliability >= target - 1e-12].min(), 0), abs=1e-6)


def test_the_gap_is_a_true_bound_when_the_solver_sees_few_plans(monkeypatch):
    fronts, weights = inventory(1, 40, 12)
    best = allocate(fronts, weights, budget=1.5e6)
    monkeypatch.setattr(_network, "_CORE", 0)
    monkeypatch.setattr(rounding, "_RIVALS", 0)
    rough = allocate(fronts, weights, budget=1.5e6)
    assert rough.reliability < best.reliability <= rough.reliability * (1 + rough.gap)


def test_thousands_of_sections():
    found = allocate(*inventory(2, 3000, 60), budget=8e7, seconds=5)
    assert found.cost <= 8e7
    assert found.gap < 1e-5


def test_an_impossible_goal_gives_the_nearest():
    fronts = [[(2, 0.5), (5, 0.8)], [(1, 0.6), (4, 0.9)]]
    poor, ambitious = allocate(fronts, budget=2), allocate(fronts, reliability=0.9)
    assert (poor.feasible, poor.choices, ambitious.feasible, ambitious.choices) == (False, [0, 0], False, [1, 1])
    assert allocate(fronts, budget=3).feasible


def test_a_choice_exactly_on_budget_beside_one_just_over_it(capfd):
    fronts = [[(0, 0.5), (500_000, 0.9)], [(0, 0.5), (200_000.1, 0.7)], [(0, 0.5), (300_000.1, 0.75)]]
    assert allocate(fronts, budget=500_000).choices == [1, 0, 0]
    assert allocate([[(0, 0), (0.1, 1)], [(0, 0), (0.2, 1)]], budget=0.3).choices == [1, 1]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("seed", range(5))
def test_each_point_of_the_budget_curve_is_the_best_for_its_cost(seed):
    fronts, weights = inventory(seed, 5, 5)
    plans = np.array(list(itertools.product(*fronts)))
    cost, reliability = plans[..., 0].sum(axis=1), plans[..., 1] @ weights / weights.sum()
    curve = _network.efficient_curve(fronts, weights)
    assert (curve[0]["cost"], curve[-1]["reliability"]) == approx((cost.min(), reliability.max()))
    assert [one["reliability"] for one in curve] == approx(
        [reliability[cost <= one["cost"] + 1e-3].max() for one in curve]
    )


def test_threads_leave_standard_output_alone_and_lose_none_of_it(capfd, monkeypatch):
    fronts, honest = list(np.sort(np.random.default_rng(0).random((40, 8, 2)), axis=1)), optimize.milp

    def chatty(*arguments, **options):
        os.write(1, b"HighsMipSolverData::noise\nanother thread's line\n")
        return honest(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", chatty)
    before = os.fstat(1)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda budget: allocate(fronts, budget=budget).feasible, np.linspace(10, 20, 16)))
    assert os.path.samestat(before, os.fstat(1))
    assert set(capfd.readouterr().out.splitlines()) == {"another thread's line"}


@pytest.mark.parametrize(("status", "words"), [(1, "its limit of 5 s"), (4, "failed")])
def test_a_solver_that_stops_short_is_heard_and_its_time_is_for_all_its_tries(status, words, monkeypatch):
    fronts, limits = list(np.sort(np.random.default_rng(0).random((40, 8, 2)), axis=1)), []
    best = allocate(fronts, budget=15)

    def stopping(gain, options, **_):
        limits.append(options["time_limit"])
        over_budget = {"status": 0, "x": 1.0 * (gain < 0), "mip_dual_bound": -np.inf}
        return optimize.OptimizeResult(over_budget if len(limits) < 3 else {"status": status, "x": None, "message": ""})

    monkeypatch.setattr(optimize, "milp", stopping)
    with pytest.warns(UserWarning, match=words):
        found = allocate(fronts, budget=15, seconds=5)
    assert 5 > limits[0] > limits[1] > limits[2]
    assert found.cost <= 15 and found.reliability <= best.reliability <= found.reliability * (1 + found.gap)
