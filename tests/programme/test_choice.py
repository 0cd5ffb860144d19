"""The chosen programme beside every other, and beside a linear programme over every plan."""

import itertools

import numpy as np
import pytest
from oracles.networks import TREATMENTS, every_programme, forecast, price
from pytest import approx
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, OptimizeResult, linprog, milp

from pavopt.choice.rounding import Effort
from pavopt.programme import plan
from pavopt.programme._scenario import optimising

pytestmark = pytest.mark.usefixtures("no_page")
NORTH = np.array([True, True, False, False])


def roads(seed, count=4):
    rng = np.random.default_rng(seed)
    return rng.integers(2, 18, count), rng.uniform(0.5, 2, count).round(2)


def north(cash):
    return cash[:, NORTH].sum(axis=1)


RULES = {
    "a budget": ({}, lambda cash, carbon: True),
    "a floor": (
        {"limits": [{"where": "zone == 'north'", "least": 115}]},
        lambda cash, carbon: north(cash).sum(axis=1) >= 115,
    ),
    "yearly ceilings": (
        {"limits": [{"where": "zone == 'north'", "most": [0, 50, 200]}]},
        lambda cash, carbon: (north(cash) <= [0, 50, 200]).all(axis=1),
    ),
    "carbon": ({"carbon": 25}, lambda cash, carbon: carbon <= 25),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("seed, carry_over", [(0, False), (1, True), (2, False)])
def test_it_is_the_best_of_every_programme(network, tmp_path, rule, seed, carry_over):
    (ages, lengths), (keys, holds), budget = roads(seed), RULES[rule], [150, 90, 220]
    cost, carbon, sound, _ = every_programme(ages, lengths, 3)
    cash, total = cost * 1.05 ** np.arange(3), np.cumsum if carry_over else lambda x, axis: np.array(x)
    allowed = (total(cash.sum(axis=1), axis=1) <= total(budget, axis=0)).all(axis=1) & holds(cash, carbon)
    best = np.where(allowed, sound.mean(axis=1), 0).argmax()
    zones = {"zone": np.where(NORTH, "north", "south")}
    found = plan(
        network(ages, lengths, zones, budget=budget, inflation="5%", carry_over=carry_over, **keys), tmp_path / "out"
    )
    assert allowed.any() and found["feasible"] and found["objective"] == approx(sound[best].mean(), abs=1e-6)
    assert [one["spent"] for one in found["years"][:3]] == approx(cash[best].sum(axis=0))
    assert [one["reliability"] for one in found["years"]] == approx(sound[best], abs=1e-6)
    assert found["carbon"] == approx(carbon[best])
    assert found["baselines"]["nothing"] == approx(sound[0].mean(), abs=1e-6)
    assert found["bound"] >= found["objective"] and found["gap"] < 1e-4


@pytest.mark.parametrize("seed, budget", [(0, None), (1, None), (3, 330)])
def test_a_target_costs_the_least_of_every_programme(network, tmp_path, seed, budget):
    ages, lengths = roads(seed)
    cost, _, sound, _ = every_programme(ages, lengths, 3)
    allowed = (sound[:, :3] >= 0.9).all(axis=1) & (1.1 ** np.arange(3) * cost.sum(axis=1) <= (budget or np.inf)).all(
        axis=1
    )
    least = (cost.sum(axis=1) @ 1.04 ** -np.arange(3))[allowed].min()
    rules = {"reliability": 0.9, "inflation": 0.1} | ({"budget": budget} if budget else {})
    found = plan(network(ages, lengths, **rules), tmp_path / "out")
    assert found["present_value"] == approx(least) and least > 0
    assert found["bound"] <= least * (1 + 1e-9)


def relaxed(ages, lengths, budget):
    works = [None, *itertools.product(range(3), TREATMENTS)]
    value = np.array([[forecast(age, work).mean() for work in works] for age in ages]) * lengths[:, None]
    cash = [np.outer(lengths, [price(w[1]) if w and w[0] == year else 0 for w in works]).ravel() for year in range(3)]
    once = sparse.kron(sparse.eye(len(ages)), np.ones((1, len(works))))
    return linprog(-value.ravel() / lengths.sum(), cash, [budget] * 3, once, np.ones(len(ages)))


def test_bound_prices_and_other_budgets_are_a_linear_programme_s(network, tmp_path):
    ages, lengths = roads(0, 300)
    found, exact = plan(network(ages, lengths, budget=3000), tmp_path / "out"), relaxed(ages, lengths, 3000)
    assert -exact.fun - 2e-4 < found["objective"] <= found["bound"] < -exact.fun + 1e-5
    assert found["marginal"] == approx(-exact.ineqlin.marginals, rel=0.02)
    others = {one["factor"]: one["objective"] for one in found["alternatives"]}
    assert [others[0.5], others[2]] == approx([-relaxed(ages, lengths, x).fun for x in (1500, 6000)], abs=1e-3)
    assert found["check"]["objective"] == approx(found["objective"], abs=2e-3)
    assert 0 < found["check"]["high"] - found["check"]["low"] < 3e-3


def test_worst_first_takes_the_oldest_and_best_value_the_most_gain(network, tmp_path):
    config = network([30, 9], budget=60, years=1) | {"treatments": [{"name": "Thin"} | TREATMENTS["Thin"]]}
    config["programme"]["weight"] = "1 + 9 * (id == 'S1')"
    oldest, weightiest = (
        np.average([forecast(30, a).mean(), forecast(9, b).mean()], weights=[1, 10])
        for a, b in [((0, "Thin"), None), (None, (0, "Thin"))]
    )
    found = plan(config, tmp_path / "out")["baselines"]
    assert (found["worst_first"], found["benefit_cost"]) == approx((oldest, weightiest), abs=1e-6)


def test_treatments_keep_to_their_sections_ages_and_gaps(network, tmp_path):
    ages, lengths = roads(5, 60)
    config = network(ages, lengths, {"n": range(60)}, budget=900, years=10, most=2, min_gap=4)
    config["treatments"][0] |= {"min_age": 6}
    config["treatments"][2] |= {"where": "n < 20"}
    works, last, laid = plan(config, tmp_path / "out")["works"], {}, -ages
    for one in works:
        i, year = int(one["id"][1:]), one["year"]
        assert year - last.get(i, -9) >= 4 and (one["treatment"] != "Deep" or i < 20)
        assert one["treatment"] != "Seal" or year - laid[i] >= 6
        last[i], laid[i] = year, laid[i] if one["treatment"] == "Seal" else year
    assert len(works) > len(last) and {one["treatment"] for one in works} == set(TREATMENTS)


@pytest.mark.parametrize(
    "rules, rule, year, short",
    [
        ({"budget": 10, "reliability": 0.95}, "reliability", 2030, 0.95 - forecast(15, None)[0]),
        ({"budget": 500, "limits": {"where": "id == 'S0'", "least": 150}}, "least", None, 40),
    ],
)
def test_a_rule_that_cannot_hold_is_named_with_its_shortfall(network, tmp_path, rules, rule, year, short):
    found = plan(network([15], first_year=2030, **rules), tmp_path / "out")
    assert not found["feasible"] and found["is_impossible"] and found["gap"] is None
    assert [found["broken"][0][key] for key in ("rule", "year", "short")] == [rule, year, approx(short, abs=1e-5)]
    assert found["broken"][0]["message"] in found["warnings"]


def test_the_nearest_programme_does_not_pass_the_budget_by_a_hair(network, tmp_path):
    budget = 2 * price("Thin") - 0.001
    found = plan(network([14, 15, 16, 17], budget=budget, reliability=0.99), tmp_path / "out")
    assert {one["rule"] for one in found["broken"]} == {"reliability"}
    assert 0 < max(year["spent"] for year in found["years"]) <= budget


def whole(ages, lengths, budget):
    """The best mean R with whole works, by HiGHS on every plan."""
    works = [None, *itertools.product(range(3), TREATMENTS)]
    value = np.array([[forecast(age, work).mean() for work in works] for age in ages]) * lengths[:, None]
    cash = np.array([np.outer(lengths, [price(w[1]) if w and w[0] == y else 0 for w in works]) for y in range(3)])
    rows = [LinearConstraint(sparse.kron(sparse.eye(len(ages)), np.ones((1, len(works)))), 1, 1)]
    rows += [LinearConstraint(cash.reshape(3, -1), ub=budget)]
    found = milp(-value.ravel(), constraints=rows, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 1e-3})
    return -found.fun / lengths.sum()


@pytest.mark.parametrize("seed", range(4))
def test_floors_that_nearly_fill_the_budget_leave_a_small_gap(network, tmp_path, seed):
    ages, lengths = roads(seed, 500)
    zone = np.arange(500) % 4
    limits = [{"where": f"zone == {one}", "least": [1220] * 3} for one in range(4)]
    config = network(
        ages + 4 * (zone == 0), lengths.astype("float32") * 1.0, {"zone": zone}, budget=5000, limits=limits
    )
    found = plan(config, tmp_path / "out")
    assert found["feasible"] and found["gap"] < 0.002
    assert min(min(one["spent"]) for one in found["limits"]) >= 1220 - 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_village_s_programme_and_other_budgets_are_of_whole_works(network, tmp_path, seed):
    ages, lengths = roads(seed, 14)
    found = plan(network(ages, lengths, budget=150), tmp_path / "out")
    assert found["objective"] == approx(whole(ages, lengths, 150), rel=1.5e-3) and found["gap"] < 0.01
    others = {one["factor"]: one["objective"] for one in found["alternatives"]}
    assert [others[0.25], others[2]] == approx([whole(ages, lengths, x) for x in (37.5, 300)], rel=6e-3)


def test_a_wide_gap_is_warned_of(network, tmp_path, monkeypatch):
    monkeypatch.setattr(optimising, "_EFFORT", Effort(gap=0, core=0, chains=1))
    config = network([14, 14, 14], budget=115, years=1) | {"treatments": [{"name": "Thin"} | TREATMENTS["Thin"]]}
    gain, nothing = (forecast(14, (0, "Thin")).mean() - forecast(14, None).mean()) / 3, forecast(14, None).mean()
    found = plan(config, tmp_path / "out")  # the money buys one work, and the bound counts 115/60 of one
    assert found["gap"] == approx(gain * 55 / 60 / (nothing + gain), rel=1e-3)
    assert any("The gap is" in one for one in found["warnings"])


def test_every_call_of_the_solver_has_its_limits(network, tmp_path, monkeypatch):
    """SciPy takes the limit on nodes out of the options that it is given."""
    seen = []

    def over_a_cap(costs, *, options, **more):
        seen.append(dict(options))
        options.pop("node_limit")
        return OptimizeResult(status=0, x=np.ones(len(costs)), mip_dual_bound=-np.inf)

    monkeypatch.setattr(optimize, "milp", over_a_cap)
    assert plan(network(*roads(0, 14), budget=150), tmp_path / "out")["feasible"]
    assert len(seen) > 1 and all(one["node_limit"] <= 100 and one["time_limit"] <= 120 for one in seen)


def test_the_rules_of_thumb_do_no_worse_with_more_money(network, tmp_path):
    ages, lengths = roads(1, 80)
    found = [plan(network(ages, lengths, budget=x, years=8), tmp_path / "out")["baselines"] for x in (300, 1500, 9000)]
    for name in ("worst_first", "benefit_cost"):
        assert np.diff([one[name] for one in found]).min() > -1e-3
