import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import FIXTURES, LONG, MAINTENANCE, MECHANISTIC, OVERLAY, RIGID, SHORT, TRADEOFF, run

import pavopt
from pavopt import InputError, Result
from pavopt.models.distress import ErrorCurve
from pavopt.surrogates import Fragility, Surface
from pavopt.sweep._record import SweepRecord

SN = "pavement.structural_number.mean"
FEW = {"reliability.samples": 2048}


@pytest.mark.parametrize(("values", "number"), [({}, 3.81), ({"maintenance.every": 5}, 3.49)])
def test_the_printed_short_term_designs(values, number):
    """Damnjanovic, section 8.3."""
    assert run(SHORT, values).design[SN] == approx(number, abs=0.005)


def test_the_printed_long_term_plans_and_the_calendar_clock():
    """Damnjanovic, section 8.4."""
    found = run(LONG, {"overlay.count.max": 1})
    assert [(row["cost"], row["design"][SN]) for row in found.by_overlay_count] == [
        (approx(2_215_554, abs=2), approx(4.13, abs=0.005)),
        (approx(2_117_347, abs=2), approx(3.57, abs=0.005)),
    ]
    assert len(found.overlays) == 1
    assert "understates the risk" in found.warnings[-1]
    assert run(LONG, {"overlay.count.max": 1, "traffic.clock": "calendar"}).overlays == []


@pytest.mark.parametrize(
    ("values", "printed"),
    [
        ({}, 516_900),
        ({"overlay": {"year": 4, "structural_number": 0.8}}, 220_600),
        ({"overlay": {"year": 5, "structural_number": 0.9}}, 234_000),
        ({"maintenance.years": [4]}, 415_800),
        ({"maintenance.years": 5}, 411_600),
    ],
)
def test_the_printed_maintenance_scenarios(values, printed):
    """Damnjanovic, table 8.6."""
    assert run(MAINTENANCE, values).cost["risk"] == approx(printed, abs=100)


@pytest.fixture(scope="module")
def enumerated():
    """The cost and least reliability of every plan with whole years and even millimetres."""
    problem = pavopt.load(OVERLAY, FEW | {"goal": {"kind": "tradeoff"}}).problem()
    F, _ = problem.evaluate(np.array([(h, year) for h in range(40, 151, 2) for year in range(5, 16)], dtype=float))
    return F[:, 0], -F[:, 1]


@pytest.mark.parametrize("algorithm", ["scatter-search", "ga", "de"])
def test_the_cheapest_overlay_matches_enumeration(enumerated, algorithm):
    cost, reliability = enumerated
    values = {"overlay.thickness.mean.step": 2, "goal.reliability": 0.85}
    found = run(OVERLAY, FEW | values | {"optimizer": {"algorithm": algorithm, "evaluations": 400}})
    assert (found.feasible, found.cost["total"]) == (True, approx(cost[reliability >= 0.85].min()))


def test_the_most_reliable_overlay_matches_enumeration(enumerated):
    cost, reliability = enumerated
    found = run(OVERLAY, FEW | {"goal": {"kind": "max-reliability", "budget": 70_000}})
    assert found.cost["total"] <= 70_000
    assert 0 <= found.reliability["minimum"] - reliability[cost <= 70_000].max() < 0.012


def test_a_budget_is_not_spent_where_it_buys_nothing():
    values = {"overlay.year": 9, "overlay.thickness.mean.max": 400, "goal": {"kind": "max-reliability", "budget": 1e6}}
    found = run(OVERLAY, FEW | values).reliability
    assert found["system"][20] == approx(found["system"][9], abs=1e-5)


@pytest.mark.parametrize("method", ["form", "sorm", "sobol", "moments-3"])
def test_other_methods_find_the_long_term_plan(method):
    found = run(LONG, {"overlay.count": 1, "reliability.method": method})
    assert (found.cost["total"], found.search["failures"]) == (approx(2_117_347, rel=0.005), 0)


@pytest.mark.parametrize("algorithm", ["mopso", "nsga2"])
def test_a_front_matches_enumeration(enumerated, algorithm):
    found = run(
        OVERLAY, FEW | {"goal": {"kind": "tradeoff"}, "optimizer": {"algorithm": algorithm, "evaluations": 1500}}
    )
    cost, reliability = np.array([(plan["cost"], plan["reliability"]) for plan in found.front]).T
    assert (np.diff(cost) > 0).all()
    assert (np.diff(reliability) > 0).all()
    assert found.cost["total"] in cost
    for budget in (40_000, 66_000, 90_000):
        assert np.interp(budget, cost, reliability) == approx(enumerated[1][enumerated[0] <= budget].max(), abs=0.02)


def test_fronts_of_several_counts_merge_and_counts_without_room_are_skipped():
    values = {
        "overlay.count": {"min": 0, "max": 5},
        "overlay.min_gap": 6,
        "optimizer.evaluations": 300,
        "reliability.method": "moments-2",
    }
    found = run(TRADEOFF, values)
    assert [row["count"] for row in found.by_overlay_count] == [0, 1, 2, 3]
    assert {len(plan["overlays"]) for plan in found.front} >= {0, 1}
    assert "4 or more overlays do not fit" in found.warnings[0]


def test_layers_moduli_and_years_are_chosen_together():
    base = "pavement.layers.base"
    values = {
        f"{base}.thickness.mean": {"min": 100, "max": 500},
        f"{base}.unit_cost": 120,
        "overlay.year": {"min": 3, "max": 15},
    }
    found = run(OVERLAY, FEW | values | {"overlay.modulus.mean": {"min": 2000, "max": 4000}})
    [overlay], thickness = found.overlays, found.design[f"{base}.thickness.mean"]
    assert found.cost["total"] == approx(120 * thickness + 1000 * overlay["thickness"] / 1.06 ** overlay["year"])
    assert found.cost["total"] < 120 * 203.2 + 66_000  # the plan with these held fixed
    assert (overlay["modulus"], found.check["minimum"]) == (approx(4000), approx(0.8, abs=0.01))


def test_an_optimistic_method_is_tightened_until_the_check_agrees():
    values = {
        "pavement.slab_thickness.mean": {"min": 7, "max": 14},
        "pavement.unit_cost": 1,
        "reliability.method": "form",
    }
    found = run(RIGID, values | {"goal": {"kind": "min-cost", "reliability": 0.8}})
    assert found.feasible
    standard_error = (0.8 * 0.2 / found.check["samples"]) ** 0.5
    assert found.check["minimum"] == approx(0.8, abs=3 * standard_error)
    assert found.reliability["minimum"] > 0.805
    assert any("search was repeated" in warning for warning in found.warnings)


def test_an_unreachable_goal_gives_the_nearest_plan():
    found = run(SHORT, {"goal.reliability": 0.99, f"{SN}.max": 3.5})
    assert (found.feasible, found.design) == (False, {SN: 3.5})
    assert "below goal.reliability" in found.warnings[0]


@pytest.mark.parametrize("limit", [{}, {"goal.reliability": 0.985}, {"goal.budget": 72_000}])
def test_the_optimum_s_sensitivities_match_optimising_again(limit):
    slopes = {row["path"]: row for row in run(SHORT, limit | {"reliability.sensitivity": True}).sensitivity["cost"]}
    for path in ["pavement.structural_number.cv", "pavement.subgrade_modulus.mean", "pavement.unit_cost", *limit]:
        value, step = slopes[path]["value"], (0.0002 if path == "goal.reliability" else 0.004) * slopes[path]["value"]
        low, high = (run(SHORT, limit | {path: value + sign * step}).cost["total"] for sign in (-1, 1))
        assert slopes[path]["derivative"] == approx((high - low) / (2 * step), rel=5e-3)


@settings(max_examples=4)
@given(st.floats(3, 9), st.floats(5e3, 3e4))
def test_units_do_not_change_an_answer(inches, psi):
    values = {
        "pavement.layers.asphalt.thickness.mean": f"{inches} in",
        "pavement.layers.subgrade.modulus.mean": f"{psi} psi",
        "load.radius": "96 mm",
    }
    values |= {"goal": {}, "overlay.year": 8, "overlay.thickness.mean": "3 in", "reliability.method": "moments-4"}
    si, us = (run(OVERLAY, values | {"units": units}).reliability["system"] for units in ("si", "us"))
    assert si == approx(us, abs=1e-7)


def test_a_cv_of_zero_keeps_the_paths():
    found = run(
        SHORT,
        {
            "pavement.structural_number.cv": 0,
            "correlations": [{"between": ["pavement.structural_number", "traffic.growth"], "rho": 0.3}],
        },
    )
    assert 3 < found.design[SN] < 3.81


@pytest.mark.parametrize("stop_at", [3, 40])
def test_an_interrupted_run_resumes_to_the_same_result(tmp_path, stop_at):
    study, generations = pavopt.load(LONG, {"overlay.count.max": 1}), []

    def interrupt(algorithm):
        generations.append(algorithm.n_gen)
        if len(generations) == stop_at:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(callback=interrupt, checkpoints=tmp_path)
    with pytest.raises(InputError, match="another study"):
        pavopt.load(LONG).run(checkpoints=tmp_path, resume=True)
    assert study.run(checkpoints=tmp_path, resume=True) == study.run()
    assert not list(tmp_path.iterdir())


def test_a_result_is_stored_whole(tmp_path):
    found = run(MECHANISTIC, {"warranty.kind": "long-term", "costs.failure": 1000, "reliability.method": "form"})
    found.save(tmp_path / "r.json")
    assert Result.read(tmp_path / "r.json") == found
    assert (found["format"], found["cost"]) == (1, found.cost)


@pytest.mark.parametrize("kind", [Result, Surface, Fragility, ErrorCurve, SweepRecord])
def test_format_1_files_always_open_whole_and_newer_ones_are_refused(kind):
    """These fixtures stand for what users have stored. Never regenerate them."""
    path = FIXTURES / f"{kind.kind}.json"
    content, opened = json.loads(path.read_text()), kind.read(path).to_dict()
    assert {key: opened[key] for key in content} == content
    with pytest.raises(InputError, match="Upgrade pavopt"):
        kind.from_dict(content | {"format": 99})
    with pytest.raises(InputError, match="damaged"):
        kind.from_dict({"format": 1, "kind": kind.kind})
