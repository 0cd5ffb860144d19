import csv
import io
import tomllib

import numpy as np
from pytest import approx
from scipy import stats
from support import MECHANISTIC, OVERLAY, SURFACE, TRADEOFF, run

import pavopt
from pavopt import data
from pavopt._core.csv_files import write_csv
from pavopt.surrogates import Fragility, Surface

QUIET = {"reliability.sensitivity": False}


def test_variability_by_group_prints_lines_that_a_study_takes(cli, tmp_path):
    rows = [("01", h, 10 * h + (i % 2)) for i, h in enumerate([100, 104, 96, 98, 102, 160])] + [
        ("02", 50, ""),
        ("02", 70, ""),
    ]
    write_csv(
        tmp_path / "t.csv",
        [{"Lot": lot, "Core ID": i, "Thickness (mm)": h, "Modulus (MPa)": e} for i, (lot, h, e) in enumerate(rows)],
    )
    first, second = cli(
        "fit", "variability", tmp_path / "t.csv", "--by", "lot", "--json", "--out", tmp_path / "v.json"
    ).json["groups"]
    assert (first["group"], list(first["columns"])) == ({"lot": "01"}, ["thickness", "modulus"])
    assert (first["columns"]["thickness"]["mean"], first["columns"]["thickness"]["outlier_rows"]) == (110, [7])
    assert first["correlations"][0]["rho"] == approx(1, abs=1e-4)
    assert (second["columns"]["thickness"]["cv"], second["columns"]["modulus"]["blanks"]) == (approx(200**0.5 / 60), 2)
    assert (tmp_path / "v-1-thickness.png").exists()
    printed = cli("fit", "variability", tmp_path / "t.csv", "--by", "lot").out
    pasted = tomllib.loads(printed.split("For a study")[1].split("\n\n")[0])
    layer = pavopt.load(MECHANISTIC, {"pavement.layers.asphalt.thickness": pasted["thickness"]}).life().model.layers[0]
    assert layer.thickness.mean == approx(110 / 25.4)


def filled_in(text, path):
    """Play the outside program, whose rutting grows with the root of age."""
    terms = pavopt.load(SURFACE).life().model.surface
    rows = [{key: float(value or 0) for key, value in row.items()} for row in csv.DictReader(io.StringIO(text))]
    write_csv(path, [row | {"response": float(terms.predict(row)) * (row["age"] / 17) ** 0.5} for row in rows])
    return path


def test_from_a_factorial_to_a_surface_to_a_reliability(cli, tmp_path):
    table = filled_in(cli("plan-runs", SURFACE, "--levels", 2, "--ages", "5,17").out, tmp_path / "runs.csv")
    assert cli("fit", "surface", table, "--degree", 1, "--out", tmp_path / "rut.json").code == 0
    original = pavopt.load(SURFACE).settings
    terms = original["pavement"].pop("terms")
    assert Surface.read(tmp_path / "rut-age-5.json").terms == approx(
        {term: c * (5 / 17) ** 0.5 for term, c in terms.items()}
    )
    found = run(original, {"pavement.surface": tmp_path / "rut-age-17.json"})
    assert found.reliability["minimum"] == approx(run(SURFACE).reliability["minimum"])
    assert "hma is outside its fitted range" in found.warnings[0]
    assert "is a factorial" in cli("fit", "reliability", table, "--limit", 0.25).err
    assert (
        "will not be overwritten"
        in cli("fit", "surface", table, "--variable", "age", "--variable", "hma", "--out", table).err
    )


def test_a_latin_hypercube_gives_a_direct_estimate_at_each_age(cli, tmp_path):
    table = filled_in(cli("plan-runs", SURFACE, "--runs", 1000, "--ages", "2,17").out, tmp_path / "runs.csv")
    young, old = cli("fit", "reliability", table, "--limit", 0.25, "--json").json["ages"]
    assert (young["reliability"], young["low"]) == (1, approx(0.025**0.001))
    assert old["low"] < run(SURFACE, {"pavement.error_std": 0}).reliability["minimum"] < old["high"]


def test_runs_are_named_as_fitted_models_know_them():
    assert list(data.plan_runs(OVERLAY, "latin-hypercube", runs=20)[0])[:3] == [
        "run",
        "asphalt_thickness (mm)",
        "asphalt_modulus (MPa)",
    ]


def test_surfaces_stand_in_for_the_solver_in_either_units():
    surfaces = [
        data.surface_from_study(
            MECHANISTIC, strain, after_overlay=after, logarithmic=not after or strain != "tensile_strain"
        ).to_dict()
        for strain in ("tensile_strain", "compressive_strain")
        for after in (False, True)
    ]
    direct, fitted = (
        run(MECHANISTIC, QUIET | values).reliability["system"]
        for values in ({}, {"pavement.strain_surfaces": surfaces})
    )
    assert fitted == approx(direct, abs=0.015)
    same_road = {
        "years": 11,
        "goal": {},
        "pavement.layers.asphalt.thickness.mean": "4.5 in",
        "overlay.year": 6,
        "overlay.thickness.mean": "2.2 in",
    }
    assert run(OVERLAY, same_road | {"pavement.strain_surfaces": surfaces}).reliability["system"] == approx(
        fitted, abs=1e-4
    )


def test_a_simulated_fragility_stands_in_for_the_solver(cli, tmp_path):
    assert "MAPE" in cli("fit", "fragility", MECHANISTIC, "--out", tmp_path / "f.json").out
    settings = pavopt.load(MECHANISTIC, QUIET).settings
    direct = run(settings).reliability["modes"]["fatigue"]
    del settings["load"]
    settings["pavement"] = {
        "model": "fragility",
        "fragility": tmp_path / "f.json",
        "layers": settings["pavement"]["layers"],
    }
    assert run(settings).reliability["system"] == approx(direct, abs=0.025)


def test_a_fragility_from_observed_sections(cli, tmp_path):
    rng = np.random.default_rng(1)
    old, new, log_esals = (
        rng.uniform(100, 200, 6000),
        rng.uniform(40, 120, 6000) * (np.arange(6000) % 2),
        rng.uniform(11, 17, 6000),
    )
    failed = 11 + 0.015 * old + 0.02 * new + 0.5 * rng.standard_normal(6000) < log_esals
    columns = {
        "Asphalt thickness (mm)": old,
        "Overlay thickness (mm)": [h or "" for h in new],
        "ESALs": np.exp(log_esals),
        "Failed": np.where(failed, "Yes", "no"),
    }
    write_csv(tmp_path / "t.csv", [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)])
    found = Fragility.from_dict(cli("fit", "fragility", tmp_path / "t.csv", "--degree", 1, "--json").json)
    assert found.after.terms == approx({"1": 11, "asphalt_thickness": 0.015, "overlay_thickness": 0.02}, rel=0.15)
    plan = {"goal": {}, "overlay.count": 0, "years": 3, "traffic.growth": 0, "pavement.fragility": found.to_dict()}
    assert run(TRADEOFF, plan).reliability["minimum"] == approx(
        stats.norm.sf(np.log(3 * 189_292), 11 + 0.015 * 5.51 * 25.4, 0.5), abs=0.04
    )
