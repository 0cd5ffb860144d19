"""An agency's own list, scored as it stands."""

import numpy as np
import pytest
from oracles.networks import RATED_TREATMENTS, rated
from pytest import approx

from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")


@pytest.fixture
def scored(planned, tmp_path):
    """The main programme, and the scenario of that list."""

    def run(config, rows, header="id,year,treatment"):
        (tmp_path / "mine.csv").write_text(f"{header}\n{rows}\n")
        found = planned(config | {"scenarios": [{"name": "Mine", "works": str(tmp_path / "mine.csv")}]})
        return found, found["scenarios"][0]

    return run


def test_it_is_forecast_with_nothing_added(streets, scored):
    best, mine = scored(streets([35, 55, 80], budget=140), "S2,2031,overlay\nS1,2032,Seal")
    ratings = [rated(35), rated(55, (2, "Seal")), rated(80, (1, "Overlay"))]
    assert mine["objective"] == approx(np.mean([own[1:] for own in ratings]), abs=0.01)
    assert [year["spent"] for year in mine["years"][:3]] == [0, 70, 15]
    assert mine["feasible"] and mine["objective"] < best["objective"]


def test_an_empty_list_does_nothing(streets, scored):
    _, mine = scored(streets([35], budget=140), "")
    assert not mine["works"] and mine["objective"] == approx(rated(35)[1:].mean(), abs=0.01)


def test_the_best_list_given_back_scores_the_same(mapped, planned, tmp_path):
    rng = np.random.default_rng(0)
    blocks = [(f"Street {i // 6}", i, int(rng.integers(25, 90)), 1) for i in range(30)]
    treatments = {name: keys | {"mobilisation": 9} for name, keys in RATED_TREATMENTS.items()}
    config = mapped(blocks, treatments=treatments, bundle={"street": "Street", "spread": 25}, most=2, min_gap=2)
    config["funds"] = [{"name": "A", "budget": 400}, {"name": "B", "budget": 90, "treatments": ["Seal"]}]
    best = planned(config, "best")
    config["programme"]["works"] = str(tmp_path / "best/works.csv")
    again = planned(config)
    assert again["feasible"] and again["objective"] == approx(best["objective"], abs=1e-4)
    assert again["present_value"] == approx(best["present_value"], abs=0.1)


@pytest.mark.parametrize(
    "rules, rows, words",
    [
        ({"budget": 100}, "S0,2030,Overlay\nS1,2030,Overlay", "140 in 2030, 40 over 100"),
        ({}, "S0,2030,Overlay\nS0,2032,Seal", "programme.most"),
        ({"most": 2, "min_gap": 2}, "S0,2030,Overlay\nS0,2031,Seal", "programme.min_gap"),
        ({"when": "year > 2030"}, "S0,2030,Overlay", "programme.when"),
        ({"project": "Street"}, "S0,2030,Overlay", "programme.project"),
        ({"limits": {"treatment": "Seal", "least": 15}}, "S0,2030,Overlay", "15 short of 15"),
        ({"targets": {"measure": "pci", "least": 60, "years": [2032]}}, "S0,2030,Seal", "in 2032, 17.8 short of 60"),
    ],
)
def test_each_rule_that_it_breaks_is_named_and_every_work_is_kept(streets, scored, rules, rows, words):
    best, mine = scored(streets([35, 55], columns={"Street": "Ash"}, **{"budget": 999} | rules), rows)
    [broken] = mine["broken"]
    assert words in broken["message"] and len(mine["works"]) == len(rows.splitlines())
    assert best["feasible"] and not mine["feasible"]


def test_its_own_costs_count(streets, scored):
    _, mine = scored(streets([35, 55], budget=999), "S0,2030,Overlay,88\nS1,2030,Seal,", "id,year,treatment,cost")
    assert mine["years"][0]["spent"] == 88 + 15


@pytest.mark.parametrize(
    "rows, words",
    [("S9,2030,Seal", "S9"), ("S0,2030,Sael", "Sael"), ("S0,2030,Seal\nS0,2030,Overlay", "two works in one year")],
)
def test_a_list_that_cannot_be_forecast_is_refused(streets, scored, rows, words):
    with pytest.raises(InputError, match=words):
        scored(streets([35], budget=999), rows)
