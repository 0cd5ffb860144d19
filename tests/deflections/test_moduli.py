"""Basins are made by `respond`, which is tested against an independent solution, from known moduli."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import STUDIES, road

import pavopt
from pavopt import InputError, data
from pavopt.deflections.design import aashto, bells3
from pavopt.deflections.sections import boundaries
from pavopt.layered import Load, respond

OFFSETS = [0, 200, 300, 450, 600, 900, 1200, 1500, 1800]
TRUE = np.array([3500.0, 200, 70])


def survey(folder, moduli, thickness=(160, 250), poisson=(0.35, 0.35, 0.45), noise=0.0, bonded=True, **columns):
    moduli = np.atleast_2d(moduli)
    thickness = np.broadcast_to(thickness, (len(moduli), moduli.shape[1] - 1))
    points = [(x, 0, 0) for x in OFFSETS]
    basins = respond(thickness, moduli, poisson, [Load(150, 0.7)], points, bonded=bonded).displacement_z
    basins *= 1000 * (1 + noise * np.random.default_rng(0).normal(size=basins.shape))
    frame = pd.DataFrame(basins, columns=[f"d{x} (µm)" for x in OFFSETS])
    frame.assign(**{"station": 25 * frame.index, "pressure": 0.7} | columns).to_csv(folder / "drops.csv", index=False)
    return folder / "drops.csv"


def fit(table, values=None, **options):
    return data.moduli(table, road(values), plate_radius=150, **options)


def moduli_of(found):
    return np.array([list(drop["moduli"].values()) for drop in found["drops"]])


def scattered(count, spread):
    return TRUE * np.exp(np.multiply(spread, np.random.default_rng(1).normal(size=(count, 3))))


@pytest.mark.parametrize("bonded", [True, False])
def test_exact_basins_give_their_moduli_from_any_start(tmp_path, bonded):
    table = survey(tmp_path, true := scattered(40, 0.6), bonded=[bonded, True])
    for start in (500, 20_000):
        values = {"pavement.layers.asphalt.modulus": start, "pavement.layers.asphalt.bonded": bonded}
        assert moduli_of(fit(table, values)) == approx(true, rel=0.005)


def test_thickness_by_station_and_a_fixed_layer(tmp_path):
    asphalt = np.linspace(100, 260, 9)
    table = survey(tmp_path, [TRUE] * 9, np.c_[asphalt, np.full(9, 250)], **{"asphalt thickness": asphalt})
    found = fit(table, fix=["base"])
    assert moduli_of(found) == approx(np.tile(TRUE, (9, 1)), rel=0.002)
    assert {drop["errors"]["base"] for drop in found["drops"]} == {0}


def test_errors_cover_and_are_taken_out_of_the_scatter(tmp_path):
    found = fit(survey(tmp_path, true := scattered(500, [0.1, 0.25, 0.2]), noise=0.02))
    errors = np.array([list(drop["errors"].values()) for drop in found["drops"]])
    within = abs(np.log(moduli_of(found) / true)) < 2.447 * errors  # Student's t, with six degrees of freedom
    assert within.mean(axis=0) == approx(0.95, abs=0.035)
    [section] = found["sections"]
    assert [one["cv"] for one in section["moduli"].values()] == approx([0.1, 0.25, 0.2], abs=0.04)


def test_rock_is_warned_of_found_or_given(tmp_path):
    table = survey(tmp_path, [[*TRUE, 7000]] * 8, (160, 250, 2590), (0.35, 0.35, 0.45, 0.2))
    assert "signs of bedrock" in fit(table)["warnings"][0]
    for bedrock in ("auto", "3 m"):
        found = fit(table, bedrock=bedrock)
        assert [*moduli_of(found)[0], found["drops"][0]["bedrock_depth"]] == approx([*TRUE, 3000], rel=0.01)
        assert found["sections"][0]["settings"]["pavement.soil_over_rock"] == approx(2590, rel=0.02)
    with pytest.raises(InputError, match="not in the subgrade"):
        fit(table, bedrock=3)


def test_rock_is_not_invented(tmp_path):
    found = fit(survey(tmp_path, scattered(100, 0.2), noise=0.02), bedrock="auto")
    assert sum(drop.get("bedrock_depth") is not None for drop in found["drops"]) <= 2


def test_a_thin_layer_is_warned_of(tmp_path):
    found = fit(survey(tmp_path, TRUE, (40, 250)), {"pavement.layers.asphalt.thickness": 40})
    assert any("too thin" in warning for warning in found["warnings"])


def test_design_moduli_are_at_the_reference_temperature_with_the_factors(tmp_path):
    table = survey(tmp_path, [[9770, 200, 70]] * 8, temperature=10)
    [section] = fit(table, {"pavement.reference_temperature": 21}, factors={"subgrade": 0.35})["sections"]
    expected = [9770 * 10 ** (-0.021 * 11), 200, 0.35 * 70]
    assert [one["mean"] for one in section["moduli"].values()] == approx(expected, rel=0.002)


def test_bells3_by_hand():
    # At 08:00 both waves are -1, and log10(177.8) - 1.25 = 1. At 15:30 the first is 0 and the second sin 40°.
    common = 0.95 + 0.892 * 20 - 0.448 * 20 + 0.621 * 15
    found = bells3(np.full(2, 20), 15, np.full(2, 177.83), np.array([8, 15.5]))
    assert found == approx([common - 1.83 - 0.84, common + 0.84 * 0.6428], abs=1e-3)


def test_aashto_against_huang_example_13_11():
    pressure = 9000 / (np.pi * 5.9**2) / 145.038
    basin = 25.4 * np.array([[0.0139 * 0.92, 0.00355]]) / pressure
    subgrade, number = aashto(basin, 25.4 * np.array([0, 36]), 25.4 * 5.9, np.array([25.4 * 12.25]))
    assert [145.038 * subgrade[0], number[0]] == approx([16_900, 2.88], rel=0.003)


def test_sections_follow_real_steps_and_not_noise():
    noise = 0.2 * np.random.default_rng(2).normal(size=(200, 120, 3))
    assert np.mean([len(boundaries(one)) > 2 for one in noise]) < 0.05
    steps = np.repeat([0, 0.6, 0.1], [30, 50, 40])[:, None]
    assert boundaries(noise[0] + steps) == approx([0, 30, 80, 120], abs=2)


def test_lanes_and_unsurveyed_road_part_the_sections(tmp_path):
    stations = np.r_[0:500:50, 3000:3500:50]
    moduli = [TRUE] * 20 + [TRUE * 0.6] * 20
    found = fit(survey(tmp_path, moduli, station=np.tile(stations, 2), lane=["fast"] * 20 + ["slow"] * 20))
    assert [(one["lane"], one["start"], one["end"]) for one in found["sections"]] == [
        (lane, start, start + 450) for lane in ("fast", "slow") for start in (0, 3000)
    ]
    assert [one["moduli"]["subgrade"]["mean"] for one in found["sections"]] == approx([70, 70, 42, 42], rel=0.01)


def test_repeat_drops_are_one_sample_of_the_road(tmp_path):
    true = scattered(14, 0.2)
    once = fit(survey(tmp_path, true))["sections"]
    four = fit(survey(tmp_path, np.repeat(true, 4, axis=0), station=np.repeat(25 * np.arange(14), 4)))["sections"]
    assert [one["settings"] for one in four] == [one["settings"] for one in once]


def test_a_capped_cv_keeps_the_median(tmp_path):
    base = 240 * np.exp(1.3 * np.tile([-1, 0, 1], 4))
    [section] = fit(survey(tmp_path, np.c_[np.full(12, 3500), base, np.full(12, 70)]))["sections"]
    mean, cv = (section["settings"][f"pavement.layers.base.modulus.{key}"] for key in ("mean", "cv"))
    assert (cv, mean / np.hypot(1, cv)) == approx((1, 240), rel=0.01)


def test_a_weak_spot_and_a_stuck_thermometer_are_named(tmp_path):
    moduli = scattered(30, 0.05)
    moduli[12] *= 0.4
    warnings = " ".join(fit(survey(tmp_path, moduli, temperature=20))["warnings"])
    assert "at 300 m" in warnings and "stuck" in warnings


def test_an_aashto_study_gets_its_own_keys(tmp_path):
    layers = [{"name": "asphalt", "coefficient": 0.44, "thickness": 160}]
    layers.append({"name": "base", "coefficient": 0.14, "thickness": 250})
    pavement = {"model": "aashto-flexible", "layers": layers, "subgrade_modulus": 50, "psi_loss": 2}
    study = {"units": "si", "years": 10, "pavement": pavement, "traffic": {"first_year_esal": 1e4}}
    [section] = data.moduli(survey(tmp_path, [[2000, 150, 70]] * 8), pavopt.load(study), plate_radius=150)["sections"]
    assert section["settings"]["pavement.subgrade_modulus.mean"] == approx(0.33 * 70, rel=0.2)
    assert 2.5 < section["settings"]["pavement.effective_structural_number"] < 0.44 * 160 / 25.4 + 0.14 * 250 / 25.4
    assert pavopt.load(study, section["settings"]).run()["feasible"]


def test_two_commands_give_each_section_its_overlay(tmp_path, cli):
    folder = shutil.copytree(STUDIES / "survey", tmp_path / "survey", ignore=shutil.ignore_patterns("fit"))
    options = "--study", folder / "road.toml", "--plate-radius", 150, "--out", folder / "fit", "--json"
    sections = cli("fit", "moduli", folder / "drops.csv", *options).json["sections"]
    assert [one["end"] for one in sections] == [1775, 3275, 4950]  # the truth is in the survey's first lines
    assert [one["moduli"]["subgrade"]["mean"] for one in sections] == approx([85, 48, 120], rel=0.08)
    assert cli("sweep", folder / "sweep.toml", "--out", tmp_path / "plans", "--workers", 1).code == 0
    middling, soft, stiff = pd.read_csv(tmp_path / "plans" / "cases.csv")["overlays.1.thickness"]
    assert stiff < middling < soft
