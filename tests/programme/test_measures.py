"""Programmes on ratings, beside every other programme; their targets, chances and scenarios."""

import numpy as np
import pandas as pd
import pytest
from oracles.networks import PCI, RATED_TREATMENTS, every_rated_programme, measured, rated
from pytest import approx

from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")
RATINGS, LENGTHS = [44, 58, 73, 86], np.array([1.0, 1.6, 0.7, 1.2])
MAIN = np.array([True, False, True, False])
CLASSES = {"Class": np.where(MAIN, "main", "local")}


def mean_of(values, weights=LENGTHS):
    return np.einsum("...st,s->...t", values, weights / weights.sum())


@pytest.mark.parametrize("measure, sense", [("pci", 1), ("good", 1), ("poor", -1), ("sound", 1)])
def test_it_is_the_best_of_every_programme(streets, planned, measure, sense):
    cost, values = every_rated_programme(RATINGS, LENGTHS, measure)
    allowed = (cost.sum(axis=1) * 1.05 ** np.arange(3) <= [100, 60, 130]).all(axis=1)
    best = sense * (sense * mean_of(values)[allowed, 1:].mean(axis=1)).max()
    found = planned(streets(RATINGS, LENGTHS, budget=[100, 60, 130], inflation=0.05, measure=measure))
    tolerance = 0.01 if measure == "pci" else 3e-4
    assert (found["objective"], found["bound"]) == approx((best, best), abs=tolerance)
    assert found["baselines"]["nothing"] == approx(mean_of(values)[0, 1:].mean(), abs=tolerance)
    assert found["check"]["objective"] == approx(best, abs=10 * tolerance)


def test_today_each_year_and_the_backlog(streets, planned):
    found = planned(streets(RATINGS, LENGTHS, budget=0, inflation=0.1))
    paths = np.array([rated(now) for now in RATINGS])
    states = [found["today"], *found["years"]]
    assert [one["ratings"]["pci"] for one in states] == approx(mean_of(measured("pci", paths)), abs=0.02)
    for band in ("good", "poor"):
        assert [one[band] for one in states] == approx(mean_of(measured(band, paths)), abs=3e-4)
    failed = LENGTHS @ (1 - measured("sound", paths))
    assert [one["backlog"] for one in states[:4]] == approx(70 * failed[:4] * [1, 1, 1.1, 1.21], abs=0.05)


def test_targets_on_the_whole_and_a_part_cost_the_least(streets, planned):
    (cost, pci), (_, good) = (every_rated_programme(RATINGS, LENGTHS, measure) for measure in ("pci", "good"))
    today = np.average(RATINGS, weights=LENGTHS)
    holds = (mean_of(pci)[:, 2:4] >= today + 5).all(axis=1) & (mean_of(good, LENGTHS * MAIN)[:, 1:4] >= 0.4).all(axis=1)
    targets = [
        {"measure": "PCI", "least": "today + 5", "years": {"min": 2031, "max": 2032}},
        {"measure": "good", "least": "40%", "where": "Class == 'main'"},
    ]
    found = planned(streets(RATINGS, LENGTHS, CLASSES, targets=targets))
    assert found["present_value"] == approx((cost.sum(axis=1) @ 1.04 ** -np.arange(3))[holds].min())
    assert found["targets"][0]["years"] == [2031, 2032] and found["targets"][0]["levels"] == approx([today + 5] * 2)


def test_with_a_budget_a_target_is_a_rule(streets, planned):
    (cost, pci), (_, poor) = (every_rated_programme([30, 62, 75, 80], LENGTHS, measure) for measure in ("pci", "poor"))
    is_paid, holds = (cost.sum(axis=1) <= 115).all(axis=1), (mean_of(poor)[:, 1:4] <= 0.05).all(axis=1)
    found = planned(streets([30, 62, 75, 80], LENGTHS, budget=115, targets={"measure": "poor", "most": 0.05}))
    assert found["objective"] == approx(mean_of(pci)[is_paid & holds, 1:].mean(axis=1).max(), abs=0.01)
    broken = planned(streets([30, 62, 75, 80], LENGTHS, budget=20, targets={"measure": "poor", "most": 0.05}))["broken"]
    assert (broken[0]["rule"], broken[0]["year"], broken[0]["short"]) == ("target", 2030, approx(1 / 4.5 - 0.05))


@pytest.mark.parametrize("count", [1, 12, 400])
def test_a_target_s_chance_is_that_of_whole_networks_drawn_by_lot(streets, planned, count):
    rng = np.random.default_rng(count)
    ratings, lengths = rng.integers(46, 51, count), rng.uniform(0.5, 2, count)
    drawn = np.array([rng.choice(rated(int(now))[3], 20_000) for now in ratings])
    mean, poor = (np.average(x, axis=0, weights=lengths) for x in (drawn, drawn <= 40))
    least, most = np.quantile(mean, 0.2), min(np.quantile(poor, 0.7) + 1e-4, 0.5 if count == 1 else 1)
    targets = [{"measure": "pci", "least": least, "years": 2032}, {"measure": "poor", "most": most, "years": 2032}]
    found = planned(streets(ratings, lengths, budget=0, targets=targets))
    assert [one["chance"][0] for one in found["targets"]] == approx([0.8, np.mean(poor <= most)], abs=0.035)
    assert found["years"][2]["bands"]["pci"] == approx(np.quantile(mean, [0.1, 0.9]), abs=0.15 * mean.std())


def test_each_scenario_is_the_programme_that_its_keys_would_give(streets, planned, tmp_path):
    hold = {"budget": "none", "targets": [{"measure": "pci", "least": "today"}]}
    scenarios = {"Same": {}, "Cut": {"budget": 30}, "Hold": hold, "Longer": {"years": 5, "most": 2, "measure": "good"}}
    config = streets(RATINGS, LENGTHS, budget=100)
    found = planned(config | {"scenarios": [{"name": name} | keys for name, keys in scenarios.items()]})
    for own, keys in zip(found["scenarios"], scenarios.values(), strict=True):
        alone = planned(config | {"programme": config["programme"] | keys}, "alone")
        assert all(own[key] == alone[key] for key in ("works", "years", "objective", "present_value"))
    assert pd.read_csv(tmp_path / "out/scenario-2-works.csv").groupby("year").cost.sum().max() <= 30


def test_with_no_limit_each_section_gets_its_own_best_over_the_programme_s_years(streets, planned):
    values = every_rated_programme(RATINGS, LENGTHS, "pci")[1]
    found = planned(streets(RATINGS, LENGTHS, budget="unlimited"))
    assert found["objective"] == approx(mean_of(values)[:, 1:4].mean(axis=1).max(), abs=0.01) and found["gap"] == 0


@pytest.mark.parametrize("side, cash", [("most", 20), ("least", 65)])
def test_a_treatment_s_own_ceiling_or_floor(streets, planned, side, cash):
    cost, values = every_rated_programme(RATINGS, LENGTHS, "pci")
    seals = np.where(np.isclose(cost / LENGTHS[:, None], 15), cost, 0).sum(axis=(1, 2))
    allowed = (cost.sum(axis=1) <= 80).all(axis=1) & (seals <= cash if side == "most" else seals >= cash)
    found = planned(streets(RATINGS, LENGTHS, budget=80, limits={"treatment": "seal", side: cash}))
    assert found["objective"] == approx(mean_of(values)[allowed, 1:].mean(axis=1).max(), abs=0.01)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"measure": "pcj"}, "Did you mean 'pci'"),
        ({"backlog": "Rebuild"}, "programme.backlog = 'Rebuild' is not a treatment"),
        ({"limits": {"treatment": "Sael", "most": 1}}, "'Sael' is not a treatment"),
        ({"targets": {"measure": "poor", "most": 5}}, 'write 0.05 or "5%"'),
        ({"targets": {"measure": "pci", "least": 750}}, "off the scale"),
        ({"targets": {"measure": "pci"}}, "needs least, most or both"),
        ({"targets": {"measure": "pci", "least": [70, 70]}}, "2 values for 3 years"),
        ({"targets": {"measure": "pci", "least": 70, "years": [1, 2]}}, "before first_year"),
        ({"targets": {"measure": "pci", "least": 70, "years": 2050}}, "goes past 2041"),
        ({"targets": {"measure": "pci", "least": 70, "where": "km > 9"}}, "holds for no valid section"),
        ({"project": "Street"}, "no column 'Street'"),
    ],
)
def test_bad_rules_are_named_in_a_scenario_too(streets, planned, change, words):
    config = streets(RATINGS, budget=100)
    with pytest.raises(InputError, match=words):
        planned(config | {"programme": config["programme"] | change})
    with pytest.raises(InputError, match=words.removeprefix("programme")):
        planned(config | {"scenarios": [{"name": "Other"} | change]})


def test_a_measure_that_the_law_lacks_is_refused(streets, planned):
    config = streets(RATINGS, budget=100, measure="sound")
    config["study"]["condition"]["ratings"]["pci"] = {key: PCI[key] for key in ("curve", "log_std")}
    with pytest.raises(InputError, match="needs a rating with a limit"):
        planned(config)
    config["programme"]["measure"] = "pci"
    assert planned(config)["today"]["backlog"] is None


def test_a_price_by_section_in_any_key(streets, planned):
    overlay = {"thickness": 40, "unit_cost": {"formula": "haul / 10"}, "fixed_cost": {"formula": "haul"}}
    treatments = {"Overlay": {"overlay": overlay}, "Seal": RATED_TREATMENTS["Seal"] | {"where": "km > 9"}}
    found = planned(streets([40, 40, 40], 2, {"haul": [10, 30, None]}, treatments, budget=1000, years=1))
    assert [one["cost"] for one in found["works"]] == approx([100, 300]) and "cost is blank" in str(found["left_out"])
    assert found["today"]["backlog"] == approx(400)


def test_a_programme_s_keys_are_explained(cli):
    assert "Cash in each year" in cli("keys", "programme.budget").out
    assert "formula on the forecast" in cli("keys", "treatments.when").out
