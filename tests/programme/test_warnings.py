"""What a programme says of ratings off the scale, and of lists that an engineer would doubt."""

import pytest
from oracles.networks import TREATMENTS, forecast

from pavopt import InputError
from pavopt.programme import plan

pytestmark = pytest.mark.usefixtures("no_page")
PCI = {"limit": 50, "now": 80, "remaining": {"condition": [100, 75, 50], "median": [20, 10, 1], "log_std": 0.2}}
IRI = {"limit": 2.7, "now": 1, "remaining": {"condition": [0.8, 1.5, 2.7], "median": [20, 10, 1], "log_std": 0.2}}


@pytest.fixture
def rated(network, tmp_path):
    def run(law, ratings, ages=None, treatments=None, **rules):
        config = network(ages or [10] * len(ratings), columns={"condition.now": ratings}, **{"budget": 60} | rules)
        config["study"]["condition"] = law
        return plan(config | ({"treatments": treatments} if treatments else {}), tmp_path / "out")

    return run


def said(found):
    return " ".join(found["warnings"])


@pytest.mark.parametrize("cell", [-99, 999, "55-70"])
def test_what_is_no_rating_wins_no_money(rated, cell):
    found = rated(PCI, [cell, 55, 90], years=1)
    assert [one["id"] for one in found["left_out"]] == ["S0"] and [one["id"] for one in found["works"]] == ["S1"]


def test_a_column_in_another_unit_is_refused_or_doubted(rated):
    with pytest.raises(InputError, match="off the law's scale"):
        rated(IRI, [50, 95, 180])
    assert "far past the law's limit" in said(rated(PCI, [3.9, 2.5, 3.1, 4.2]))
    assert "rated 0" in said(rated(PCI, [0, 0, 65, 80, 92]))
    assert "scale" not in said(rated(PCI, [10, 40, 65, 80, 92]))


def test_a_law_s_warnings_are_repeated_once(rated):
    assert said(rated(PCI | {"warnings": ["Few roads failed."]}, [60, 70])).count("Few roads failed.") == 1


def test_an_overlay_that_a_run_would_doubt(rated):
    skin = [{"name": "Skin", "overlay": {"thickness": 10, "unit_cost": 1}}]
    assert "With 'Skin'" in said(rated({"name": "ltpp-cracking", "now": 12}, [12, 18], treatments=skin))


def test_blank_ages_that_leave_the_money_idle(rated):
    waiting = [{"name": "Thin", "min_age": 2} | TREATMENTS["Thin"]]
    words = said(rated(PCI, [55, 60], [None, None], waiting, first_year=2030))
    assert "'Thin' before 2032" in words and "120 of the budget of 120 lies idle" in words


def test_resurfacing_a_sound_young_road(network, tmp_path):
    deep = {"name": "Deep", "min_age": 1} | TREATMENTS["Deep"]
    found = plan(network([2], budget=200, years=1) | {"treatments": [deep]}, tmp_path / "out")
    assert found["works"] and forecast(2, None)[0] > 0.98
    assert "likely to be still sound" in said(found) and "raise its min_age from 1" in said(found)
