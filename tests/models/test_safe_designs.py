"""Ordinary roads that a model could pass though they would fail, and plans that nobody would build."""

import numpy as np
import pytest
from oracles.miner import peaks, rates
from pytest import approx
from support import road

import pavopt
from pavopt.layered import Load, respond

NEW = {"year": 0, "thickness": 60, "modulus": 3000, "poisson": 0.35}
ASPHALT = "pavement.layers.asphalt"


def layer(name, thickness, modulus, **more):
    found = {"name": name, "modulus": modulus, "poisson": 0.35, "asphalt": name == "asphalt"}
    return found | ({} if thickness is None else {"thickness": thickness}) | more


TOP = [layer("asphalt", 120, 3500), layer("base", 150, 300)]


def on(*layers, model="incremental", **values):
    return road({"pavement": {"model": model, "layers": list(layers)}} | values)


def said(result):
    return " ".join(result.warnings)


def compression(thickness, moduli, place, bonded=None):
    radius = (20_000 / np.pi / 0.7) ** 0.5
    points = [(x, 0, sum(thickness[:place])) for x in (0, 165)]
    wheels = [Load(radius, 0.7, x) for x in (0, 330)]
    return -respond(thickness, moduli, 0.35, wheels, points, place, bonded).strain_zz.min()


@pytest.mark.parametrize("model", ["incremental", "mechanistic"])
@pytest.mark.parametrize(
    ("soil", "checked"),
    [
        ([layer("Subgrade", 500, 10), layer("fill", None, 30)], [2, 3]),
        ([layer("clay", 200, 90, subgrade=True), layer("peat", None, 12)], [2, 3]),
        ([layer("soil", 900, 30), layer("rock", None, 7000)], [2, 3]),
        ([layer("subgrade", 60, 40, bonded=False), layer("rock", None, 7000)], [2, 3]),
        ([layer("capping", 300, 100), layer("soil", None, 30)], [3]),
    ],
)
def test_rutting_is_that_of_the_worst_layer_from_the_subgrade_down(model, soil, checked):
    layers = [*TOP, *soil]
    thickness, moduli = [one["thickness"] for one in layers[:-1]], [one["modulus"] for one in layers]
    bonded = [one.get("bonded", True) for one in layers[:-1]]
    strain = max(compression(thickness, moduli, place, bonded) for place in checked)
    assert on(*layers, model=model).lives_as_built()["rutting"] == approx(1.365e-9 * strain**-4.477, rel=5e-4)


@pytest.mark.parametrize("model", ["incremental", "mechanistic"])
def test_soil_that_is_not_marked_is_warned_of(model):
    soil = [layer("clay", 500, 35), layer("fill", None, 30)]
    assert "clay is hardly stiffer" in said(on(*TOP, *soil, model=model).run())
    assert "hardly stiffer" not in said(on(*TOP, soil[0] | {"subgrade": True}, soil[1], model=model).run())


@pytest.mark.parametrize("model", ["incremental", "mechanistic"])
@pytest.mark.parametrize("nothing", [0, "0 in", {"mean": 0, "cv": 0.1}])
def test_a_layer_of_no_thickness_is_absent(model, nothing):
    study = on(TOP[0], layer("base", nothing, 300, unit_cost=5), layer("subgrade", None, 60), model=model)
    assert list(study.lives_as_built().values()) == approx(1 / rates([120], [3500, 60], 0.35, 1), rel=1e-4)


def test_cracked_asphalt_has_failed_until_it_is_covered_and_is_no_stiffer_than_its_limit():
    found = road(
        {f"{ASPHALT}.cracked": True, f"{ASPHALT}.modulus.cv": 0.1, "overlay": NEW | {"year": 5, "thickness": 170}}
    ).run()
    expected = rates([170, 160, 250], [3000, 700, 200, 70], [0.35, 0.35, 0.35, 0.45], 1)[0]
    assert (found.damage["fatigue"][3], found.damage["fatigue"][20]) == (1, approx(1.5e6 * expected, rel=1e-4))
    assert (found.reliability["system"][3], found.reliability["system"][6], found.check["minimum"]) == (0, 1, 0)
    assert "3,500 MPa is cut to 700 MPa" in said(found) and "overlay.year = 0" in said(found)


def test_rock_under_soil_is_no_slip_of_order_or_unit():
    assert on(*TOP, layer("clay", 800, 30), layer("bedrock", None, 7000)).run().warnings == []


def test_cracking_never_stiffens_asphalt():
    soft = {f"{ASPHALT}.modulus": 400, "overlay": NEW | {"thickness": 170, "on": "cracked"}}
    expected = rates([170, 160, 250], [3000, 400, 200, 70], [0.35, 0.35, 0.35, 0.45], 1)[0]
    assert road(soft).run().damage["fatigue"][20] == approx(2e6 * expected, rel=1e-4)


def test_a_stiff_thin_overlay_on_thick_sound_asphalt_has_its_plain_sums():
    found = road(
        {f"{ASPHALT}.thickness": 400, f"{ASPHALT}.modulus": 1500, "overlay": NEW | {"thickness": 25, "modulus": 8000}}
    )
    expected = rates([25, 400, 250], [8000, 1500, 200, 70], [0.35, 0.35, 0.35, 0.45], 2)[:2].max()
    assert found.run().damage["fatigue"][20] == approx(2e6 * expected, rel=1e-4)


def test_a_cracked_course_that_is_milled_out_leaves_a_sound_road():
    worn, below = layer("top", 40, 700, asphalt=True, cracked=True), [*TOP, layer("subgrade", None, 70)]
    found = on(worn, *below, overlay=NEW | {"thickness": 30, "mill": 40.5}).run().damage["fatigue"][20]
    assert found == approx(2e6 * rates([30, 119.5, 150], [3000, 3500, 300, 70], 0.35, 2)[:2].max(), rel=1e-4)


def test_under_esals_a_cemented_layer_meets_the_strain_law_too():
    found = on(layer("asphalt", 90, 2000), layer("ctb", 150, 5000, rupture_modulus=3), layer("soil", None, 70)).run()
    strain = peaks([90, 150], [2000, 5000, 70], 0.35, 20, 0.7, 330)[0][1]
    assert found.damage["cemented"][20] == approx(2e6 / ((113_000 / 5000**0.804 + 191) / 1e6 / strain) ** 12, rel=1e-3)
    assert "heavy axles govern" in said(found)


@pytest.mark.parametrize("model", ["incremental", "mechanistic"])
def test_thin_courses_and_reflection_cracks_are_warned_of(model):
    def warned(asphalt, *between, **values):
        return said(
            on(
                layer("asphalt", asphalt, 3000),
                *between,
                layer("ctb", 200, 5000),
                layer("soil", None, 70),
                model=model,
                **values,
            ).run()
        )

    assert (
        "reflect" in warned(99)
        and "under 25 mm" in warned(20)
        and "under 25 mm" in warned(150, overlay=NEW | {"thickness": 6})
    )
    for sound in (warned(100), warned(25, layer("relief", 100, 450))):
        assert "reflect" not in sound and "under 25 mm" not in sound


def test_an_aashto_course_under_an_inch_is_warned_of():
    layers = [
        {"name": "surface", "coefficient": 0.44, "thickness": 0.5},
        {"name": "base", "coefficient": 0.14, "thickness": 20},
    ]
    study = {
        "units": "us",
        "years": 10,
        "traffic": {"first_year_esal": 1e4},
        "overlay": {"year": 5, "structural_number": 0.1},
    }
    study["pavement"] = {"model": "aashto-flexible", "layers": layers, "subgrade_modulus": 7000, "psi_loss": 2}
    assert said(pavopt.load(study).run()).count("under 25 mm") == 2


def test_overlays_take_seasonal_factors():
    values = {"overlay": NEW | {"thickness": 100}, "seasons.factors": {"asphalt": [2, 0.4]}}
    assert "seasons.factors.overlay" in said(road(values).run())
    found = road(values | {"seasons.factors.overlay": [3, 0.5]}).run()
    factors = [[3, 2, 1, 1], [0.5, 0.4, 1, 1]]
    expected = rates([100, 160, 250], [3000, 3500, 200, 70], [0.35, 0.35, 0.35, 0.45], 2, [20, 20], factors=factors)
    assert (found.damage["fatigue"][20], "seasons.factors" in said(found)) == (
        approx(2e6 * expected[1], rel=1e-4),
        False,
    )


def test_milling_all_the_asphalt_leaves_no_sliver_and_is_paid_for_at_its_mean_depth(tmp_path):
    values = {f"{ASPHALT}.thickness.cv": 0.1, f"{ASPHALT}.damage": 3, "reliability.samples": 1024}
    overlays = NEW | {"year": [0, 10], "thickness": [200, 210], "mill": "all", "mill_cost": 2}
    found = road(values | {"overlay": overlays}).run()
    assert (found.reliability["minimum"], found.cost["overlay"]) == (1, 2 * (160 + 200))
    assert found.damage["fatigue"][20] == approx(
        1e6 * rates([210, 250], [3000, 200, 70], [0.35, 0.35, 0.45], 1)[0], rel=1e-4
    )
    pavopt.report.write(found, tmp_path)
    assert "milling 160 mm, which is all the asphalt" in (tmp_path / "report.html").read_text("utf-8")
    slivers = road(values | {"overlay": overlays | {"mill": 160}}).run()
    assert slivers.reliability["minimum"] == approx(0.53, abs=0.03) and 'mill = "all"' in said(slivers)
