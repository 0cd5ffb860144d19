"""Wards, limits for each of them, a cap on the change from year to year, and rules that see the year."""

import numpy as np
import pandas as pd
import pytest
from oracles.networks import RATED_TREATMENTS, every_rated_programme, rated_works
from pytest import approx

from pavopt import InputError
from pavopt.programme._config import read_config
from pavopt.programme._forecast.forecasting import forecast
from pavopt.programme._forecast.runner import Runner
from pavopt.programme._scenario.network import Network
from pavopt.programme._scenario.scenario import scenario_of

pytestmark = pytest.mark.usefixtures("no_page")

RATINGS, LENGTHS = [35, 55, 72, 90], np.array([1, 2, 1, 1])
WARDS = {"Ward": ["North", "North", "South", "south "]}
COST, VALUES = every_rated_programme(RATINGS, LENGTHS, "pci")
OBJECTIVE = np.average(VALUES[..., 1:].mean(axis=2), axis=1, weights=LENGTHS)
SEALS = (COST * (rated_works(4) == "Seal")[..., None]).sum(axis=1)
OF_WARDS = COST.reshape(-1, 2, 2, 3).sum(axis=2)  # by programme, ward and year


def largest_change(cash):
    return abs(np.diff(cash)).max(axis=-1)


@pytest.mark.parametrize(
    "rules, allowed",
    [
        ({"limits": {"by": "Ward", "least": 100}}, (OF_WARDS.sum(axis=2) >= 100).all(axis=1)),
        ({"limits": {"by": "Ward", "most": [70, 70, 30]}}, (OF_WARDS <= [70, 70, 30]).all(axis=(1, 2))),
        ({"limits": {"treatment": "Seal", "least": [10, 0, 20]}}, (SEALS >= [10, 0, 20]).all(axis=1)),
        ({"limits": {"treatment": ["Seal", "Overlay"], "most": 160}}, COST.sum(axis=(1, 2)) <= 160),
        ({"limits": {"change": "10%"}}, largest_change(COST.sum(axis=1)) <= 14),
        ({"limits": {"by": "Ward", "change": 0.5}}, largest_change(OF_WARDS).max(axis=1) <= 70),
        (
            {"targets": {"by": "Ward", "measure": "pci", "least": 66, "years": [2031]}},
            (np.average(VALUES[:, :2, 2], axis=1, weights=[1, 2]) >= 66) & (VALUES[:, 2:, 2].mean(axis=1) >= 66),
        ),
    ],
)
def test_each_kind_of_rule_gives_the_best_of_enumeration(streets, planned, rules, allowed):
    found = planned(streets(RATINGS, LENGTHS, WARDS, budget=140, **rules))
    best = OBJECTIVE[allowed & (COST.sum(axis=1) <= 140).all(axis=1)].max()
    assert found["feasible"] and found["objective"] == approx(best, abs=0.01)


def test_each_ward_s_target_may_be_its_own_figure_of_today(streets, planned):
    targets = {"by": "Ward", "measure": "pci", "least": "today"}
    found = planned(streets(RATINGS, LENGTHS, WARDS, targets=targets, group="Ward"))
    means = [np.average(VALUES[:, own], axis=1, weights=LENGTHS[own]) for own in ([0, 1], [2, 3])]
    holds = np.all([(mean[:, 1:4] >= mean[:, :1]).all(axis=1) for mean in means], axis=0)
    assert found["present_value"] == approx((COST.sum(axis=1) @ 1.04 ** -np.arange(3.0))[holds].min())


def test_money_and_condition_by_group(streets, planned):
    found = planned(streets(RATINGS, LENGTHS, {"Ward": ["N", "N", "S", None]}, budget=140, group="Ward"))
    best = np.where((COST.sum(axis=1) <= 140).all(axis=1), OBJECTIVE, 0).argmax()
    assert [group["name"] for group in found["groups"]] == ["N", "S", "(blank)"]
    for group, own in zip(found["groups"], ([0, 1], [2], [3]), strict=True):
        today, end = np.average(VALUES[best, own], axis=0, weights=LENGTHS[own])[[0, 3]]
        assert (group["cash"], group["today"], group["end"]) == approx((COST[best, own].sum(), today, end), abs=0.05)


def test_a_broken_floor_names_its_ward(streets, planned):
    found = planned(streets(RATINGS, LENGTHS, WARDS, budget=999, limits={"by": "Ward", "least": 150}))
    [broken] = found["broken"]
    assert (
        not found["feasible"] and "ward south" in broken["message"].lower() and "10 short of 150" in broken["message"]
    )


@pytest.mark.parametrize("rules", [{"group": "id"}, {"limits": {"by": "id", "most": 1}}])
def test_too_many_groups_are_refused(streets, planned, rules):
    with pytest.raises(InputError, match=r"101 .*100"):
        planned(streets([50] * 101, budget=1, **rules))


def test_every_block_prices_just_what_it_uses(streets, tmp_path):
    """The bound is proved by the pricing, and the answer is judged by the use, so the two must agree."""
    limits = [{"by": "Ward", "least": [20, 50, 0]}, {"treatment": "Seal", "change": 0.1, "most": 40, "least": 20}]
    targets = {"by": "Ward", "measure": "poor", "most": 0.5}
    treatments = {name: keys | {"carbon": 3, "mobilisation": 5} for name, keys in RATED_TREATMENTS.items()}
    rules = {"limits": limits, "targets": targets, "carbon": 9, "most": 2, "min_gap": 1, "inflation": 0.1}
    config = streets(RATINGS, LENGTHS, WARDS | {"Street": list("ABBC")}, treatments, project="Street", **rules)
    config["funds"] = [{"name": "A", "budget": 99, "where": "Ward == 'North'"}, {"name": "B", "budget": 99}]
    settings = read_config(config)
    with Runner(tmp_path / "out", 1, None, lambda *_: None) as runner:
        network = Network(scenario_of(forecast(settings, settings.rules.basis, runner), settings.rules))

    prices = np.random.default_rng(0).random(len(network.caps)) / network.sizes
    projects, plans = np.nonzero(network.allowed.T)
    nets = np.vstack([net for _, net in network.nets(prices)])[projects, plans]
    assert nets == approx(network.value(projects, plans) - network.use(projects, plans) @ prices, abs=1e-5)


def years_of(found):
    return {work["id"]: work["year"] for work in found["works"]}


def test_works_wait_for_the_water_main_under_any_block_of_their_project(streets, planned):
    columns = {"Street": ["Ash", "Ash", "Elm"], "Main": [2032, 2020, 2020]}
    found = planned(streets([30] * 3, columns=columns, budget=999, when="year >= Main", project="Street"))
    assert years_of(found) == {"S0": 2032, "S1": 2032, "S2": 2030}


def test_a_blank_that_bars_every_work_is_named(streets, planned):
    found = planned(streets([30, 30], columns={"Main": [2031, None]}, budget=999, when="year >= Main"))
    assert years_of(found) == {"S0": 2031}
    assert any("Main" in one and "blank" in one for one in found["warnings"])


def test_a_column_named_year_keeps_its_meaning(streets, planned):
    treatments = {"Overlay": RATED_TREATMENTS["Overlay"] | {"when": "Year < 2000"}}
    found = planned(streets([30, 30], columns={"Year": [1990, 2010]}, treatments=treatments, budget=999))
    assert years_of(found) == {"S0": 2030}


@pytest.mark.parametrize("seed", range(3))
def test_a_further_rule_never_raises_the_best(streets, planned, seed):
    rng = np.random.default_rng(seed)
    columns = pd.DataFrame({"Ward": rng.integers(3, size=30), "Main": rng.integers(2028, 2033, 30)}).to_dict("list")
    town = rng.integers(25, 95, 30), rng.integers(1, 4, 30), columns
    rules, best_possible = {"budget": 500}, np.inf
    floors = {"by": "Ward", "least": 400}
    for more in ({}, {"when": "year >= Main"}, {"limits": [floors]}, {"limits": [floors, {"change": 0.05}]}):
        found = planned(streets(*town, **(rules := rules | more)))
        assert found["feasible"] and found["objective"] <= best_possible + 1e-6
        best_possible = found["objective"] * (1 + found["gap"])


def test_a_ward_s_name_matches_however_its_letters_were_saved(streets, planned):
    config = streets([30] * 3, columns={"Ward": ["No\u0308rd", "N\u00f6rd", "Nord"]}, years=1)
    found = planned(config | {"funds": [{"name": "North", "budget": 999, "where": "Ward == 'N\u00f6rd'"}]})
    assert set(years_of(found)) == {"S0", "S1"}
