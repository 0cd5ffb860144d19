"""The condition model, against roads that are walked through their years."""

import numpy as np
import pytest
from oracles.surfaces import walked
from pytest import approx
from scipy import stats
from support import SHORT, road, run

import pavopt
from pavopt import InputError, report
from pavopt.lifecycle import LifeCycle, Maintenance, Overlay
from pavopt.models import Choice, Condition, SurfaceLife
from pavopt.problems import CostMinimization

LIFE, THIN = {"median": 20, "log_std": 0.3}, {"median": 10, "log_std": 0.2}
REMAINING = {"condition": [100, 70, 50], "median": [25, 9, 1], "log_std": 0.25}
STUDY = {"units": "si", "years": 20, "condition": {"limit": 50, "now": 85, "remaining": REMAINING, "life": LIFE}}
LTPP = {"condition": {"name": "ltpp-cracking", "now": 3}}
WORKS = {
    "overlay": {"year": [6, 13], "life": THIN, "on_failed": 0.5},
    "maintenance": {"years": [2, 4, 9], "extends": 2},
}
WALK = {2: 2, 4: 2, 6: (10, 0.2, 0.5), 9: 2, 13: (10, 0.2, 0.5)}


@pytest.mark.parametrize(
    ("condition", "first"),
    [
        ({}, (15, 0.25, 0)),  # midway between 25 and 9, in logarithms
        ({"condition.now": 50}, (0, 1, 0)),
        ({"condition": {"life": LIFE, "age": 12}}, (20, 0.3, 12)),
        ({"condition.limit": 3, "condition.now": 1.5, "condition.remaining.condition": [1, 2, 3]}, (15, 0.25, 0)),
    ],
)
def test_seals_and_overlays_on_any_rating(condition, first):
    found, (sound, never) = run(STUDY, WORKS | condition), walked(first, WALK, 20)
    assert found.reliability["system"][1:] == approx(sound, abs=0.004)
    for figures in (found.reliability, found.check):
        assert (figures["minimum"], figures["never_failed"]) == approx((sound.min(), never[-1]), abs=0.006)


@pytest.mark.parametrize("method", ["sobol", "form", "moments-4"])
def test_it_is_one_more_mode_beside_a_structure(method):
    plain = {"goal": {}, "pavement.structural_number.mean": 3, "reliability.method": method}
    alone, both = run(SHORT, plain), run(SHORT, plain | {"condition": {"life": LIFE, "age": 5}})
    surface = stats.norm.sf(np.log10((np.arange(len(alone.reliability["years"])) + 5) / 20) / 0.3)
    assert both.reliability["modes"]["condition"] == approx(surface)
    assert both.reliability["system"] == approx(surface * alone.reliability["system"])
    assert both.check["minimum"] == approx(surface[-1] * alone.check["minimum"], abs=0.005)


def test_a_structure_with_nothing_random_must_still_stand():
    free = {"pavement.layers.asphalt.thickness": {"min": 80, "max": 300}, "pavement.layers.asphalt.unit_cost": 1}
    least = road(free | {"goal.kind": "min-cost"}).run().cost["total"]
    both = road(free | {"goal": {"kind": "min-cost", "reliability": 0.1}, "condition": {"life": LIFE}}).run()
    assert (both.feasible, both.cost["total"], both.reliability["minimum"]) == (True, approx(least, rel=1e-3), 0.5)


@pytest.mark.parametrize("kind", ["short-term", "long-term"])
def test_a_warranty_s_claims(kind):
    values = {"condition": {"life": LIFE}, "warranty.kind": kind, "costs.failure": 1000}
    traffic = {"traffic.first_year_esal": 1e5, "warranty.esals": 8e5}
    for more, never in ((WORKS, walked((20, 0.3, 0), WALK, 20)[1, -1]), (traffic, stats.norm.sf(np.log10(0.4) / 0.3))):
        found, claims = run(STUDY, values | more), 1 - never if kind == "short-term" else -np.log(never)
        assert [found.cost["risk"], found.check["risk"]] == approx([1000 * claims] * 2, rel=0.03)


def test_a_script_finds_the_latest_overlay_that_will_do(tmp_path):
    overlay = Overlay(Choice(0, 19, step=1), fixed_cost=100, life=SurfaceLife(15, 0.2), on_failed=0.5)
    costs = pavopt.lifecycle.Costs(discount_rate=0.04)
    life = LifeCycle(Condition(SurfaceLife(**LIFE), age=8), 20, overlays=[overlay], costs=costs)
    found = pavopt.solve(CostMinimization(life, reliability=0.55))
    latest = max(y for y in range(20) if walked((20, 0.3, 8), {y: (15, 0.2, 0.5)}, 20, 20_000)[0].min() >= 0.55)
    assert found.overlays == [{"year": latest}]
    report.write(found, tmp_path)
    assert "a new surface" in (tmp_path / "report.html").read_text()


def test_an_overlay_s_life_follows_its_thickness_and_its_kind():
    law = THIN | {"thickness_power": 0.5, "on_failed": 0.6}
    kinds = {"condition.overlay": law, "condition.kinds": {"deep": LIFE}, "units": "us"}
    found = run(STUDY, kinds | {"overlay": {"year": [5, 15], "thickness": "200 mm", "life": ["overlay", "deep"]}})
    expected = walked((15, 0.25, 0), {5: (20, 0.2, 0.6), 15: (20, 0.3, 1)}, 20)[0]
    assert found.reliability["system"][1:] == approx(expected, abs=0.004)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"condition.age": 0, "maintenance": {"years": [1], "extends": 1.5}}, "under 3 years old"),
        ({"maintenance": {"years": [4, 8], "extends": 1.5}}, "year 8 adds nothing"),
        ({"condition.now": 25, "maintenance": {"years": [4], "extends": 1.5}}, "mends nothing"),
        ({"overlay": {"year": 5, "thickness": 15}}, "outside the 25 to 165 mm"),
        ({"overlay": {"year": [5, 6], "thickness": 50}}, "covers one that is under"),
        ({"overlay": {"year": 19, "thickness": 50}}, "study's end"),
        ({"condition.limit": 10}, "still run to 20"),
        (
            {
                "overlay": {"year": 5, "thickness": {"min": 30, "max": 90}, "unit_cost": 1},
                "goal": {"kind": "min-cost", "reliability": 0.5},
            },
            "thinnest overlay",
        ),
    ],
)
def test_a_plan_that_games_the_model_is_warned_of(values, words):
    assert words in " ".join(run(STUDY, LTPP | values).warnings)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"overlay.year": 5}, "overlay.life is missing"),
        ({"condition": {"now": 5, "life": LIFE}}, "condition.remaining is missing"),
        ({"condition.remaining.median": [1, 9, 25]}, "must not rise"),
        ({"condition.limit": 120}, "must be worse than 100"),
        ({"condition.name": "ltpp"}, "ltpp-cracking"),
        ({"condition.now": 40, "warranty.kind": "long-term"}, "nothing left to warrant"),
        ({"overlay": {"year": 5, "life": THIN, "unit_cost": 9}}, "needs a thickness"),
    ],
)
def test_what_has_no_meaning_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        pavopt.load(STUDY, values)


def test_a_seal_needs_a_condition_model():
    with pytest.raises(InputError, match=r"maintenance\.extends"):
        LifeCycle(road().life().model, 20, road().life().traffic, maintenance=Maintenance([5], extends=1.5))


def test_a_structural_result_says_what_ltpp_saw():
    found = road().run()
    assert found.in_the_field == {
        "age": 20,
        "surface": "new",
        "uncracked": approx(stats.norm.sf(np.log10(20 / 25.2) / 0.469), 1e-3),
    }
    assert "58% of LTPP's" in report.summary(found) and "LTPP" not in " ".join(found.warnings)
    assert road(LTPP).run().in_the_field is None
