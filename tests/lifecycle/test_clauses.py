"""Each clause keeps to its own distress, its own term and its own inspections."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from oracles.jobs import TwoModes, claims
from pytest import approx
from scipy import stats
from support import road, run

import pavopt
from pavopt import InputError, report
from pavopt.lifecycle import Costs, LifeCycle, Traffic, Warranty, assess
from pavopt.uncertainty import lognormal

KINDS = [{"kind": "short-term"}, {"kind": "long-term"}, {"kind": "long-term", "repair": "renew"}]
LIMITS, LOG_STD, YEARS = {"ruts": 9.0, "cracks": 4.0}, 0.2, 8
RESURFACING = {
    "units": "us",
    "years": 5,
    "condition": {"name": "ltpp-asphalt", "ratings": {"iri": {"limit": 110}, "cracking": {"limit": 10}}},
    "overlay": {"year": 0, "thickness": 3, "kind": "overlay"},
    "warranty": {"kind": "long-term", "repair": "renew", "sections": 20},
    "costs": {"failure": {"iri": 45_000, "cracking": 70_000}},
}


def contract(remedies, limits=LIMITS, **terms):
    """Ratings that rise by 1 a year on the median road."""
    curve = {"age": [0, 100], "rating": [0, 100]}
    ratings = {name: {"limit": limit, "curve": curve, "log_std": LOG_STD} for name, limit in limits.items()}
    study = {"units": "us", "years": YEARS, "condition": {"ratings": ratings}, "costs": {"failure": remedies}}
    return study | {"warranty": {"kind": "short-term", "sections": 20} | terms}


def is_due(scores, laid, year):
    return (year - laid) * 10 ** (LOG_STD * scores) >= np.array([*LIMITS.values()])[:, None, None]


def agree(found, drawn):
    assert list(found["by_mode"].values()) == approx(drawn.sum(axis=1).mean(axis=0), rel=0.03)
    assert found["cash"]["p95"] == approx(np.percentile(drawn.sum(axis=(1, 2)), 95), rel=0.04)


@pytest.mark.parametrize("terms", KINDS, ids=str)
def test_a_cheap_remedy_changes_nothing_for_a_dear_one(terms):
    alone = run(contract({"ruts": 90}, **terms)).warranty
    both = run(contract({"ruts": 90, "cracks": 2}, **terms)).warranty
    assert both["by_mode"]["ruts"] == approx(alone["by_mode"]["ruts"], rel=0.02)


def test_under_minimal_repair_each_clause_has_its_own_hazard():
    found = run(contract({"ruts": 90, "cracks": 1}, kind="long-term")).warranty["by_mode"]
    hazards = -stats.norm.logcdf(np.log10(np.array([*LIMITS.values()]) / YEARS) / LOG_STD)
    assert list(found.values()) == approx([90, 1] * hazards, rel=1e-3)


def random_contract(seed):
    rng = np.random.default_rng(seed)
    limits = {name: rng.uniform(3, 14) for name in "abc"}
    remedies = {name: float(rng.choice([1, 10, 30, 30, 90])) for name in limits}
    clauses = {name: {"years": int(rng.integers(2, YEARS + 1))} for name in limits if rng.random() < 0.3}
    study = contract(remedies, limits, clauses=clauses, correlation=rng.choice([0, 0.6]), **KINDS[seed % 3])
    study["condition"]["correlation"] = rng.choice([0, 0.5])
    study["inspection"] = {"every": int(rng.integers(1, 4)), "error": {"a": rng.choice([0, 1.0])}}
    return study | ({"overlay": {"year": 4}} if rng.random() < 0.3 else {}), remedies


@pytest.mark.parametrize("seed", range(12))
def test_a_further_clause_never_lowers_the_price(seed):
    study, remedies = random_contract(seed)
    kept = [dict(list(remedies.items())[:count]) for count in (1, 2, 3)]
    prices = [run(study, {"costs.failure": some}).cost["risk"] for some in kept]
    assert all(more >= 0.985 * fewer for fewer, more in pairwise(prices))


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_the_clauses_changes_nothing(seed):
    study, remedies = random_contract(seed)
    backwards = dict(reversed(remedies.items()))
    assert run(study, {"costs.failure": backwards}).cost["risk"] == approx(run(study).cost["risk"], rel=1e-9)


@pytest.mark.parametrize("terms", KINDS, ids=str)
def test_a_further_clause_on_a_structure_never_lowers_the_price(terms):
    traffic, cover = Traffic(lognormal(9e4, cv=0.3), 0.05), Warranty(sections=20, **terms)
    life = LifeCycle(TwoModes(), 8, traffic, costs=Costs(failure={"rutting": 100}), warranty=cover)
    both = assess(replace(life, costs=Costs(failure={"rutting": 100, "cracking": 2}))).warranty["by_mode"]
    assert both["rutting"] == approx(assess(life).cost["risk"], rel=0.025)


@pytest.mark.parametrize("terms", [KINDS[0], KINDS[2]], ids=str)
def test_renews_says_what_a_remedy_mends(terms):
    found = run(contract({"ruts": 90, "cracks": 20}, clauses={"cracks": {"renews": ["ruts"]}}, **terms))
    everything = np.ones((2, 2), bool)
    agree(found.warranty, claims(is_due, 2, [90, 20], YEARS, 20, 0.6, renew="repair" in terms, mends=everything))


@pytest.mark.parametrize("terms", [KINDS[0], KINDS[2]], ids=str)
def test_each_clause_is_inspected_on_the_interval_and_as_its_own_term_ends(terms):
    study = contract({"ruts": 20, "cracks": 90}, clauses={"cracks": {"years": 5}}, **terms)
    found = run(study, {"inspection.every": 3})
    inspected = [(3, 6, 8), (3, 5)]
    agree(found.warranty, claims(is_due, 2, [20, 90], YEARS, 20, 0.6, renew="repair" in terms, inspected=inspected))


def test_every_inspection_errs_afresh():
    """A rating that stands at 0 is misread as past its limit with the same chance each time."""
    rating = {"limit": 1, "curve": {"age": [0, 100, 200], "rating": [0, 0.001, 2]}, "log_std": 0.01}
    study = contract(1) | {"condition": {"ratings": {"ruts": rating}}, "inspection": {"error": {"ruts": 0.8}}}
    found = run(study).warranty["expected_failures"]
    assert found == approx(1 - stats.norm.cdf(1 / 0.8) ** np.arange(YEARS + 1), abs=0.005)


def test_what_is_wrong_as_laid_is_rejected_and_is_no_claim():
    tight = run(RESURFACING, {"condition.ratings.iri.limit": 65})
    as_laid = 1 - tight.reliability["modes"]["iri"][0]
    assert tight.warranty["rejected"] == approx(as_laid, abs=0.03) and as_laid > 0.15
    assert "past a limit as laid" in " ".join(tight.warnings)


def test_a_new_mat_has_no_cracks():
    found = run(RESURFACING, {"condition.ratings": {"cracking": {"limit": 1}}, "costs.failure": 1})
    assert found.warranty["rejected"] < 0.01


def test_the_old_road_shows_through_unless_it_is_milled():
    def cracking_claims(kind, cracked):
        old_road = {"condition.age": 18, "condition.ratings.iri.now": 100, "condition.ratings.cracking.now": cracked}
        return run(RESURFACING, old_road | {"overlay.kind": kind}).warranty["by_mode"]["cracking"]

    over_cracks = cracking_claims("overlay", 45)
    assert over_cracks > 1.3 * max(cracking_claims("overlay", 2), cracking_claims("mill and overlay", 45))


def test_a_road_that_is_not_given_is_not_reported_on():
    found = run(RESURFACING, {"goal.kind": "min-total-cost"})
    text = " ".join(report.summary(found).split())
    assert found.warranty["actions"][0]["value"] is None
    assert "Claims avoided" not in text and "before the overlay" not in text
    assert text.index("Bid") < text.index("Bond") < text.index("Check") and "Recommended" not in text


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"warranty.clauses": {"rut": {"years": 3}}}, r"warranty\.clauses\.rut .*ruts"),
        ({"warranty.clauses": {"ruts": {"years": 9}}}, r"warranty\.clauses\.ruts\.years = 9"),
        ({"warranty.clauses": {"ruts": {"renews": ["crack"]}}}, r"renews .*cracks"),
        ({"inspection.error": {"rut": 1}}, r"inspection\.error\.rut .*ruts"),
        ({"inspection.error": {"ruts": -1}}, r"inspection\.error\.ruts"),
        ({"inspection.every": 0}, r"inspection\.every"),
    ],
)
def test_bad_clauses_are_named(values, words):
    with pytest.raises(InputError, match=words):
        pavopt.load(contract(1), values).run()


def test_ruts_beside_a_structure_must_be_told_apart():
    surface = {"condition": contract(1, {"rutting": 9})["condition"], "warranty.kind": "short-term"}
    with pytest.raises(InputError, match=r'rutting for the structure, and "rutting \(rated\)"'):
        road(surface | {"costs.failure": {"rutting": 90}}).run()
    found = road(surface | {"costs.failure": {"rutting": 0, "rutting (rated)": 90}}).run()
    assert list(found.warranty["by_mode"]) == ["rutting (rated)"]
