"""Each row of a works list is a plan that `pavopt run` forecasts alike."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from oracles.networks import LIFE
from oracles.surfaces import walked
from pytest import approx
from support import INCREMENTAL, LONG, OVERLAY

import pavopt
from pavopt.programme import plan
from pavopt.programme._forecast import jobs

pytestmark = pytest.mark.usefixtures("no_page")
ROAD = {key: value for key, value in tomllib.loads(INCREMENTAL.read_text()).items() if key != "goal"}
SIZES = {
    "thin": {"thickness": {"mean": 40, "cv": 0.1}, "mill": 0, "fixed_cost": 9000},
    "thick": {"thickness": {"mean": 90, "cv": 0.1}, "mill": 50},
    "soft": {"thickness": 60, "modulus": 2000, "mill": 25},
}


def promised(tmp_path, study, treatments, works, **rules):
    """A section for each list of works, which are committed and leave no money over: its R by year, and its costs."""
    (tmp_path / "roads.csv").write_text("id,costs.quantity\n" + "".join(f"{i},2\n" for i in range(len(works))))
    rows = [{"id": i, "year": year, "treatment": name} for i, own in enumerate(works) for year, name in own]
    pd.DataFrame(rows).to_csv(tmp_path / "promised.csv", index=False)
    config = {"study": study, "cases": str(tmp_path / "roads.csv")}
    config["treatments"] = [{"name": name, "where": "id < 0"} | keys for name, keys in treatments.items()]
    config["programme"] = {"years": 9, "most": 2, "budget": 1e12, "committed": str(tmp_path / "promised.csv")} | rules
    found = plan(config, tmp_path / "out")
    assert len(found["works"]) == len(rows)
    return pd.read_csv(tmp_path / "out/sections.csv").filter(like="reliability.").to_numpy(), found


def test_two_works_on_a_surface_are_what_walking_its_years_gives(tmp_path):
    overlay = {"fixed_cost": 1, "life": {"median": 6, "log_std": 0.15}, "on_failed": 0.6}
    effect = {"crack": 1.1, "seal": 1.5, "lay": (6, 0.15, 0.6)}
    menu = {name: {"maintenance": {"cost": 1, "extends": effect[name]}} for name in ("crack", "seal")}
    menu["lay"] = {"overlay": overlay}
    works = [[(1, a), (6, b)] for a in menu for b in menu]
    study = {"units": "si", "years": 15, "condition": {"life": LIFE, "age": 0}}
    sound, found = promised(tmp_path, study, menu, works)
    expected = np.array([walked((12, 0.2, 0), {year: effect[name] for year, name in own}, 15)[0] for own in works])
    assert sound == approx(expected, abs=4e-3)
    assert [one["reliability"] for one in found["check"]["years"]] == approx(expected.mean(axis=0), abs=3e-3)


@pytest.mark.parametrize("condition", [{}, {"condition": {"name": "ltpp-cracking", "age": 12}}])
def test_layered_sections_are_what_their_own_studies_say(tmp_path, condition):
    works = [[], [(0, "thin")], [(8, "thick")], [(3, "soft")], [(2, "thick"), (7, "thin")], [(1, "soft"), (8, "thick")]]
    study = ROAD | condition | {"reliability": {"samples": 8192}}
    sound, found = promised(tmp_path, study, {name: {"overlay": keys} for name, keys in SIZES.items()}, works)
    worth = 0
    for own, curve in zip(works, sound, strict=True):
        tables = [ROAD["overlay"] | SIZES[name] | {"year": year} for year, name in own]
        overlay = {key: [one[key] for one in tables] for key in tables[0]} if own else {"count": 0}
        alone = pavopt.load(study | {"overlay": overlay}, {"costs.quantity": 2}).run()
        assert curve == approx(alone.reliability["system"][1:], abs=0.012)
        worth += alone.cost["total"]
    assert found["present_value"] == approx(worth)
    assert found["check"]["objective"] == approx(found["objective"], abs=3e-3)


@pytest.mark.parametrize("path, size, unit", [(OVERLAY, "thickness", 25), (LONG, "structural_number", 1)])
def test_models_that_forget_are_forecast_alike_and_warned_of(tmp_path, path, size, unit):
    study = {
        key: x for key, x in tomllib.loads(path.read_text()).items() if key not in ("goal", "warranty", "optimizer")
    }
    study["pavement"] |= {"structural_number": {"mean": 3, "cv": 0.1}} if path is LONG else {}
    menu = {f"{x}": {"overlay": {size: {"mean": x * unit, "cv": 0.1}}} for x in (1, 2)}
    sound, found = promised(tmp_path, study, menu, [[(4, "1")], [(6, "2")]])
    for (year, x), curve in zip([(4, 1), (6, 2)], sound, strict=True):
        overlay = study["overlay"] | {"count": 1, "year": year, size: {"mean": x * unit, "cv": 0.1}}
        assert curve == approx(pavopt.load(study | {"overlay": overlay}).run().reliability["system"][1:], abs=0.02)
    assert any("forgets all damage" in one for one in found["warnings"])


def layered(tmp_path, **rules):
    (tmp_path / "roads.csv").write_text("pavement.layers.asphalt.thickness.mean\n130\n145\n160\n175\n")
    treatments = [{"name": name, "overlay": keys} for name, keys in SIZES.items()]
    rules = {"years": 4, "budget": 120_000} | rules
    return {
        "study": str(INCREMENTAL),
        "cases": str(tmp_path / "roads.csv"),
        "programme": rules,
        "treatments": treatments,
    }


def test_a_killed_run_goes_on_and_a_new_budget_needs_no_plans(tmp_path, monkeypatch):
    whole, calls, work_out = plan(layered(tmp_path), tmp_path / "whole"), [], jobs.work_out

    def stop(stage, share):
        if stage.startswith("Working") and share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        plan(layered(tmp_path), tmp_path / "out", progress=stop)
    min((tmp_path / "out/plans").iterdir()).write_text('{"format": 1, "kind": "half a fi')
    monkeypatch.setattr(jobs, "work_out", lambda job: calls.append(job) or work_out(job))
    assert plan(layered(tmp_path), tmp_path / "out") == whole and len(calls) == 3
    assert plan(layered(tmp_path, budget=50_000), tmp_path / "out")["objective"] < whole["objective"]
    assert len(calls) == 3


def test_workers_change_nothing(tmp_path):
    one, two = (json.dumps(plan(layered(tmp_path), tmp_path / f"{n}", workers=n)) for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("model", ["incremental", "mechanistic"])
def test_like_sections_share_a_life_cycle_and_each_gets_its_own_forecast(tmp_path, model):
    """The last has rock for a subgrade, so its rutting is checked higher up."""
    layers = [*ROAD["pavement"]["layers"][:2], ROAD["pavement"]["layers"][2] | {"name": "ground"}]
    study = {key: ROAD[key] for key in ("units", "years", "load", "traffic")} | {"reliability": {"samples": 8192}}
    study["pavement"] = {"model": model, "layers": layers}
    paths = ["pavement.layers.asphalt.thickness.mean", "pavement.layers.ground.modulus.mean"]
    paths += ["traffic.first_year_esal.mean"]
    rows = pd.DataFrame([(150, 60, 1e5), (190, 90, 3e5), (140, 3000, 1e5)], columns=paths)
    rows.to_csv(tmp_path / "roads.csv", index=False)
    overlay = {"thickness": 50, "modulus": 3500, "poisson": 0.35, "fixed_cost": 9}
    config = {"study": study, "cases": str(tmp_path / "roads.csv"), "programme": {"years": 2, "budget": 1}}
    found = plan(config | {"treatments": [{"name": "Overlay", "overlay": overlay}]}, tmp_path / "out")
    sound = pd.read_csv(tmp_path / "out/sections.csv").filter(like="reliability.").to_numpy()
    alone = np.array([pavopt.load(study, row).run().reliability["system"][1:] for row in rows.to_dict("records")])
    assert sound == approx(alone, abs=0.012)
    assert found["check"]["objective"] == approx(alone.mean(), abs=0.005)
