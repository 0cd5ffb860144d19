"""Schedules from a menu, beside enumeration and plain life cycles; and trade-offs of many objectives."""

from dataclasses import replace

import numpy as np
import pytest
from oracles.inspected import followed
from oracles.streets import LIMIT, every_plan, least_by_enumeration, street, with_ranges
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pytest import approx
from support import road, run

import pavopt
from pavopt import InputError, report
from pavopt.algorithms import ScatterSearch
from pavopt.callbacks import Checkpoint
from pavopt.lifecycle import Costs, LifeCycle, Overlay, Strategy, Traffic, Treatment, assess
from pavopt.models import AashtoFlexible, Choice
from pavopt.problems import CostMinimization, CostReliabilityTradeoff, knee
from pavopt.uncertainty import lognormal

LIVES = {
    "units": "si",
    "years": 24,
    "condition": {"life": {"median": 14, "log_std": 0.15}, "overlay": {"median": 12, "log_std": 0.15}, "age": 5},
    "strategy": {"kind": "schedule", "most": 3},
    "treatments": [
        {"name": "Seal", "when": "reliability > 0.9", "min_age": 3, "maintenance": {"cost": 10, "extends": 1.3}},
        {"name": "Fog", "maintenance": {"cost": 3, "extends": 1.05}},
        {"name": "Thick", "overlay": {"fixed_cost": 100, "service_life": 12, "user_cost": 15}},
        {"name": "Thin", "when": "year < 20", "overlay": {"fixed_cost": 60, "life": {"median": 8, "log_std": 0.2}}},
    ],
    "costs": {"discount_rate": 0.03, "quantity": 2},
    "goal": {"kind": "min-cost", "reliability": 0.8},
}
FITTED = LIVES | {
    "condition": {"name": "ltpp-asphalt", "age": 9, "ratings": {"iri": {"now": 1.5, "limit": 2.4}}},
    "treatments": [
        {"name": "Chip", "maintenance": {"kind": "chip seal", "cost": 20, "repeat": 0.5}},
        {"name": "Thin", "overlay": {"kind": "overlay", "thickness": 40, "unit_cost": 2, "unit_carbon": 0.5}},
        {"name": "Mill", "carbon": 9, "overlay": {"kind": "mill and overlay", "thickness": 80, "unit_cost": 2}},
    ],
}
SOIL, TRAFFIC = lognormal(6000, cv=0.2), Traffic(lognormal(1.5e5, cv=0.2), 0.03)
MENU = [Treatment(f"SN {x}", Overlay(structural_number=x, fixed_cost=9_000, unit_cost=22_000)) for x in (0.6, 1.4)]


def a_structure(number, **options):
    return LifeCycle(AashtoFlexible(SOIL, 2, number, unit_cost=25_000), 20, TRAFFIC, costs=Costs(1, 0.04), **options)


@pytest.mark.parametrize("study", [LIVES, FITTED, street(0, "schedule")], ids=["lives", "fitted", "typed"])
@pytest.mark.parametrize("measure", ["minimum", "mean"])
def test_a_batch_of_mixed_plans_is_each_one_s_plain_life_cycle(study, measure):
    problem = pavopt.load(study, {"goal.measure": measure}).problem()
    X = np.random.default_rng(0).uniform(problem.xl, problem.xu, (6, problem.n_var))
    costs, reliabilities = problem.evaluate(X, return_values_of=["cost", "reliability"])
    alone = [assess(problem.life, problem.decode(x)) for x in X]
    assert costs == approx([one.cost["total"] for one in alone])
    assert reliabilities == approx([one.reliability[measure] for one in alone], abs=2e-3)
    assert measure == "mean" or reliabilities == approx([one.check["minimum"] for one in alone], abs=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_the_best_schedule_is_that_of_an_enumeration_and_holds_on_stepped_streets(seed):
    study = street(seed, "schedule", years=22)
    found, names = run(study), [treatment["name"] for treatment in study["treatments"]]
    assert found.cost["total"] == approx(least_by_enumeration(pavopt.load(study).problem()))
    plan = {work["year"]: names.index(work["treatment"]) for work in found.strategy["works"]}
    streets = followed(study, plan=plan)
    assert found.cost["total"] == approx(streets.cost.mean())
    assert found.reliability["system"] == approx((streets.pci > LIMIT).mean(axis=1), abs=0.01)
    assert all(np.median(streets.pci[year]) > 61.8 for year, number in plan.items() if number == 0)
    assert (np.diff(list(plan)) >= study["strategy"]["min_gap"]).all()


@pytest.mark.parametrize("goal", [LIVES["goal"], {"kind": "max-reliability", "budget": 330}], ids=str)
def test_on_a_law_of_lives(goal):
    study = pavopt.load(LIVES | {"goal": goal, "years": 18})
    found = study.run()
    reached = found.cost["total"] if goal["kind"] == "min-cost" else -found.reliability["minimum"]
    assert found.feasible and reached == approx(least_by_enumeration(study.problem()), rel=1e-4)


def test_a_longer_menu_never_costs_more():
    study = street(5, "schedule")
    costs = [run(study | {"treatments": study["treatments"][first:]}).cost["total"] for first in (2, 1, 0)]
    assert costs == sorted(costs, reverse=True)
    assert run(study | {"treatments": study["treatments"][::-1]}).cost["total"] == approx(costs[-1])


def test_a_menu_on_a_structure_with_its_design():
    """Each order of the treatments is a plain problem of its own."""
    strategy = Strategy("schedule", MENU, most=2, min_gap=3)
    found = pavopt.solve(CostMinimization(a_structure(Choice(2.5, 5), strategy=strategy), reliability=0.85))
    plain = []
    for order in ((), (0,), (1,), (0, 0), (0, 1), (1, 0), (1, 1)):
        overlays = [replace(MENU[number].overlay, year=Choice(0, 19, 1)) for number in order]
        life = a_structure(Choice(2.5, 5), overlays=overlays, min_gap=3)
        plain.append(pavopt.solve(CostMinimization(life, reliability=0.85)))
    assert found.feasible
    assert found.cost["total"] == approx(min(one.cost["total"] for one in plain if one.feasible), rel=0.004)


def test_a_menu_on_a_layered_road_takes_the_study_s_overlay_as_its_default():
    menu = [{"name": f"{x} mm", "overlay": {"thickness": x}} for x in (40, 90)]
    usual = {"modulus": 3000, "poisson": 0.35, "unit_cost": 500, "fixed_cost": 9000}
    terms = {"years": 16, "overlay": usual, "goal": {"kind": "min-cost", "reliability": 0.7}}
    terms["traffic.first_year_esal"] = {"mean": road().lives_as_built()["fatigue"] / 16, "cv": 0.3}
    found = road(terms | {"treatments": menu, "strategy": {"kind": "schedule", "most": 1}}).run()
    ranges = {"count": {"min": 0, "max": 1}, "year": {"min": 0, "max": 15, "step": 1}}
    plain = road(terms | {"overlay": usual | ranges | {"thickness": {"min": 40, "max": 90, "step": 50}}}).run()
    assert found.overlays and (found.overlays, found.cost["total"]) == (plain.overlays, approx(plain.cost["total"]))


def test_an_overlay_on_a_road_that_is_being_built_is_pointed_out():
    menu = Strategy("schedule", [Treatment("Cheap", Overlay(structural_number=2.5, fixed_cost=100))], most=1)
    found = pavopt.solve(CostMinimization(a_structure(Choice(1, 5, 0.5), strategy=menu), reliability=0.9))
    assert found.overlays[0]["year"] == 0 and "in the year that it is built" in " ".join(found.warnings)


def test_a_schedule_needs_a_goal():
    with pytest.raises(InputError, match="still to be chosen"):
        run(street(0, "schedule", goal={"kind": "evaluate"}))


def test_a_front_of_three_is_that_of_an_enumeration():
    goal = {"kind": "tradeoff", "objectives": ["cost", "carbon", "pci"]}
    study = pavopt.load(street(2, "schedule", years=14, goal=goal), {"strategy.most": 2})
    found, (F, G) = study.run(), study.problem().evaluate(every_plan(study.problem()))
    F = F[(G <= 0).all(axis=1)]
    efficient = {tuple(row.round(6)) for row in F if not ((row >= F).all(axis=1) & (row > F).any(axis=1)).any()}
    assert {tuple(np.round([one["cost"], one["carbon"], -one["pci"]], 6)) for one in found.front} == efficient
    at_the_knee = next(one for one in found.front if one["strategy"] == found.strategy)
    assert (at_the_knee["pci"], at_the_knee["carbon"]) == approx((np.mean(found.ratings["pci"]["mean"]), found.carbon))


@pytest.mark.parametrize("objectives", [["agency", "user", "reliability"], ["cost", "carbon", "user", "reliability"]])
def test_plain_overlays_have_many_objectives_too(objectives, tmp_path):
    overlay = Overlay(Choice(2, 18), structural_number=Choice(0.5, 2), unit_cost=9e3, unit_carbon=7, user_cost=5e3)
    life = a_structure(3.4, overlays=[overlay])
    found = pavopt.solve(CostReliabilityTradeoff(life, objectives=objectives, samples=512), evaluations=600)
    for plan in found.front:
        [(year, size)] = [(one["year"], one["structural_number"]) for one in plan["overlays"]]
        user = 5e3 * (1.03 / 1.04) ** year
        expected = {"user": user, "agency": plan["cost"] - user, "carbon": 7 * size}
        assert all(plan[name] == approx(value) for name, value in expected.items() if name in objectives)
    report.write(found, tmp_path)
    assert set(objectives) <= set((tmp_path / "front.csv").read_text("utf-8-sig").splitlines()[0].split(","))


def test_solve_keeps_a_subclass_s_own_objective():
    class Late(CostReliabilityTradeoff):
        def __init__(self, life):
            super().__init__(life, samples=256)
            self.n_obj = 3

        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] = np.column_stack([out["F"], abs(out["X"][:, 0] - 3.9)])

    overlay = Overlay(8, structural_number=Choice(0.5, 2), unit_cost=9e4)
    front = pavopt.solve(Late(a_structure(Choice(3, 5), overlays=[overlay])), NSGA2(30), evaluations=600).front
    assert [one["objective_3"] for one in front] == approx(
        [abs(x - 3.9) for one in front for x in one["design"].values()]
    )
    assert any(a["cost"] > b["cost"] and a["reliability"] < b["reliability"] for a in front for b in front)


def test_the_knee_of_three_is_the_balanced_plan():
    assert knee([[0, 0, 9], [0, 9, 0], [9, 0, 0], [4, 4, 4]]) == 3


@pytest.mark.parametrize(
    ("goal", "words"),
    [
        ({"objectives": ["cost", "carbn"]}, "Did you mean 'carbon'"),
        ({"objectives": ["cost"]}, "two or more"),
        ({"objectives": ["cost", "user", "pci"]}, "no overlay or activity has a user_cost"),
        ({"objectives": ["cost", "carbon"]}, "if nothing is built"),
        ({"objectives": ["cost", "pci"], "kind": "min-cost", "reliability": 0.8}, "only for"),
    ],
)
def test_bad_objectives_are_named(goal, words):
    with pytest.raises(InputError, match=words):
        run(street(0, "schedule", goal={"kind": "tradeoff"} | goal))


def test_with_nothing_random_a_schedule_meets_the_criteria():
    model, menu = AashtoFlexible(6000, 2, 3.0), Strategy("schedule", MENU, most=2)
    problem = CostMinimization(LifeCycle(model, 20, Traffic(1.2e5), costs=Costs(1, 0.04), strategy=menu))
    found = pavopt.solve(problem)
    assert found.feasible and found.overlays and found.cost["total"] == approx(least_by_enumeration(problem))


@pytest.mark.parametrize("kind", ["schedule", "triggers"])
def test_a_run_resumes_from_its_checkpoint(kind, tmp_path):
    problem, checkpoint = pavopt.load(with_ranges(street(1, kind), 2)).problem(), Checkpoint(tmp_path / "run.pickle")
    whole = minimize(problem, ScatterSearch(), ("n_eval", 200), seed=1)
    search = ScatterSearch().setup(problem, termination=("n_eval", 200), seed=1, callback=checkpoint)
    search.next()
    assert approx(whole.F) == checkpoint.load(problem).run().F
