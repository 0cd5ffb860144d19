"""pymoo's options, and ask and tell."""

import numpy as np
import pytest
from pymoo.core.population import Population
from pymoo.core.repair import Repair
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pytest import approx

from pavopt._core.errors import InputError
from pavopt.algorithms import MOPSO, ScatterSearch

PAIRS = [(ScatterSearch, "himmelblau"), (MOPSO, "zdt1")]


class Halved(Repair):
    def _do(self, problem, X, **kwargs):
        return np.minimum(X, 0.5)


@pytest.mark.parametrize(("make", "name"), PAIRS)
def test_sampling_and_repair_are_honoured_and_a_misspelt_option_is_refused(make, name):
    problem = get_problem(name)
    start = np.full((1, problem.n_var), 0.25)
    assert make(sampling=start).setup(problem, seed=1).ask().get("X")[0] == approx(start[0])
    assert len(make(sampling=LHS()).setup(problem, seed=1).ask()) >= 10
    assert minimize(problem, make(repair=Halved()), ("n_eval", 200), seed=1).X.max() <= 0.5
    with pytest.raises(InputError, match="Did you mean 'repair'"):
        make(repiar=Halved())
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        minimize(problem, make(), sead=1)


@pytest.mark.parametrize(("make", "name"), PAIRS)
def test_results_may_be_told_in_any_order_by_one_s_own_evaluator(make, name):
    problem, rng = get_problem(name), np.random.default_rng(0)
    stepped = make().setup(problem, termination=("n_eval", 200), seed=3)
    while stepped.has_next():
        X = rng.permutation(stepped.ask().get("X"))
        stepped.tell(infills=Population.new(X=X, F=problem.evaluate(X)))
    assert np.array_equal(stepped.result().F, minimize(problem, make(), ("n_eval", 200), seed=3).F)


def test_a_search_with_one_s_own_evaluator_stalls():
    problem, search = get_problem("sphere", n_var=1), ScatterSearch()
    search.setup(problem, seed=1)
    for _ in range(2000):
        if search.has_next():
            asked = search.ask()
            search.tell(infills=asked.set("F", problem.evaluate(asked.get("X"))))
    assert not search.has_next()
