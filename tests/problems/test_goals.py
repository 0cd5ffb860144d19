import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from oracles.lives import SIGMA, LognormalLife, survives, total_esals
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pytest import approx
from scipy import optimize, stats
from support import OVERLAY

import pavopt
from pavopt import InputError, problems
from pavopt.algorithms import ScatterSearch
from pavopt.lifecycle import Costs, LifeCycle, Maintenance, Overlay, Traffic, Warranty
from pavopt.models import Choice

N = total_esals
LIFE = LifeCycle(LognormalLife(Choice(0.2, 5), unit_cost=100), 10, Traffic(1e5, 0.05))


def solve(problem, algorithm=None, evaluations=300):
    return minimize(problem, algorithm or ScatterSearch(), ("n_eval", evaluations), seed=1)


@pytest.mark.parametrize(("algorithm", "evaluations"), [(ScatterSearch(), 60), (DE(pop_size=10), 400)])
def test_the_cheapest_size_for_a_target(algorithm, evaluations):
    found = solve(problems.CostMinimization(LIFE, reliability=0.9), algorithm, evaluations)
    assert found.X[0] == approx(N(10) / 1e6 * np.exp(SIGMA * stats.norm.ppf(0.9)), rel=2e-3)


def test_the_most_reliable_plan_sits_on_the_corner_where_its_periods_tie():
    life = replace(LIFE, overlays=[Overlay(Choice(1, 9), Choice(0.2, 5), unit_cost=100)])
    found = solve(problems.ReliabilityMaximization(life, budget=200, method="form"))
    assert -found.F[0] == approx(survives(N(10), 2), abs=1e-6)  # any split in proportion to traffic is as good


def test_the_lowest_total_cost_with_and_without_limits():
    life = replace(LIFE, costs=Costs(failure=900), warranty=Warranty("long-term"))
    best = optimize.minimize_scalar(lambda size: 100 * size - 900 * np.log(survives(N(10), size)), bounds=(0.2, 5))
    assert solve(problems.WarrantyTotalCost(life, method="moments-2")).X[0] == approx(best.x, rel=1e-4)
    assert solve(problems.WarrantyTotalCost(life, method="moments-2", budget=150)).X[0] == approx(1.5)
    floored = solve(problems.WarrantyTotalCost(life, method="moments-2", reliability=0.99))
    assert survives(N(10), floored.X[0]) == approx(0.99)


def test_a_chosen_maintenance_year_halves_the_traffic():
    life = replace(
        LIFE,
        model=LognormalLife(),
        maintenance=Maintenance([Choice(1, 9)]),
        costs=Costs(failure=1),
        warranty=Warranty("long-term"),
    )
    assert N(solve(problems.WarrantyTotalCost(life, method="moments-2")).X[0]) == approx(N(10) / 2, rel=1e-4)


@pytest.mark.parametrize(
    "years", [[Choice(0.5, 9.5)] * 4, [Choice(1, 9, step=1)] * 4, [Choice(0, 9), 5, Choice(1, 10, step=0.4)]]
)
def test_overlays_stay_in_order_and_apart(years):
    problem = problems.CostMinimization(
        replace(LIFE, overlays=[Overlay(year, 1.0) for year in years], min_gap=1.5), reliability=0.9
    )
    rows = np.random.default_rng(0).uniform(problem.xl - 1, problem.xu + 1, (1500, problem.n_var))
    found = np.array([[overlay["year"] for overlay in problem.decode(row).overlays] for row in rows])
    assert np.diff(found).min() >= 1.5 - 1e-9
    for column, year in zip(found.T, years, strict=True):
        assert (column == year).all() if year == 5 else year.min <= column.min() < column.max() <= year.max
    if years[0].step:  # every schedule can be reached: four of nine years, never adjacent
        assert len(np.unique(found, axis=0)) == 15


def test_estimates_are_smooth_repeatable_and_the_same_in_any_batch():
    problem = pavopt.load(OVERLAY).problem()
    assert problem.names == ["overlay.thickness.mean", "overlay.year"]
    X = np.column_stack([89 + 1e-3 * np.arange(30), np.full(30, 5.2)])
    F, G = problem.evaluate(X)
    slopes = np.diff(G[:, 1])
    assert slopes == approx(slopes.mean(), rel=0.01)
    assert F[:, 0] == approx(1000 * X[:, 0] / 1.06**5)
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X[7])[1], G[7])


@dataclass(frozen=True)
class Patchy(LognormalLife):
    def log_capacity(self, stage):
        return [np.where(stage["size"] < 1, np.nan, super().log_capacity(stage)[0])]


@pytest.mark.parametrize("method", ["sobol", "form", "moments-4"])
def test_a_failed_candidate_is_infeasible_and_counted(method):
    problem = problems.CostMinimization(
        replace(LIFE, model=Patchy(Choice(0.2, 3), 100)), reliability=0.5, method=method
    )
    assert (problem.evaluate(np.array([[0.5], [2.0]]))[1][:, 0] > 0).tolist() == [True, False]
    assert problem.failures == 1
    assert solve(problem, evaluations=60).X[0] == approx(N(10) / 1e6, rel=1e-3)


def test_picking_from_a_front():
    F = [(9, -0.99), (1, -0.5), (3, -0.9), (4, -0.7), (6, -0.95)]
    assert (problems.knee(F), problems.cheapest_above(F, 0.92), problems.best_within(F, 5)) == (2, 4, 2)
    with pytest.raises(InputError, match=r"the best is 0\.99"):
        problems.cheapest_above(F, 0.999)
