"""What must hold for any road, tried on seeded random ones."""

import copy

import numpy as np
import pytest
from pytest import approx

import pavopt
from pavopt._core.document import leaves

SEEDS = range(12)


def random_road(seed):
    """Its overlay's thickness and year are to be chosen. One in four is mechanistic."""
    rng, lasting = np.random.default_rng(seed), bool(seed % 4)

    def about(low, high, cv):
        return {"mean": float(rng.uniform(low, high)), "cv": cv}

    layers = [
        {"name": "asphalt", "asphalt": True, "thickness": about(90, 220, 0.08), "modulus": about(1500, 6000, 0.15)},
        {"name": "base", "thickness": about(150, 400, 0.1), "modulus": about(150, 450, 0.2)},
        {"name": "subgrade", "modulus": about(35, 110, 0.25)},
    ]
    overlay = {"year": {"min": 0, "max": 10}, "thickness": {"mean": {"min": 25, "max": 400}, "cv": 0.1}}
    overlay |= {"modulus": about(2000, 8000, 0.15), "poisson": 0.35, "unit_cost": 1.0}
    study = {"units": "si", "years": 20, "overlay": overlay, "goal": {"kind": "min-cost", "reliability": 0.8}}
    study["pavement"] = {"model": "incremental" if lasting else "mechanistic"}
    study["pavement"]["layers"] = [layer | {"poisson": 0.35} for layer in layers]
    study |= {"load": {"force": 20.0, "pressure": 0.7, "dual_spacing": 330.0}, "reliability": {"samples": 512}}
    study["traffic"] = {"first_year_esal": about(1.5e5, 5e5, 0.2), "growth": 0.03}
    if lasting:
        study["seasons"] = {"temperature": [float(rng.uniform(0, 15)), float(rng.uniform(20, 35))]}
        overlay |= {"mill": float(rng.choice([1, 40, 130])), "on": str(rng.choice(["sound", "cracked"]))}
        study["pavement"]["layers"][0]["damage"] = float(rng.uniform(0.01, 0.4))
    return study


PLANS = np.array([[thickness, year] for thickness in (30, 60, 100, 160) for year in (0, 3)], dtype=float)


def reliability(study, values=None, plans=PLANS, **variant):
    return pavopt.load(study, values).problem().variant(**variant).evaluate(plans, return_values_of=["reliability"])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("which", [0, 1, 2])
def test_splitting_a_layer_changes_nothing(seed, which):
    study = random_road(seed)
    layers = study["pavement"]["layers"]
    whole = layers[which] = {key: x["mean"] if isinstance(x, dict) else x for key, x in layers[which].items()}
    upper = whole | {"thickness": 0.3 * whole.get("thickness", 1500)}
    lower = whole | {"name": "lower"} | ({"thickness": 0.7 * whole["thickness"]} if "thickness" in whole else {})
    if which == 0 and "damage" in whole:  # its sum is that of its bottom, and goes when that is milled away
        upper["damage"] = 0
    split = {"pavement.layers": [*layers[:which], upper, lower, *layers[which + 1 :]]}
    assert reliability(study, split) == approx(reliability(study), abs=2e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_changing_units_changes_nothing(seed):
    study, us = random_road(seed), {"units": "us", "overlay.thickness.mean": {"min": "25 mm", "max": "400 mm"}}
    units = {"thickness": "mm", "mill": "mm", "dual_spacing": "mm", "modulus": "MPa", "pressure": "MPa", "force": "kN"}
    for path, value in leaves(study):
        if unit := units.get(path.removesuffix(".mean").rpartition(".")[2]) or "°C" * path.startswith("seasons"):
            us[path] = f"{value} {unit}"
    assert reliability(study, us, PLANS / [25.4, 1]) == approx(reliability(study), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("fit", ["", "quadratic"])
def test_a_plan_does_not_depend_on_its_batch(seed, fit):
    study, rng = random_road(seed), np.random.default_rng(seed)
    study["overlay"]["modulus"]["mean"] = {"min": 1500, "max": 12_000}
    plans = np.column_stack([PLANS[:, 0], rng.uniform(1500, 12_000, len(PLANS)), PLANS[:, 1]])
    together, order = reliability(study, plans=plans, fit=fit), rng.permutation(len(plans))
    assert reliability(study, plans=plans[order], fit=fit) == approx(together[order], abs=1e-9)
    assert [reliability(study, plans=plans[i], fit=fit) for i in (0, 3)] == approx(together[[0, 3]], abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_small_change_in_any_input_makes_a_small_change_in_reliability(seed):
    study = random_road(seed)
    found = reliability(study)
    for path, value in leaves(study):
        if isinstance(value, float):
            assert reliability(study, {path: 1.002 * value}) == approx(found, abs=0.015), path


@pytest.mark.parametrize("seed", SEEDS[:8])
@pytest.mark.parametrize(
    ("path", "low", "high"),
    [
        ("overlay.modulus.mean", 800, 12_000),
        ("pavement.layers.asphalt.modulus.mean", 500, 9000),
        ("pavement.layers.asphalt.thickness.mean", 40, 300),
    ],
)
def test_there_is_no_cliff_anywhere_in_a_wide_range(seed, path, low, high):
    problem = pavopt.load(random_road(seed), {path: {"min": low, "max": high}, "overlay.year": 0}).problem()
    plans = np.full((201, 2), 45.0)
    plans[:, problem.names.index(path)] = np.geomspace(low, high, 201)
    assert abs(np.diff(problem.evaluate(plans, return_values_of=["reliability"]))).max() < 0.08


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 4])
def test_a_harder_life_never_lowers_the_cheapest_overlay(seed):
    """Two exceptions are real, and are in docs/methods.md: giving up worn asphalt as cracked, and the papers' rule."""
    study, sizes = random_road(seed), np.column_stack([np.arange(25.0, 401, 5), np.zeros(76)])
    known = dict(leaves(study))

    def cheapest(values=None):
        return sizes[reliability(copy.deepcopy(study), values, sizes) >= 0.8, 0].min(initial=np.inf)

    changes = {"traffic.first_year_esal.mean": 1.3, "pavement.layers.asphalt.damage": 1.5}
    changes["pavement.layers.subgrade.modulus.mean"] = 0.75
    assert 25 <= (usual := cheapest()) < 400
    assert [path for path, times in changes.items() if cheapest({path: times * known[path]}) < usual] == []
