"""Triggers, beside streets that are stepped in NumPy."""

import numpy as np
import pytest
from oracles.inspected import followed
from oracles.streets import LIMIT, least_by_enumeration, street, with_ranges
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pytest import approx
from support import road, run

import pavopt
from pavopt import InputError, report
from pavopt.lifecycle import LifeCycle, Maintenance, Overlay, Strategy, Treatment, assess
from pavopt.models import Ratings
from pavopt.tables.steps import Requirement

EVALUATE = {"goal": {"kind": "evaluate"}}
FITTED = {
    "units": "si",
    "years": 14,
    "condition": {"name": "ltpp-asphalt", "age": 9, "ratings": {"iri": {"now": 1.5, "limit": 2.2}}},
    "strategy": {"kind": "triggers"},
    "treatments": [{"name": "Overlay", "trigger": {"iri": 2}, "overlay": {"kind": "overlay", "fixed_cost": 100}}],
}


@pytest.mark.parametrize("seed", range(6))
def test_given_triggers(seed):
    study = street(seed, **EVALUATE)
    found, streets = run(study), followed(study)
    assert found.cost["total"] == approx(streets.cost.mean(), rel=0.01)
    assert found.check["cost"] == approx(streets.cost.mean(), rel=0.01)
    assert found.reliability["system"] == approx((streets.pci > LIMIT).mean(axis=1), abs=0.01)
    assert found.check["never_failed"] == approx((streets.pci > LIMIT).all(axis=0).mean(), abs=0.01)
    assert found.ratings["pci"]["mean"] == approx(streets.pci.mean(axis=1), abs=0.4)
    assert found.strategy["cost_spread"]["std"] == approx(streets.cost.std(), rel=0.04)
    chances = [(streets.works == number).mean(axis=1) for number in range(3)]
    assert np.array(list(found.strategy["chance_by_year"].values())) == approx(np.array(chances), abs=0.012)
    assert found.carbon == approx(np.sum(chances, axis=1) @ [4, 28, 55], rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_with_no_scatter_every_rule_is_kept_to_the_year(seed):
    study = street(seed, years=60, **EVALUATE)
    study["condition"]["ratings"]["pci"]["log_std"] = 1e-9
    study["inspection"]["error"] = {"pci": 0}
    study["treatments"][0] |= {"when": "age > 2 + year / 10", "min_age": seed % 7}
    study["treatments"][1] |= {"when": "year < 35"}
    found, [works] = assess(pavopt.load(study).life(), samples=128), followed(study, 1).works.T
    assert list(found.strategy["chance_by_year"].values()) == [list(works == n) for n in range(3)]


def test_the_spending_adds_up_to_the_cost_and_scales_with_the_quantity():
    one, three = (run(street(1, **EVALUATE), {"costs": {"discount_rate": 0.04, "quantity": x}}) for x in (1, 3))
    assert sum(row["cost"] * 1.04 ** -row["year"] for row in one.spending) == approx(one.cost["total"])
    assert (three.cost["total"], three.carbon) == approx((3 * one.cost["total"], 3 * one.carbon))


@pytest.mark.parametrize("action", ["overlay", "maintenance"])
def test_a_trigger_that_always_fires_is_a_calendar(action):
    """On a fitted law, with users' costs and a credit for the last overlay."""
    limits = {"iri": {"now": 1.5, "limit": 2.2}, "cracking": {"now": 8}}
    law = Ratings(limits, "ltpp-asphalt", age=9)
    keys = {"kind": "overlay", "thickness": 50, "unit_cost": 2, "user_cost": 30, "service_life": 12}
    works = Overlay(**keys) if action == "overlay" else Maintenance(cost=9, kind="chip seal", repeat=0.5)
    menu = [Treatment("It", **{action: works}, trigger={"cracking": 0}, when="year == 3 or year == 9")]
    found = assess(LifeCycle(law, 15, units="si", strategy=Strategy("triggers", menu)))
    plain = {"overlays": [Overlay(year, **keys) for year in (3, 9)]}
    plain = plain if action == "overlay" else {action: Maintenance([3, 9], cost=9, kind="chip seal", repeat=0.5)}
    calendar = assess(LifeCycle(law, 15, units="si", **plain))
    assert found.cost["total"] == approx(calendar.cost["total"], rel=2e-3)
    assert found.ratings["iri"]["mean"] == approx(calendar.ratings["iri"]["mean"], rel=0.02)


def test_a_fitted_law_s_shared_error_makes_the_rules_dearer():
    found = run(FITTED)
    assert found.strategy["at_p90"]["cost"] > 1.2 * found.cost["total"]
    assert found.strategy["at_p90"]["minimum"] < found.reliability["minimum"]
    assert "as fast as its p90" in " ".join(report.summary(found).split())


@pytest.mark.parametrize("seed", range(3))
def test_the_best_triggers_are_those_of_an_enumeration(seed):
    study = with_ranges(street(seed, reliability={"samples": 4096}), 6)
    found, least = run(study), least_by_enumeration(pavopt.load(study).problem())
    assert found.feasible and least <= found.cost["total"] * (1 + 1e-9) <= 1.02 * least
    assert found.strategy["schedule"]["cost"] == approx(run(study, {"strategy.kind": "schedule"}).cost["total"])


def test_the_answer_does_not_depend_on_the_threads(monkeypatch):
    answers = []
    for threads in "12":
        monkeypatch.setenv("PAVOPT_NUM_THREADS", threads)
        answers.append(run(with_ranges(street(4), 3)).to_dict())
    assert answers[0] == answers[1]


def test_any_algorithm_tunes_them_and_a_callback_hears_it():
    study, heard = pavopt.load(with_ranges(street(0), 2)), []
    best = study.run(callback=heard.append).cost["total"]
    assert heard and minimize(study.problem(), GA(30), ("n_eval", 600), seed=1).F[0] == approx(best, rel=0.04)


def test_dear_inspections_are_made_less_often():
    every = {"inspection.every": {"min": 1, "max": 8}}
    free, dear = (run(with_ranges(street(0), 2), every | {"inspection.cost": cost}) for cost in (0, 40_000))
    assert free.strategy["every"] <= 2 < dear.strategy["every"]


@pytest.mark.parametrize(
    "text", ["a >= 2 and not b < 1", "1 < a <= b or a == 3", "min(a, b, 2) ** 2 != max(-a, b) / 2 * 4 - 1", "A+B>3"]
)
def test_a_formula_means_what_python_s_would(text):
    values = np.random.default_rng(0).integers(0, 5, (2, 150)).astype(float)
    expected = [eval(text.lower(), {"a": a, "b": b}) for a, b in values.T]
    assert Requirement(text, ["a", "b"], "when").holds(values).tolist() == expected


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"treatments.Thin.trigger.pci": 140}, r"treatments\.Thin\.trigger\.pci = 140 is off the scale"),
        ({"treatments.Thin.trigger": {"pc": 50}}, r"trigger\.pc is not a rating"),
        ({"treatments.Thin.trigger": {}}, r"Thin\.trigger is missing"),
        ({"treatments.Thin.when": "pci > 60 and pci < 50"}, r"Thin\.when .* can never hold"),
        ({"treatments.Thin.when": "year > 99"}, "year runs from 0"),
        ({"treatments.Thin.when": "reliability > 0.5"}, "'reliability', which is not known"),
        ({"treatments.Thin.overlay.year": 3}, "strategy to choose"),
        ({"treatments.Thin.overlay.resets": {"iri": 3}}, r"treatments\.Thin: overlay\.resets\.iri"),
        ({"treatments.Thin.name": "Mill"}, "Two treatments"),
        ({"overlay.year": 3}, r"overlay\.year has no meaning beside"),
        ({"warranty.kind": "long-term"}, "not on triggers"),
    ],
)
def test_bad_rules_are_named(values, words):
    with pytest.raises(InputError, match=words):
        pavopt.load(street(0), values)


def test_a_structure_cannot_be_inspected():
    with pytest.raises(InputError, match="cannot inspect a structure"):
        road({"overlay": {}, "strategy.kind": "triggers", "treatments": [{"name": "It", "overlay": {}}]})


def test_the_template_s_report_has_its_rules_and_opens_again(cli, tmp_path):
    assert cli("new", "strategy", tmp_path / "street.toml").code == 0
    assert cli("run", tmp_path / "street.toml", "--out", tmp_path / "street").code == 0
    found = pavopt.Result.read(tmp_path / "street" / "result.json")
    assert "acting on inspections saves" in " ".join(report.summary(found).split())
    assert "Thin overlay,pci reads" in (tmp_path / "street" / "rules.csv").read_text()
    assert (tmp_path / "street" / "triggers-1.png").exists()
