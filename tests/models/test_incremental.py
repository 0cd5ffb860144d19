import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles.miner import fatigue_rate, peaks, rates
from pytest import approx
from support import INCREMENTAL, MECHANISTIC, road, run

import pavopt
from pavopt._core.errors import InputError
from pavopt.lifecycle import LifeCycle, Overlay, Traffic, assess
from pavopt.models import Incremental, Layer, Seasons, Wheel

BUILT = [160, 250], [3500, 200, 70], [0.35, 0.35, 0.45]
NEW = {"year": 10, "thickness": 60, "modulus": 3000, "poisson": 0.35}
CRACKED = {"overlay": NEW | {"on": "cracked"}, "pavement.cracked_modulus": 700}
ASPHALT = "pavement.layers.asphalt"


def sums(values=None):
    found = road(values).run().course_damage
    return {one["name"]: dict(zip(found["years"], one["sums"], strict=True)) for one in found["courses"]}


def overlaid(thickness, left, old=3500, sound=2, **seasons):
    return rates([thickness, left, 250], [3000, old, 200, 70], [0.35, 0.35, 0.35, 0.45], sound, **seasons)


def test_sums_through_seasons_milling_and_an_overlay():
    seasons = {
        "temperature": [-30, 12, 35],
        "months": [2, 4, 6],
        "traffic": [1, 2, 1],
        "factors": {"subgrade": [3, 0.5, 1]},
    }
    found = sums(
        {
            "seasons": seasons,
            "overlay": NEW | {"thickness": 140, "mill": 100},
            f"{ASPHALT}.damage": 0.2,
            "traffic.carried": 3e5,
        }
    )
    climate = {"temperatures": [-30, 12, 35], "shares": [2 / 16, 8 / 16, 6 / 16]}
    before = rates(*BUILT, 1, factors=[[1, 1, x] for x in (3, 0.5, 1)], **climate)
    after = overlaid(140, 60, factors=[[1, 1, 1, x] for x in (3, 0.5, 1)], **climate)
    assert [found["asphalt"][year] for year in (0, 10, 20)] == approx(
        0.2 + np.cumsum([3e5 * before[0], 1e6 * before[0], 1e6 * after[1]]), rel=1e-4
    )
    assert [found["subgrade"][10], found["subgrade"][20], found["overlay 1"][20]] == approx(
        [1.3e6 * before[1], 1e6 * after[2], 1e6 * after[0]], rel=1e-4
    )


def test_a_course_that_is_milled_away_is_gone_and_milling_is_paid_for():
    values = {"overlay": NEW | {"thickness": 150, "mill": 160, "mill_cost": 7}, f"{ASPHALT}.damage": 5}
    found = road(values).run()
    assert found.damage["fatigue"][20] == approx(1e6 * rates([150, 250], [3000, 200, 70], BUILT[2], 1)[0], rel=1e-4)
    assert found.cost["overlay"] == 7 * 160


@given(st.lists(st.floats(-25, 38), min_size=12, max_size=12).filter(lambda air: max(air) > 5), st.floats(80, 300))
@settings(max_examples=10)
def test_twelve_months_of_air_temperature(air, thickness):
    z = thickness / 25.4 / 3
    asphalt = [((t * 1.8 + 32) * (1 + 1 / (z + 4)) - 34 / (z + 4) + 6 - 32) / 1.8 for t in air]
    found = road({"seasons": {"air_temperature": air}, f"{ASPHALT}.thickness": thickness}).run().damage
    assert [found["fatigue"][20], found["rutting"][20]] == approx(
        2e6 * rates([thickness, 250], *BUILT[1:], 1, asphalt), rel=2e-3
    )


def test_a_cemented_layer_under_a_frictionless_interface():
    found = sums(
        {
            "pavement.layers.base": {
                "name": "base",
                "thickness": 250,
                "modulus": 5000,
                "poisson": 0.2,
                "rupture_modulus": 1.2,
            },
            f"{ASPHALT}.bonded": False,
        }
    )
    strain, stress, _ = peaks([160, 250], [3500, 5000, 70], [0.35, 0.2, 0.45], 20, 0.7, 330, [False, True])
    assert found["base"][20] == approx(2e6 / 10 ** ((0.972 - stress[1] / 1.2) / 0.0825), rel=1e-4)
    assert found["asphalt"][20] == approx(2e6 * fatigue_rate(strain[0], 3500), rel=1e-4)


def test_laws_by_name_mix_volumes_and_an_endurance_limit():
    [strain, _], _, compression = peaks(*BUILT, 20, 0.7, 330)
    irc = {
        "pavement.fatigue": "irc-37-90",
        "pavement.rutting": "irc-37-80",
        f"{ASPHALT}.air_voids": "3.5%",
        f"{ASPHALT}.binder_volume": 11.5,
    }
    life = 0.5161e-4 * 10 ** (4.84 * (11.5 / 15 - 0.69)) * strain**-3.89 * 3500**-0.854
    found = sums(irc | {"pavement.fatigue.endurance_limit": 0.99 * strain})
    assert [found["asphalt"][20], found["subgrade"][20]] == approx(
        [2e6 / life, 2e6 * compression**4.5337 / 4.1656e-8], rel=1e-4
    )
    assert sums(irc | {"pavement.fatigue.endurance_limit": f"{1.01e6 * strain} µε"})["asphalt"][20] == 0


@pytest.mark.parametrize("thickness", [12, 30, 55, 120])
def test_an_overlay_on_cracked_asphalt_has_its_share_of_the_life_of_the_worst_thicker_one(thickness):
    rate, peak = max((overlaid(h, 160, 700, 1, temperatures=[5, 30])[0], h) for h in np.arange(thickness, 200, 0.5))
    worst = rate * peak / thickness
    found = sums(CRACKED | {"overlay.thickness": thickness, "seasons": {"temperature": [5, 30]}})
    assert (found["overlay 1"][20], found["asphalt"][20]) == (
        approx(1e6 * worst, rel=0.02 if peak > thickness else 1e-4),
        None,
    )


@pytest.mark.parametrize("values", [{"overlay.mill": 160}, {"overlay.mill": 150}, {f"{ASPHALT}.modulus": 900}, CRACKED])
def test_thin_asphalt_never_does_better_on_any_soft_support(values):
    study = {"overlay": NEW} | values | {"overlay.year": 0, "overlay.thickness": {"min": 10, "max": 150}}
    life = road(study).life()
    found = [assess(life, {"overlay.thickness": h}).damage["fatigue"][20] for h in np.geomspace(10, 150, 14)]
    assert (np.diff(found) <= 3e-3 * np.array(found[1:])).all()


@given(st.floats(110, 220), st.floats(40, 150), st.floats(12, 100), st.sampled_from([0, 40, 100, 250]), st.booleans())
@settings(max_examples=12)
def test_more_traffic_a_softer_subgrade_or_a_thinner_overlay_never_raises_reliability(
    asphalt, soil, overlay, mill, cracked
):
    values = (CRACKED if cracked else {"overlay": NEW}) | {"overlay.mill": mill, "seasons": {"temperature": [5, 28]}}
    values |= {
        f"{ASPHALT}.thickness": {"mean": asphalt, "cv": 0.1},
        "goal": {"kind": "tradeoff"},
        "reliability.samples": 1024,
    }
    values |= {"traffic.first_year_esal": {"mean": {"min": 1e4, "max": 1e6}, "cv": 0.3}}
    values |= {
        path: {"mean": {"min": 8, "max": 200}, "cv": 0.15}
        for path in ("pavement.layers.subgrade.modulus", "overlay.thickness")
    }
    X = np.array([soil, 5e4, overlay]) * [[1, 1, 1], [0.8, 1, 1], [1, 1.2, 1], [1, 1, 0.8]]
    first, *worse = -road(values).problem().evaluate(X, return_values_of=["F"])[:, 1]
    assert max(worse[1:]) <= first + 1e-9
    # Elastic layers bend about a lower axis on softer soil, which eases a thin overlay on cracked asphalt a little.
    assert worse[0] <= first + (0.005 if cracked else 1e-9)


@pytest.mark.parametrize("carried", [0, 8e5])
def test_an_overlay_at_once_is_as_reliable_as_one_a_moment_later(carried):
    values = {f"{ASPHALT}.thickness": {"mean": 150, "cv": 0.15}, f"{ASPHALT}.damage": 0.4, "traffic.carried": carried}
    values |= {"overlay": NEW | {"thickness": 40}, "reliability.samples": 4096}
    now, later = (road(values | {"overlay.year": year}).run() for year in (0, 1e-6))
    assert 0.05 < now.check["minimum"] == approx(later.check["minimum"], abs=1e-4)
    assert 0.95 > now.reliability["minimum"] == approx(later.reliability["minimum"], abs=1e-4)


def test_a_skin_of_asphalt_levels_only_its_share_of_the_ruts():
    ruts = sums({"overlay": NEW | {"thickness": 10}})["subgrade"]
    assert ruts[20] == approx(0.6 * ruts[10] + 1e6 * overlaid(10, 160)[2], rel=1e-4)


@given(st.floats(0.05, 0.95), st.integers(0, 2))
@settings(max_examples=6)
def test_splitting_a_season_in_two_changes_nothing(share, which):
    whole = {"temperature": [0, 15, 30], "months": [3, 5, 4]}
    split = {key: [*values, values[which]] for key, values in whole.items()}
    split["months"][which], split["months"][-1] = share * whole["months"][which], (1 - share) * whole["months"][which]
    assert sums({"seasons": split})["asphalt"] == approx(sums({"seasons": whole})["asphalt"], rel=1e-12)


def test_us_units_and_a_script_give_the_same_sums():
    ksi = 145.0377377
    layers = [
        Layer("asphalt", 3500 * ksi, 0.35, 160 / 25.4, asphalt=True),
        Layer("base", 200 * ksi, 0.35, 250 / 25.4),
        Layer("subgrade", 70 * ksi, 0.45),
    ]
    model = Incremental(layers, Wheel(0.7 * ksi, force=20_000 / 4.4482216, dual_spacing=330 / 25.4), Seasons([41, 86]))
    found = pavopt.solve(LifeCycle(model, 20, Traffic(1e5), [Overlay(10, 60 / 25.4, modulus=3000 * ksi, poisson=0.35)]))
    expected = rates(*BUILT, 1, [5, 30])[0] + overlaid(60, 160, temperatures=[5, 30])[1]
    assert found.damage["fatigue"][20] == approx(1e6 * expected, rel=1e-4)


def test_a_random_load_and_spacing_match_each_sample_s_own_solution():
    life = road({"load.force": {"dist": "uniform", "low": 16, "high": 26}}).life()
    forces = np.linspace(16, 26, 41)
    critical = np.interp(1, [2e6 * rates(*BUILT, 1, wheels=[(force, 330, 1)]).max() for force in forces], forces)
    assert assess(life, samples=4096).reliability["minimum"] == approx((critical - 16) / 10, abs=2e-3)


def test_with_nothing_random_the_thinnest_design_meets_the_criteria_and_claims_no_percentage():
    found = road(
        {f"{ASPHALT}.thickness": {"min": 100, "max": 400}, f"{ASPHALT}.unit_cost": 1, "goal.kind": "min-cost"}
    ).run()
    assert 2e6 * rates([found.cost["total"], 250], *BUILT[1:], 1).max() == approx(1, rel=1e-4)
    assert (found.feasible, found.reliability["minimum"]) == (True, 1)
    words = " ".join(pavopt.report.summary(found).split())
    own = re.sub(r"In the field, .*? in service", "", words)  # LTPP's share is no claim for this design
    assert ("meets the criteria" in own, "%" in own) == (True, False)


def test_the_response_gives_each_season_s_moduli_strains_and_share(cli):
    hot = road({"seasons": {"temperature": [5, 30]}}).response()["periods"][0]["seasons"][1]
    modulus = 3500 * 10**-0.21
    assert (hot["moduli"]["asphalt"], hot["strains"]["asphalt"]) == approx(
        (modulus, peaks([160, 250], [modulus, 200, 70], BUILT[2], 20, 0.7, 330)[0][0]), rel=1e-5
    )
    assert hot["damage_shares"]["subgrade"] == approx(
        rates(*BUILT, 1, [30])[1] / 2 / rates(*BUILT, 1, [5, 30])[1], rel=1e-4
    )
    assert "share of the damage" in cli("response", INCREMENTAL).out


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"seasons": {"temperature": [5, 30], "months": [12]}}, "lists 1 seasons"),
        ({"seasons": {"temperature": [5], "air_temperature": [5]}}, "not both"),
        ({"seasons": {"temperature": [95]}}, "°F"),
        ({"seasons": {"temperature": [5] * 61}}, "1 to 60"),
        ({"seasons": {"factors": {"bsae": [1]}}}, "base"),
        ({"overlay": NEW | {"mill": "most"}}, '"all"'),
        ({f"{ASPHALT}.subgrade": True}, "is for soil"),
        ({f"{ASPHALT}.thickness": 0}, "no layer is asphalt"),
        ({"pavement.layers.base.subgrade": True, "pavement.layers.subgrade.subgrade": True}, "Mark the upper"),
        ({f"{ASPHALT}.air_voids": 4}, "binder_volume"),
        ({f"{ASPHALT}.air_voids": 0.04}, "percent"),
        ({"pavement.layers.base.damage": 0.3}, "sound asphalt"),
        ({"pavement.fatigue.endurance_limit": 70}, "70e-6"),
        ({"pavement.fatigue.modulus_unit": "mm"}, "stress"),
        ({"traffic.clock": "restart"}, "no meaning"),
        ({"pavement.model": "mechanistic", "overlay": NEW | {"mill": 20}}, "overlay.mill has no meaning"),
        ({"pavement.model": "mechanistic", "seasons": {}}, "seasons has no meaning"),
    ],
)
def test_slips_are_named(values, words):
    with pytest.raises(InputError, match=words):
        road(values)


def test_the_papers_rule_says_what_it_forgets_and_what_is_left_without_it():
    few = {"reliability": {"samples": 8192}}
    maintained = run(MECHANISTIC, few | {"maintenance.every": 1})
    without = run(MECHANISTIC, few).reliability["minimum"]
    assert re.search(rf"maintenance restores.* {without:.1%}.*incremental", maintained.warnings[0])
    kept = {
        key: value for key, value in pavopt.load(MECHANISTIC).settings["pavement"].items() if key != "modulus_decay"
    }
    remembered = run(MECHANISTIC, few | {"pavement": kept | {"model": "incremental"}}).reliability["minimum"]
    assert float(re.search(r"overlay wipes out.* ([\d.]+)%", maintained.warnings[1])[1]) == approx(
        100 * remembered, abs=0.7
    )
