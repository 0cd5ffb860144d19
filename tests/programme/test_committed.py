"""Works that are let, or done already."""

import numpy as np
import pandas as pd
import pytest
from oracles.networks import LIFE, TREATMENTS, YEARS, forecast, outlives, price
from pytest import approx

from pavopt import InputError
from pavopt.programme import plan

pytestmark = pytest.mark.usefixtures("no_page")


@pytest.fixture
def let(network, tmp_path):
    def run(table, ages, only=None, **rules):
        (tmp_path / "let.csv").write_text(table)
        config = network(ages, committed=str(tmp_path / "let.csv"), first_year=2030, **rules)
        config["treatments"] = [one for one in config["treatments"] if one["name"] in (only or TREATMENTS)]
        return plan(config, tmp_path / "out")

    return run


@pytest.mark.parametrize("cost, spent, others", [("100", 100, 0), ("30", 96, 1), ("", 66, 0)])
def test_a_contract_s_cash_counts_against_its_year(let, cost, spent, others):
    table = f"id,year,treatment,cost\nS0,2031,Thin,{cost}\n"
    found = let(table, [14, 14], ["Thin"], budget=[0, 120, 0], inflation=0.1)
    assert found["years"][1]["spent"] == approx(spent) and len(found["works"]) == 1 + others
    assert found["present_value"] == approx(spent / 1.1 / 1.04)


def test_a_contract_over_the_budget_breaks_it(let):
    found = let("id,year,treatment,cost\nS0,2030,Thin,130\n", [14], budget=100)
    assert not found["feasible"] and found["broken"][0]["short"] == approx(30)


def test_a_header_alone_commits_nothing(let):
    assert not any(one["committed"] for one in let("id,year,treatment\n", [14], budget=200)["works"])


def test_a_past_seal_still_acts_and_is_not_laid_again(let):
    found = let("id,year,treatment\nS0,2028,Seal\n", [8], ["Seal"], budget=100)
    expected = outlives(6 + (2 + np.arange(1, YEARS + 1)) / 1.4, LIFE)
    assert found["works"] == [] and [one["reliability"] for one in found["years"]] == approx(expected, abs=1e-6)


def test_a_past_overlay_is_the_surface_and_keeps_its_gap(let):
    found = let("id,year,treatment\nS0,2029,Deep\n", [30], budget=1000, years=6, min_gap=5)
    expected = outlives(1 + np.arange(1, 5), TREATMENTS["Deep"]["overlay"]["life"])
    assert [one["reliability"] for one in found["years"][:4]] == approx(expected, abs=1e-6)
    assert all(one["year"] >= 2034 for one in found["works"])


def test_the_results_are_never_written_over_the_committed_table(network, tmp_path):
    plan(config := network([14, 15], budget=price("Deep")), out := tmp_path / "out")
    before = (out / "works.csv").read_bytes()
    config["programme"]["committed"] = str(out / "works.csv")
    with pytest.raises(InputError, match=r"works\.csv"):
        plan(config, out)
    assert (out / "works.csv").read_bytes() == before


def test_a_seal_takes_no_failed_road_off_the_backlog(let, tmp_path):
    found = let("id,year,treatment\nS0,2030,Seal\n", [40], budget=price("Seal"))
    assert forecast(40, (0, "Seal"))[0] < 0.5 and [one["id"] for one in found["backlog"]] == ["S0"]
    assert len(pd.read_csv(tmp_path / "out/works.csv")) == 1
