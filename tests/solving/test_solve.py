from itertools import combinations

import numpy as np
import pytest
from oracles.lives import SIGMA, LognormalLife, total_esals
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.termination.default import DefaultSingleObjectiveTermination
from pytest import approx
from scipy.stats import norm
from support import INCREMENTAL, MECHANISTIC, OVERLAY, STUDIES, run

import pavopt
from pavopt._core.errors import InputError
from pavopt.algorithms import ScatterSearch
from pavopt.lifecycle import LifeCycle, Traffic
from pavopt.models import Choice
from pavopt.problems import CostMinimization, CostReliabilityTradeoff, ReliabilityMaximization

SIZE = total_esals(10) / 1e6 * np.exp(SIGMA * norm.ppf(0.9))  # the least that is 90% reliable


def problem(kind=CostMinimization):
    return kind(LifeCycle(LognormalLife(Choice(0.5, 6), 100), 10, Traffic(1e5, 0.05)), reliability=0.9)


@pytest.mark.parametrize("algorithm", [None, DE(pop_size=10), ScatterSearch(termination=("n_eval", 60))])
def test_any_algorithm_reaches_the_closed_form(algorithm):
    heard = []
    found = pavopt.solve(
        problem(), algorithm, callback=heard.append, evaluations=200 if isinstance(algorithm, DE) else None
    )
    assert (found.design["size"], found.check["minimum"]) == (approx(SIZE, rel=2e-3), approx(0.9, abs=0.003))
    assert isinstance(heard[0], type(algorithm) if algorithm else ScatterSearch)
    assert algorithm is None or algorithm.problem is None


def constrained(kind, g, which="G"):
    class Own(kind):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.n_ieq_constr, self.n_eq_constr = self.n_ieq_constr + (which == "G"), int(which == "H")

        def _evaluate(self, X, out, *arguments, **options):
            super()._evaluate(X, out)
            out[which] = np.column_stack([*[out["G"]] * (which == "G"), g(X[:, 0])])

    return Own


def test_a_subclass_keeps_its_own_constraint():
    assert pavopt.solve(problem(constrained(CostMinimization, lambda size: 4 - size))).design["size"] == approx(4)
    found = pavopt.solve(problem(constrained(CostMinimization, lambda size: 4.03 - size)))
    assert found.buildable["design"] == {"size": 4.1}


@pytest.mark.parametrize("which", ["G", "H"])
def test_an_impossible_constraint_of_a_subclass_fails_the_plan(which):
    found = pavopt.solve(problem(constrained(CostMinimization, lambda size: 7 - size, which)))
    assert (found.feasible, found.buildable) == (False, None)
    assert f"own constraints: {which}[" in found.warnings[0]


def test_trimming_and_rounding_keep_a_subclass_s_constraint_and_narrowed_bounds():
    life = LifeCycle(LognormalLife(Choice(0.5, 600), 1), 10, Traffic(1e5, 0.05))  # from 30 up, nothing fails
    own = constrained(ReliabilityMaximization, lambda size: 203 - size)(life, budget=1000, method="form")
    narrowed = ReliabilityMaximization(life, budget=1000, method="form")
    narrowed.xl = np.array([203.0])
    for found in map(pavopt.solve, (own, narrowed)):
        assert found.design["size"] == approx(203, rel=1e-4)
        assert (found.buildable or found)["design"]["size"] >= 203 - 1e-6


def test_narrowed_bounds_keep_the_steps_and_the_order_of_overlays():
    narrowed = pavopt.load(INCREMENTAL, {"overlay.count": 2, "seasons": {}, "reliability.samples": 1024}).problem()
    narrowed.xl, narrowed.xu = np.array([102.0, 40, 2, 3]), np.array([120.0, 50, 15, 4])
    first, second = pavopt.solve(narrowed).overlays
    assert (first["thickness"], first["year"], second["year"]) == (105, 3, 4)


def test_a_termination_is_kept_unless_it_is_pymoo_s_untouched_default():
    for termination, most in ((DefaultSingleObjectiveTermination(n_max_evals=100), 100), (None, 4000)):
        algorithm, seen = DE(pop_size=100), []
        algorithm.termination = termination or algorithm.termination
        pavopt.solve(problem(), algorithm, method="form", callback=seen.append)
        assert seen[0].evaluator.n_eval == most


def test_a_front_of_few_enough_plans_is_that_of_them_all():
    study = pavopt.load(INCREMENTAL, {"goal": {"kind": "tradeoff"}, "seasons": {}, "reliability.samples": 2048})
    plans = np.array([(size, year) for size in range(40, 151, 5) for year in range(2, 17)], dtype=float)
    F, heard = study.problem().evaluate(plans)[0], []
    found = study.run()
    assert (found.search["algorithm"], found.search["enumerated"]) == ("enumeration", {"plans": 345})
    for cost in np.linspace(F[:, 0].min(), F[:, 0].max(), 40):
        best = max(plan["reliability"] for plan in found.front if plan["cost"] <= cost + 1e-6)
        assert best == approx(-F[F[:, 0] <= cost + 1e-6, 1].min(), abs=0.003)
    assert study.run(callback=heard.append).front == found.front and heard


def test_a_script_gets_the_cost_s_sensitivities():
    slopes = {row["path"]: row for row in pavopt.solve(problem(), method="form", sensitivity=True).sensitivity["cost"]}
    assert slopes["traffic.first_year_esal"]["elasticity"] == approx(1, rel=1e-3)
    assert slopes["goal.reliability"]["derivative"] == approx(100 * SIZE * SIGMA / norm.pdf(norm.ppf(0.9)), rel=1e-3)


@pytest.mark.paints
def test_a_script_s_result_has_a_report_and_shows_itself_in_a_notebook(tmp_path):
    found = pavopt.solve(pavopt.load(MECHANISTIC, {"pavement.layers.base.name": "<b>"}).life(), method="form")
    pavopt.report.write(found, tmp_path)
    assert pavopt.Result.read(tmp_path / "result.json") == found
    assert "&lt;b&gt;" in (tmp_path / "cross-section.svg").read_text("utf-8")
    assert "overlay in year 6 with 2.2 in" in found._repr_html_()


def test_what_cannot_be_solved_is_named():
    for arguments, words in [
        ((problem().life,), "still a range"),
        ((3,), "takes a problem"),
        ((problem(), DE), "pymoo algorithm"),
        ((problem(CostReliabilityTradeoff), DE()), "DE takes one objective"),
    ]:
        with pytest.raises(InputError, match=words):
            pavopt.solve(*arguments)


def test_the_buildable_plan_is_the_next_round_one_and_is_checked():
    found = pavopt.solve(problem())
    size = np.ceil(SIZE * 10) / 10
    exact = norm.cdf(np.log(1e6 * size / total_esals(10)) / SIGMA)
    assert (found.buildable["design"], found.buildable["cost"]) == ({"size": size}, approx(100 * size))
    assert found.buildable["check"]["low"] < exact < found.buildable["check"]["high"]
    assert found.edges == []


@pytest.mark.parametrize("goal", [{"kind": "min-cost", "reliability": 0.8}, {"kind": "max-reliability", "budget": 7e4}])
def test_a_buildable_overlay_is_whole_years_and_lifts_within_the_goal(goal):
    found = run(OVERLAY, {"goal": goal, "overlay.year": {"min": 5.5, "max": 12}, "reliability.samples": 4096})
    [overlay] = found.buildable["overlays"]
    assert overlay["thickness"] % 5 == 0 and overlay["year"] in (5.5, 6, 7)
    assert found.buildable["cost"] <= goal.get("budget", 1.06 * found.cost["total"])
    assert found.buildable["check"]["high"] >= goal.get("reliability", 0)
    assert {"path": "overlay.year", "value": approx(5.5), "end": "min"} in found.edges


def test_halving_finds_the_best_of_every_plan():
    values = {"overlay.count": 2, "overlay.thickness.mean": {"min": 30, "max": 90, "step": 20}}
    values |= {"overlay.year": {"min": 2, "max": 14, "step": 4}, "overlay.fixed_cost": 0, "seasons": {}}
    study = pavopt.load(INCREMENTAL, values | {"reliability.samples": 2048})
    plans = [
        (a, b, *years)
        for a in range(30, 91, 20)
        for b in range(30, 91, 20)
        for years in combinations((2, 6, 10, 14), 2)
    ]
    F, G = study.problem().evaluate(np.array(plans, dtype=float))
    found = study.run()
    assert found.cost["total"] == approx(F[(G <= 0).all(axis=1)].min())
    assert found.search["enumerated"] == {"plans": len(plans)}


def test_two_overlays_are_no_dearer_than_with_their_years_fixed():
    study, few = STUDIES / "deshpande" / "two_overlays.toml", {"reliability.samples": 4096}
    fixed = run(study, few | {"overlay.year": [7, 9]})  # the best of enumeration; there is a valley at years 1 and 2
    assert run(study, few).cost["total"] < 1.004 * fixed.cost["total"]


@pytest.mark.parametrize("seed", [13, 34])
def test_few_samples_do_not_decide_how_long_the_first_overlay_can_wait(seed):
    """On 256 samples, these seeds find year 7 too late. By enumeration it is best, and year 6 is 3% dearer."""
    found = pavopt.load(STUDIES / "deshpande/two_overlays.toml", {"seed": seed}).run()
    assert (found.overlays[0]["year"], found.cost["total"]) == (7, approx(59_250, rel=0.005))
