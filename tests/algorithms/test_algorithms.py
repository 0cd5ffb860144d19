import pickle

import numpy as np
import pytest
from oracles.landscapes import CLASSIC, OTHERS, as_problem
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination import get_termination
from pytest import approx

from pavopt import InputError
from pavopt.algorithms import MOPSO, ScatterSearch

CITIZENS = [(ScatterSearch, "g6"), (MOPSO, "tnk"), (MOPSO.chou_le, "bnh")]


def problem_of(outputs, **traits):
    class Given(Problem):
        def _evaluate(self, X, out):
            self.batches.append(len(X))
            out |= outputs(X)

    problem = Given(**{"n_var": 2, "xl": -3, "xu": 3} | traits)
    problem.batches = []
    return problem


def solve(problem, algorithm=None, evaluations=500, **options):
    return minimize(problem, algorithm or ScatterSearch(), ("n_eval", evaluations), **{"seed": 1} | options)


@pytest.mark.parametrize("name", ["Goldstein-Price", "Hartmann 6", "Shekel 10", "Shubert", "Rosenbrock 5", "Ackley 4"])
def test_global_minima(name):
    landscape = (CLASSIC | OTHERS)[name]
    assert landscape.is_reached(solve(as_problem(landscape), evaluations=2000).F[0])


@pytest.mark.parametrize(
    ("name", "best"),
    [("g1", -15), ("g5", 5126.4967), ("g6", -6961.8139), ("g7", 24.306209), ("g11", 0.7499), ("g15", 961.71502)],
)
def test_constrained_minima(name, best):
    """Liang et al. (2006). The last two and g5 have equalities, which pymoo meets to 1e-4."""
    found = solve(get_problem(name), evaluations=6000 if name == "g1" else 600)
    assert (found.F[0], found.CV[0]) == (approx(best, rel=2e-4), 0)


def test_distinct_optima_are_reported():
    optima = solve(as_problem(CLASSIC["Branin"]), evaluations=1500).optima
    assert np.array(sorted(one.X.tolist() for one in optima)) == approx(
        np.array([(-np.pi, 12.275), (np.pi, 2.275), (3 * np.pi, 2.475)]), abs=2e-3
    )


def test_multipliers():
    def outputs(X):
        return {"F": (X**2).sum(axis=1), "G": np.column_stack([1 - X[:, 0], X[:, 0] - 2]), "H": X[:, 1] - 2}

    best = solve(problem_of(outputs, n_ieq_constr=2, n_eq_constr=1)).optima[0]
    assert [*best.X, *best.multipliers_G, *best.multipliers_H] == approx([1, 2, 2, 0, -4], abs=1e-4)


def test_given_gradients_replace_the_stencil():
    def bowl(X):
        return {"F": ((X - 1) ** 2) @ np.arange(1, 31)}

    differenced = problem_of(bowl, n_var=30)
    exact = problem_of(lambda X: bowl(X) | {"dF": 2 * (X - 1) * np.arange(1, 31)}, n_var=30)
    assert solve(exact, evaluations=100).F[0] < 1e-6 < solve(differenced, evaluations=100).F[0]
    assert differenced.batches[1] == 30


def test_integers_steps_and_fixed_variables():
    def outputs(X):
        return {"F": ((X - [1.3, 412.6, 0]) ** 2).sum(axis=1)}

    bounds = {"n_var": 3, "xl": np.array([-5, 0, 2]), "xu": np.array([5, 1000, 2])}
    assert solve(problem_of(outputs, vtype=int, **bounds)).X.tolist() == [1, 413, 2]
    mixed = problem_of(outputs, **bounds)
    mixed.steps = np.array([0, 2.5, 0])
    assert approx([1.3, 412.5, 2], abs=1e-4) == solve(mixed).X


def test_a_small_discrete_space_is_searched_once_and_the_run_ends():
    problem = problem_of(lambda X: {"F": np.sin(5 * X).sum(axis=1)}, vtype=int)
    assert solve(problem, evaluations=10_000).X.tolist() == [1, 1]
    assert sum(problem.batches) == 49


class Mixed(ElementwiseProblem):
    def __init__(self, objectives):
        variables = {
            "x": Real(bounds=(0, 4)),
            "n": Integer(bounds=(1, 9)),
            "on": Binary(),
            "mix": Choice(options=["a", "b", "c"]),
        }
        super().__init__(vars=variables, n_obj=objectives)

    def _evaluate(self, X, out):
        out["F"] = [(X["x"] - 1.5) ** 2 + abs(X["n"] - 7) + (not X["on"]) + (X["mix"] != "b"), X["x"]][: self.n_obj]


def test_pymoo_s_mixed_variables():
    assert {"x": approx(1.5, abs=1e-4), "n": 7, "on": True, "mix": "b"} == solve(Mixed(1)).X
    front = solve(Mixed(2), MOPSO(), 2000).F
    assert front[:, 0] == approx((front[:, 1] - 1.5) ** 2)


@pytest.mark.parametrize(("make", "objectives"), [(ScatterSearch, 1), (MOPSO, 2)])
def test_nan_is_never_best(make, objectives):
    def outputs(X):
        return {"F": np.where(X[:, :1] < 1, np.nan, X[:, :objectives] ** 2)}

    found = solve(problem_of(outputs, n_obj=objectives), make(), 1500)
    assert np.isfinite(found.F).all()
    assert np.reshape(found.F, (-1, objectives))[:, 0].min() == approx(1, abs=0.02)
    assert (
        solve(problem_of(lambda X: {"F": np.full((len(X), objectives), np.nan)}, n_obj=objectives), make(), 100).X
        is None
    )


def test_with_nothing_feasible_the_nearest_is_given_on_request():
    problem = problem_of(lambda X: {"F": X[:, 0], "G": 1 + ((X - 2) ** 2).sum(axis=1)}, n_ieq_constr=1)
    assert solve(problem).X is None
    assert approx([2, 2], abs=0.02) == solve(problem, return_least_infeasible=True).X


@pytest.mark.parametrize(("make", "name"), CITIZENS)
def test_ask_tell_and_pickling_give_the_same_run_and_every_evaluation_is_counted(make, name):
    problem, stepped, asked = get_problem(name), make(), 0
    stepped.setup(problem, termination=("n_eval", 333), seed=5)
    while stepped.has_next():
        points, stepped = pickle.loads(pickle.dumps((stepped.ask(), stepped)))
        asked += len(points)
        stepped.evaluator.eval(problem, points)
        stepped.tell(infills=points)
    assert asked == stepped.evaluator.n_eval == 333
    assert np.array_equal(stepped.result().X, solve(problem, make(), 333, seed=5).X)


@pytest.mark.parametrize(("make", "name"), CITIZENS[:2])
def test_terminations_history_and_verbose(make, name, capsys):
    problem = get_problem("g6" if make is ScatterSearch else "zdt1")
    problem._calc_pareto_front = lambda: None
    found = minimize(problem, make(), ("n_gen", 6), seed=1, verbose=True, save_history=True)
    assert [step.n_gen for step in found.history] == [1, 2, 3, 4, 5, 6]
    assert "n_eval" in capsys.readouterr().out
    small = make(**{"pop_size": 8} if make is MOPSO else {})
    timed = minimize(get_problem(name), small, get_termination("time", 0.2), seed=1)
    assert 0.2 <= timed.exec_time < 30
    capped = minimize(
        get_problem(name), small, get_termination("soo" if make is ScatterSearch else "moo", n_max_gen=9), seed=1
    )
    assert capped.algorithm.n_gen - 1 == 9


def test_without_a_termination_a_search_ends_when_it_has_converged():
    found = minimize(get_problem("himmelblau"), ScatterSearch(), seed=1)
    idle = found.algorithm.evaluator.n_eval - found.algorithm.improved_at
    assert found.F[0] < 1e-9
    assert 500 * 3 <= idle < 500 * 3 + 300  # its patience for two variables, and a refinement to finish
    front = minimize(get_problem("zdt1", n_var=3), MOPSO(pop_size=8), seed=1).F
    assert front[:, 1] == approx(1 - np.sqrt(front[:, 0]), abs=0.02)


@pytest.mark.parametrize("name", ["zdt1", "zdt2", "zdt3"])
def test_fronts_converge_and_spread(name):
    problem = get_problem(name)
    found = solve(problem, MOPSO(archive_size=60), 8000)
    assert len(found.F) <= 60
    assert IGD(problem.pareto_front(), zero_to_one=True)(found.F) < 0.02


@pytest.mark.parametrize("make", [MOPSO, MOPSO.chou_le])
def test_a_constrained_front_with_a_discrete_variable(make):
    problem = problem_of(lambda X: {"F": X, "G": 1 - X.sum(axis=1)}, n_obj=2, n_ieq_constr=1, xl=np.array([-1, -3]))
    problem.steps = np.array([1, 0])
    front = solve(problem, make(), 3000).F
    assert front == approx(np.array([(x, 1 - x) for x in range(-1, 4)]), abs=0.1)
    assert (front.sum(axis=1) >= 1).all()


def test_three_objectives():
    front = solve(get_problem("dtlz2", n_var=6), MOPSO(), 4000).F
    assert np.median(np.linalg.norm(front, axis=1)) < 1.05
    assert (front.max(axis=0) > 0.95).all()


def test_unsuitable_problems_are_refused():
    with pytest.raises(InputError, match="MOPSO"):
        solve(get_problem("zdt1"))
    with pytest.raises(InputError, match="bounds"):
        solve(problem_of(dict, xl=None, xu=None))
