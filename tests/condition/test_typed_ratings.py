"""Typed curves in a study, against roads that are drawn by lot and stepped through time."""

import itertools

import numpy as np
import pytest
from oracles.ratings import CURVE, place, simulate
from pymoo.algorithms.soo.nonconvex.de import DE
from pytest import approx
from scipy import stats
from support import STUDIES, run

import pavopt
from pavopt import InputError, report
from pavopt.condition.network import SOUND
from pavopt.condition.sections import Sections
from pavopt.condition.treatments import Action, ByBefore, Schedule
from pavopt.lifecycle import Costs, LifeCycle, Overlay
from pavopt.models import Choice, Condition, Ratings
from pavopt.problems import CostMinimization
from pavopt.sweep import sweep

PCI = {"now": 75, "limit": 50, "good": 70, "poor": 40, "curve": CURVE, "log_std": 0.15}
THREE = {
    "iri": {"now": 80, "limit": 170, "curve": {"age": [0, 20, 60], "rating": [50, 130, 450]}, "log_std": 0.2},
    "rutting": {"now": 0.15, "limit": 0.4, "curve": {"age": [0, 4, 60], "rating": [0, 0.1, 0.9]}, "log_std": 0.25},
    "cracking": {"now": 2, "limit": 20, "curve": {"age": [0, 6, 30], "rating": [0, 1, 55]}, "log_std": 0.3},
}


def study(ratings=None, **tables):
    condition = {"ratings": ratings or {"pci": PCI}} | tables.pop("condition", {})
    return {"units": "us", "years": 20, "condition": condition} | tables


def test_with_no_works_it_is_a_lognormal_life():
    life = place(CURVE, 50) - place(CURVE, 75)
    found = run(study(condition={"years_since_rating": 2}))
    assert found.reliability["system"] == approx(stats.norm.cdf(np.log10(life / np.arange(2, 23)) / 0.15), abs=1e-5)
    assert found.check["minimum"] == approx(found.reliability["minimum"], abs=0.002)


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_three_ratings_through_seals_and_an_overlay_that_resets_two(correlation):
    seal, overlay = {"gains": {"cracking": 9, "rutting": 1}}, {"resets": {"iri": 60, "cracking": 0}, "pace": 1.5}
    rows = simulate(THREE, {1: [seal], 8: [seal], 12: [overlay, seal]}, 20, correlation, since=1)
    condition = {"bands": "fhwa-asphalt", "correlation": correlation, "years_since_rating": 1}
    found = run(
        study(THREE, condition=condition, overlay=overlay | {"year": 12}, maintenance=seal | {"years": [1, 8, 12]})
    )
    for name, own in rows.items():
        expected = [own.mean(axis=1), *np.quantile(own, [0.1, 0.5, 0.9], axis=1)]
        assert np.array(list(found.ratings[name].values())) == approx(np.array(expected), abs=0.008 * own.max())
        assert found.reliability["modes"][name] == approx((own < THREE[name]["limit"]).mean(axis=1), abs=0.004)
    is_sound = np.all([rows[name] < law["limit"] for name, law in THREE.items()], axis=0)
    assert found.reliability["system"] == approx(is_sound.mean(axis=1), abs=0.004)
    for figures in (found.reliability, found.check):
        assert figures["minimum"] == approx(is_sound.mean(axis=1).min(), abs=0.005)
        assert figures["never_failed"] == approx(is_sound.all(axis=0).mean(), abs=0.005)
    iri, rutting, cracking = rows["iri"], rows["rutting"].round(2), rows["cracking"].round()
    assert found.shares["good"] == approx(((iri < 95) & (rutting < 0.2) & (cracking < 5)).mean(axis=1), abs=0.004)
    assert found.shares["poor"] == approx(
        (1 * (iri > 170) + (rutting > 0.4) + (cracking > 20) >= 2).mean(axis=1), abs=0.004
    )


@pytest.mark.parametrize(("now", "band"), [(70, "good"), (69.9, "fair"), (40, "poor")])
def test_at_a_typed_boundary_a_rating_is_in_that_band(now, band):
    assert run(study({"pci": PCI | {"now": now}})).shares[band][0] == 1


@pytest.mark.parametrize(("units", "scale"), [("us", 1), ("si", 1 / 63.36)])
@pytest.mark.parametrize(
    ("iri", "cracking", "band"),
    [(94, 4.4, "good"), (96, 1, "fair"), (60, 4.6, "fair"), (171, 10.4, "fair"), (171, 10.6, "poor")],
)
def test_the_federal_boundaries(units, scale, iri, cracking, band):
    rough = {"now": f"{iri} in/mi", "curve": {"age": [0, 60], "rating": [50 * scale, 450 * scale]}, "log_std": 0.2}
    ratings = {"IRI": rough, "cracking": THREE["cracking"] | {"now": cracking}}
    assert run(study(ratings, units=units, years=1, condition={"bands": "fhwa-continuous"})).shares[band][0] == 1


@pytest.mark.parametrize("correlation", [0.3, 0.5, 0.9])
def test_a_road_that_was_just_rated_good_is_so_for_certain(correlation):
    found = run(study(THREE, years=1, condition={"bands": "fhwa-asphalt", "correlation": correlation}))
    assert found.shares["good"][0] == 1 and found.shares["poor"][0] == 0


@pytest.mark.parametrize("file", ["cheapest_overlay.toml", "damnjanovic/maintenance.toml"])
def test_beside_a_structure_the_least_reliability_may_come_just_before_a_seal(file):
    fixed = {
        "goal": {},
        "overlay": {"count": 0},
        "maintenance": {"years": [6.5]},
        "years": 8,
        "reliability.samples": 4096,
    }
    alone = run(STUDIES / file, fixed)
    both = run(
        STUDIES / file,
        fixed | {"condition": {"ratings": {"rutting": PCI | {"now": 64}}}, "maintenance.gains": {"rutting": 9}},
    )
    at_the_seal = stats.norm.cdf(np.log10((place(CURVE, 50) - place(CURVE, 64)) / 6.5) / 0.15)
    assert at_the_seal * alone.reliability["minimum"] - 0.01 <= both.reliability["minimum"] <= at_the_seal
    assert both.reliability["system"][8] > 0.9 * alone.reliability["system"][8]
    assert len(both.reliability["modes"]) == len(alone.reliability["modes"]) + 1
    assert both.check["minimum"] == approx(both.reliability["minimum"], abs=0.01)


def test_a_warranty_s_claims_count_a_failure_that_a_seal_has_since_hidden():
    seal = {"gains": {"pci": 6}}
    failed = (simulate({"pci": PCI}, {10: [seal]}, 14)["pci"] <= 50).any(axis=0).mean()
    found = run(
        study(years=14, maintenance=seal | {"years": [10]}, warranty={"kind": "short-term"}, costs={"failure": 1000})
    )
    assert [found.cost["risk"], found.check["risk"]] == approx([1000 * failed] * 2, abs=4)


def test_a_warranty_that_ends_with_its_traffic():
    terms = {"warranty": {"kind": "short-term", "esals": 1e6}, "traffic": {"first_year_esal": {"mean": 1e5, "cv": 0.2}}}
    found, rng = run(study(costs={"failure": 1000}, **terms)), np.random.default_rng(0)
    covered = 10 / rng.lognormal(-np.log(1.04) / 2, np.log(1.04) ** 0.5, 10**6)
    failed = (place(CURVE, 50) - place(CURVE, 75)) / 10 ** rng.normal(0, 0.15, 10**6) < covered
    assert [found.cost["risk"], found.check["risk"]] == approx([1000 * failed.mean()] * 2, abs=6)


def test_the_cheapest_plan_is_the_best_of_all_and_any_algorithm_finds_it():
    latest = (place(CURVE, 50) - place(CURVE, 75)) / 10 ** (0.15 * stats.norm.ppf(0.9))
    overlay = Overlay(Choice(0, 19), fixed_cost=1000)
    life = LifeCycle(Ratings({"pci": PCI}), 20, overlays=[overlay], costs=Costs(discount_rate=0.04))
    for algorithm in (None, DE(pop_size=20)):
        found = pavopt.solve(CostMinimization(life, reliability=0.9), algorithm, evaluations=400)
        assert found.feasible and found.overlays[0]["year"] == approx(latest, abs=0.02)


@pytest.mark.parametrize(
    "goal", [{"kind": "max-reliability", "budget": 800}, {"kind": "tradeoff"}, {"kind": "min-total-cost"}]
)
def test_every_other_goal(goal, tmp_path):
    terms = {"warranty": {"kind": "short-term"}} if goal["kind"] == "min-total-cost" else {}
    overlay, costs = (
        {"year": {"min": 0, "max": 19, "step": 1}, "fixed_cost": 1000},
        {"discount_rate": 0.04, "failure": 5000},
    )
    found = run(study(goal=goal, overlay=overlay, costs=costs, reliability={"sensitivity": True}, **terms))
    year = int(found.overlays[0]["year"])
    is_sound = simulate({"pci": PCI}, {year: [{"resets": {"pci": 100}}]}, 20)["pci"] > 50
    assert found.feasible and 5 <= year <= 12
    assert found.reliability["minimum"] == approx(is_sound.mean(axis=1).min(), abs=0.004)
    report.write(found, tmp_path)
    assert (tmp_path / "ratings.csv").exists() and pavopt.Result.read(tmp_path / "result.json") == found


def test_a_sweep_sets_ratings_from_an_inventory_in_its_own_unit(tmp_path):
    (tmp_path / "roads.csv").write_text("id,IRI (m/km)\na,1.0\nb,2.0\n")
    config = {"study": study({"iri": THREE["iri"]}, years=5), "cases": str(tmp_path / "roads.csv")}
    table = sweep(config | {"columns": {"condition.ratings.iri.now": "IRI"}}, tmp_path / "out", workers=1)
    curve = THREE["iri"]["curve"]
    assert list(table["ratings.iri.p50"]) == approx(np.interp(place(curve, [63.36, 126.72]) + 5, *curve.values()))


def test_on_a_flat_stretch_the_age_says_how_far_along_a_road_is():
    law = {"now": 0, "curve": {"age": [0, 8, 18], "rating": [0, 0, 50]}, "log_std": 0.2}
    medians = [run(study({"cracking": law}, condition=age)).ratings["cracking"]["p50"][8] for age in ({"age": 2}, {})]
    assert medians == approx([10, 40])


@pytest.mark.parametrize("name", ["condition", "pci"])
def test_either_law_takes_many_sections_at_once(name):
    def law(now, age):
        if name == "pci":
            return Ratings({name: PCI | {"now": now}}, age=age)
        return Condition.of({"name": "ltpp-cracking", "now": now and (100 - now) / 3, "age": age})

    sections, years = list(itertools.product([90, 60, None], [2, 12])), np.arange(15.0)[None]
    seal = Action(False, gains={name: ByBefore.constant(2)}) if name == "pci" else Action(False, extends=1.3)
    plans = Schedule.of(np.c_[np.arange(3.0, 9), np.full(6, 2.0)], [0, 1], [Action(True), seal])
    now, age = np.array(sections, dtype=float).T
    every = Sections({name: now if name == "pci" else (100 - now) / 3}, age, np.zeros(6))
    network = law(80, 0).over_network(plans, 14, every, [])
    together = network.at(SOUND, np.arange(6 * 15), np.repeat(np.arange(6), 15)).reshape(6, 15)
    for i, section in enumerate(sections):
        assert together[i] == approx(law(*section).sound(plans.take([i]), years).reshape(-1, 15)[-1])
    drawn = network.drawn(SOUND, np.arange(6), np.arange(6), 20_000, np.random.default_rng(0))
    assert drawn.mean(axis=2) == approx(together[:, 1:], abs=0.012)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"condition.ratings.pci.curve.rating": [100, 92, 95, 52, 28, 0]}, "improves from 92 to 95"),
        ({"condition.ratings.pci.curve.age": [0, 5]}, "one rating for each"),
        ({"condition.ratings.pci.now": 105}, "now = 105 is off the scale"),
        ({"condition.ratings.pci.now": -1}, "off the scale"),
        ({"condition.ratings.pci.limit": 100}, "must be worse than 100"),
        ({"condition.ratings.pci.poor": 80}, "must be worse than good"),
        ({"condition.ratings.iri": {"now": 3}}, "iri.curve is missing"),
        ({"condition.ratings.iri": THREE["iri"] | {"now": 1.3}}, "another unit"),
        ({"condition.ratings.iri": THREE["iri"] | {"now": "80 kN"}}, "converts to in/mi"),
        ({"condition.ratings": THREE, "condition.bands": "fhwa-asphalt", "units": "si"}, "reads iri in m/km"),
        ({"condition.bands": "fhwa-asphalt"}, "needs a rating called iri"),
        ({"condition.now": 70}, r"condition\.ratings\.NAME\.now"),
        ({"condition.life": {"median": 9, "log_std": 0.2}}, "both ratings and a law of lives"),
        ({"condition.factors": {"trucks": 5}}, "trucks is not known"),
        ({"overlay": {"year": 3, "resets": {"pcl": 95}}}, "Did you mean 'pci'"),
        ({"overlay": {"year": 3, "resets": {"pci": 120}}}, "resets.pci = 120 is off"),
        ({"overlay": {"year": 3, "resets": "thin"}}, "not a kind of works"),
        ({"overlay": {"year": 3, "on_failed": 0.5}}, "for a law of lives"),
        ({"maintenance": {"years": [3], "extends": 1.5}}, r"give maintenance\.gains"),
        ({"condition": {"name": "ltpp-cracking"}, "maintenance": {"years": [3], "gains": {"a": 1}}}, "is for ratings"),
        ({"condition.ratings.pci.now": 45, "warranty": {"kind": "short-term"}}, "nothing left to warrant"),
    ],
)
def test_bad_input_is_named(values, words):
    with pytest.raises(InputError, match=words):
        run(study(), values)


def test_a_plan_that_lives_on_seals_is_warned_of():
    found = run(study({"pci": PCI | {"now": 51}}, maintenance={"every": 2, "gains": {"pci": 2}}))
    assert "gain less and less" in " ".join(found.warnings) and "most likely failed" in " ".join(found.warnings)
