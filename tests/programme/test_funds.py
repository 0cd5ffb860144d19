"""Named funds, beside enumeration with a linear programme of payments."""

import itertools

import numpy as np
import pandas as pd
import pytest
from oracles.networks import PRICES, every_rated_programme, rated_works
from pytest import approx
from scipy.optimize import linprog

from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")


def may_pay(fund, treatment, ward):
    return treatment in fund.get("treatments", PRICES) and fund.get("where", f"Ward == {ward}") == f"Ward == {ward}"


def can_be_paid(cost, treatments, funds, carry_over):
    """`cost` is by section and year. Each section is a ward of its own. The variables are each fund's payments."""
    years = np.arange(cost.shape[1])
    payments = list(itertools.product(range(len(cost)), range(len(funds))))
    counts = np.greater_equal if carry_over else np.equal
    year_of = cost.argmax(axis=1)
    drawn = [[own == f and counts(y, year_of[s]) for s, own in payments] for f in range(len(funds)) for y in years]
    held = [fund["budget"] * (1 + carry_over * y) for fund in funds for y in years]
    paid = [[own == section for own, _ in payments] for section in range(len(cost))]
    bounds = [(0, None if may_pay(funds[f], treatments[s], s) else 0) for s, f in payments]
    return linprog(np.zeros(len(payments)), drawn, held, paid, cost.sum(axis=1), bounds).success


@pytest.mark.parametrize("carry_over", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_best_that_the_funds_can_pay_for(streets, planned, seed, carry_over):
    rng = np.random.default_rng(seed)
    ratings, lengths = rng.integers(30, 85, 3).tolist(), rng.integers(1, 3, 3)
    terms = [{"treatments": ["Seal"]}, {"treatments": ["Overlay"]}, *({"where": f"Ward == {i}"} for i in range(3)), {}]
    funds = [
        {"name": f"F{i}", "budget": int(rng.integers(10, 60))} | terms[i] for i in rng.permutation(6)[: 2 + seed % 4]
    ]
    found = planned(streets(ratings, lengths, {"Ward": range(3)}, carry_over=carry_over) | {"funds": funds})

    cost, values = every_rated_programme(ratings, lengths, "pci")
    objective, treatments = np.average(values[..., 1:].mean(axis=2), axis=1, weights=lengths), rated_works(3)
    total = sum(fund["budget"] for fund in funds)
    by_value = (i for i in np.argsort(-objective) if (cost[i].sum(axis=0).cumsum() <= total * np.arange(1, 4)).all())
    best = next(i for i in by_value if can_be_paid(cost[i], treatments[i], funds, carry_over))
    assert found["feasible"] and found["objective"] == approx(objective[best], abs=0.01)

    by_name = {fund["name"]: fund for fund in funds}
    for work in found["works"]:
        assert sum(work["funds"].values()) == approx(work["cost"])
        assert all(may_pay(by_name[name], work["treatment"], int(work["id"][1:])) for name in work["funds"])
    for fund in found["funds"]:
        left = np.subtract(fund["budget"], fund["spent"])
        assert (left.cumsum() if carry_over else left).min() > -1e-6


def test_the_most_restricted_money_goes_first(streets, planned, tmp_path):
    funds = [{"name": "General", "budget": 100}, {"name": "Paving", "budget": 50, "treatments": "Overlay"}]
    [work] = planned(streets([30], years=1) | {"funds": funds})["works"]
    assert work["funds"] == approx({"Paving": 50, "General": 20})
    assert pd.read_csv(tmp_path / "out/works.csv").filter(like="Paving").sum().item() == 50


def test_one_fund_is_a_budget(streets, planned):
    ratings = np.linspace(25, 90, 40).round().tolist()
    plain = planned(streets(ratings, budget=300), "plain")
    funded = planned(streets(ratings) | {"funds": [{"name": "All", "budget": 300}]})
    assert funded["objective"] == approx(plain["objective"], rel=1e-4)
    assert funded["funds"][0]["marginal"] == approx(plain["marginal"], rel=0.01)


def test_one_more_unit_is_worth_nothing_in_a_fund_with_money_to_spare(streets, planned):
    funds = [{"name": "Rich", "budget": 1e4, "where": "Ward == 0"}, {"name": "Poor", "budget": 300}]
    rich, poor = planned(streets([30] * 40, columns={"Ward": [0, 1] * 20}, years=1) | {"funds": funds})["funds"]
    values = every_rated_programme([30], [1], "pci", years=1)[1][:, 0, 1:].mean(axis=1)
    gain_for_money = max((values[1:] - values[0]) / 40 / list(PRICES.values()))
    assert rich["marginal"] == approx([0], abs=1e-12) and poor["marginal"] == approx([gain_for_money], rel=0.01)


def test_a_work_that_no_fund_may_pay_for_is_named(streets, planned, tmp_path):
    config = streets([30, 30], columns={"Ward": [0, 1]})
    config["funds"] = [{"name": "North", "budget": 100, "where": "Ward == 0"}]
    found = planned(config)
    assert [work["id"] for work in found["works"]] == ["S0"]
    assert "fund" in pd.read_csv(tmp_path / "out/sections.csv")["why"][1]
    assert any("fund" in one and "S1" in one for one in found["warnings"])

    (tmp_path / "let.csv").write_text("id,year,treatment\nS1,2030,Overlay\n")
    config["programme"]["committed"] = str(tmp_path / "let.csv")
    found = planned(config)
    assert not found["feasible"] and "S1" in [work["id"] for work in found["works"]]
    assert any("70 have no fund" in one for one in found["warnings"])


def test_a_scenario_s_budget_takes_the_place_of_the_funds(streets, planned):
    config = streets([30], years=1) | {"funds": [{"name": "Seals", "budget": 70, "treatments": ["Seal"]}]}
    found = planned(config | {"scenarios": [{"name": "Pooled", "budget": 70}]})
    assert [one["works"][0]["treatment"] for one in (found, *found["scenarios"])] == ["Seal", "Overlay"]


@pytest.mark.parametrize(
    "funds, rules, words",
    [
        ([{"name": f"F{i}", "budget": 1} for i in range(9)], {}, "8"),
        ([{"name": "A", "budget": 1}, {"name": "a", "budget": 1}], {}, "given twice"),
        ([{"name": "A", "budget": 1, "treatments": ["Sael"]}], {}, "'Sael' is not a treatment"),
        ([{"name": "A", "budget": [1, 2]}], {}, "year"),
        ([{"name": "A", "budget": 1}], {"budget": 5}, "programme.budget"),
    ],
)
def test_funds_that_make_no_sense_are_refused(streets, planned, funds, rules, words):
    with pytest.raises(InputError, match=words):
        planned(streets([30], **rules) | {"funds": funds})
