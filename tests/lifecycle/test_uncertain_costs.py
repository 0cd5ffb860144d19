"""Random prices, rates and years, and activities: against closed forms, and beside every older feature."""

import copy
import pickle
import tomllib
from importlib import resources

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from support import RIGID, SHORT, run

import pavopt
from pavopt import InputError
from pavopt.lifecycle import Activity, Costs, LifeCycle, Overlay, Traffic
from pavopt.lifecycle.cash_flows import CashFlows
from pavopt.models import AashtoFlexible
from pavopt.uncertainty import lognormal, uniform

BARE = {"units": "us", "years": 20, "condition": {"life": {"median": 90, "log_std": 0.1}}}
ROAD = {
    "units": "us",
    "years": 20,
    "pavement": {
        "model": "aashto-flexible",
        "structural_number": {"mean": 3.2, "cv": 0.1},
        "subgrade_modulus": {"mean": 7000, "cv": 0.15},
        "psi_loss": 2,
    },
    "traffic": {"first_year_esal": {"mean": 60_000, "cv": 0.2}, "growth": 0.04},
    "reliability": {"samples": 1024},
}
ANY_RATE = {"dist": "uniform", "low": 0.01, "high": 0.07}
GRIND = {"name": "Grind", "year": {"dist": "uniform", "low": 12, "high": 28}, "cost": 900, "user_cost": 70, "carbon": 5}


def template(name):
    return tomllib.loads(resources.files("pavopt.cli").joinpath("templates", f"{name}.toml").read_text("utf-8"))


def mean_factor(year):
    """Of (1 + r)^−year, for r even on ANY_RATE."""
    return integrate.quad(lambda rate: (1 + rate) ** -year, 0.01, 0.07)[0] / 0.06


def assert_the_payments_add_up(result):
    flows = CashFlows.from_dict(result.cash_flows)
    for part, cost in result.cost.items():
        streams = [stream for stream in flows.streams if part in (stream.part, "total")]
        assert sum(map(flows.worth, streams)) == approx(cost, rel=1e-6, abs=1e-6), part
    assert flows.drawn().mean() == approx(result.cost["total"], rel=3e-3)
    planned = sum(costs for part, costs in flows.by_year().items() if part not in ("user", "risk", "salvage"))
    assert np.sum(planned) == approx(sum(row["cost"] for row in result.spending), rel=1e-6)


@pytest.mark.parametrize("year", [0, 7.3, 20])
def test_a_random_rate_is_one_rate_for_all_the_years(year):
    found = run(BARE, {"costs.discount_rate": ANY_RATE, "activities": [{"name": "A", "year": year, "cost": 1000}]})
    assert found.cost["total"] == approx(1000 * mean_factor(year), rel=1e-6)
    assert [found.cost_spread[level] for level in ("p10", "p90")] == approx(
        1000 / np.array([1.064, 1.016]) ** year, 1e-4
    )


def test_a_year_that_is_drawn_past_the_horizon_is_not_paid_for():
    found = run(ROAD, {"costs.discount_rate": 0.05, "costs.quantity": 3, "activities": [GRIND]})
    agency, users = (integrate.quad(lambda t, g=g: (g / 1.05) ** t / 16, 12, 20)[0] for g in (1, 1.04))
    assert [found.cost["activities"], found.cost["user"], found.carbon] == approx([2700 * agency, 210 * users, 7.5])
    assert found.cost_spread["p10"] == 0
    assert found.cost_spread["p90"] == approx((2700 + 210 * 1.04**13.6) / 1.05**13.6, rel=1e-4)
    assert [(row["year"], row["cost"]) for row in found.spending] == [(t, approx(2700 / 16)) for t in range(12, 20)]


def test_when_activities_are_paid():
    activities = [{"name": "A", "every": 5, "cost": 1}, {"name": "B", "year": [0, 20, 21], "cost": 10}]
    found = run(BARE, {"activities": activities})
    assert [row["year"] for row in found.spending] == [0, 5, 10, 15, 20]
    assert found.cost["total"] == 23 and found.cost_spread is None
    assert any("B in year 21" in warning for warning in found.warnings)


def test_a_price_is_drawn_once_for_every_overlay_and_for_its_credit():
    overlay = {"year": [8, 16], "structural_number": 1, "unit_cost": {"mean": 100, "cv": 0.3}, "service_life": 8}
    found = run(ROAD, {"overlay": overlay})
    spread = np.sqrt(np.log1p(0.09))
    assert found.cost_spread["p90"] == approx(
        stats.lognorm(spread, scale=150 * np.exp(-(spread**2) / 2)).ppf(0.9), 1e-4
    )


def test_the_credit_is_discounted_from_the_horizon_at_a_random_rate():
    overlay = {"year": 15, "structural_number": 1, "fixed_cost": 1000, "service_life": 20}
    found = run(ROAD, {"overlay": overlay, "costs.discount_rate": ANY_RATE})
    assert found.cost["salvage"] == approx(-750 * mean_factor(20), rel=1e-6)


def price(mean):
    spreads = [{"mean": mean, "cv": 0.2}, {"dist": "triangular", "low": mean / 2, "mode": mean, "high": 2 * mean}]
    return st.sampled_from([0, mean, *spreads])


@settings(max_examples=25)
@given(
    st.fixed_dictionaries(
        {
            "costs.quantity": st.sampled_from([1, 2.5]),
            "costs.discount_rate": st.sampled_from(
                [0, -0.02, 0.04, ANY_RATE, {"mean": 0, "std": 0.01, "dist": "normal"}]
            ),
            "pavement.unit_cost": price(2000),
        },
        optional={
            "overlay": st.fixed_dictionaries(
                {
                    "year": st.sampled_from([[6.5], [0, 12], [9, 19.5]]),
                    "structural_number": st.just({"mean": 1.2, "cv": 0.1}),
                    "unit_cost": price(900),
                    "fixed_cost": price(300),
                    "user_cost": price(80),
                },
                optional={"service_life": st.just(15)},
            ),
            "maintenance": st.fixed_dictionaries({"every": st.sampled_from([4, 7]), "cost": price(50)}),
            "activities": st.just([GRIND, {"name": "Mow", "every": 2.5, "cost": {"mean": 9, "cv": 0.5}}]),
        },
    ),
    st.sampled_from([None, {"kind": "short-term", "years": 5}, {"kind": "long-term", "inflation": 0.03, "cap": 900}]),
    price(700),
)
def test_the_payments_add_up_to_the_cost_that_the_search_uses(values, warranty, remedy):
    values |= {"warranty": warranty, "costs.failure": remedy} if warranty else {}
    assert_the_payments_add_up(run(ROAD, values))


@pytest.mark.parametrize("kind", ["schedule", "triggers"])
def test_a_strategy_pays_for_activities_once_and_draws_each_treatment_s_price(kind):
    study = template("strategy") | {"years": 20, "optimizer": {"evaluations": 300}, "reliability": {"samples": 2048}}
    values = {"strategy.kind": kind, "strategy.most": 3, "goal.reliability": 0.9, "overlay": {"service_life": 12}}
    plain = run(study, values)
    values |= {f"treatments.{name}.overlay.fixed_cost.cv": 0.2 for name in ("Thin overlay", "Mill and overlay")}
    found = run(study, values | {"activities": [GRIND], "inspection.cost.cv": 0.3})
    assert found.reliability["minimum"] == approx(plain.reliability["minimum"], abs=0.005)
    extra = 970 * integrate.quad(lambda t: 1.03**-t / 16, 12, 20)[0]
    assert [found.cost["total"], found.carbon] == approx([plain.cost["total"] + extra, plain.carbon + 2.5], 1e-3)
    assert any(key.startswith("treatments.") for key in CashFlows.from_dict(found.cash_flows).random_inputs)
    assert_the_payments_add_up(found)
    if kind == "triggers":
        assert found.strategy["schedule"]["cost"] == approx(plain.strategy["schedule"]["cost"] + extra)
        assert found.strategy["cost_spread"]["p50"] == approx(plain.strategy["cost_spread"]["p50"] + extra, 1e-3)


def test_the_search_takes_the_mean_price_and_the_bond_says_that_it_does():
    plain = run(SHORT)
    found = run(SHORT, {"pavement.unit_cost.cv": 0.3, "costs.failure.cv": 0.3})
    assert (found.design, found.cost) == (approx(plain.design), approx(plain.cost))
    assert found.cost_spread["p10"] < found.cost["total"] < found.cost_spread["p90"]
    assert "leave out its scatter" in " ".join(found.warnings)


def test_claims_at_a_percentile_and_by_clause_add_up():
    study = template("contract") | {"reliability": {"samples": 1024}}
    assert_the_payments_add_up(run(study, {"goal": {"kind": "min-total-cost", "percentile": 0.9}}))


def test_a_budget_pays_for_activities():
    values = {"goal.budget": run(SHORT).cost["construction"] + 1}
    fewer = run(SHORT, values | {"activities": [{"name": "Drains", "year": 0, "cost": 5000}]})
    assert fewer.feasible and fewer.cost["construction"] + fewer.cost["activities"] <= values["goal.budget"]


def test_maintenance_on_a_slab_points_to_activities():
    [warning] = [one for one in run(RIGID, {"maintenance.years": [12]}).warnings if "restores" in one]
    assert "[[activities]]" in warning and "incremental" not in warning


def test_a_script_s_random_prices_survive_copies_and_reach_the_report(tmp_path):
    road = AashtoFlexible(lognormal(7000, cv=0.15), 2.0, 3.0, unit_cost=uniform(100, 300))
    overlay = Overlay(10, structural_number=1.0, fixed_cost=lognormal(50, cv=0.1))
    costs = Costs(discount_rate=uniform(0.01, 0.07))
    life = LifeCycle(road, 20, Traffic(50_000), [overlay], costs=costs, activities=[Activity("A", uniform(2, 4))])
    found = pavopt.solve(pickle.loads(pickle.dumps(copy.deepcopy(life))))
    assert found.cost["total"] == approx(600 + 50 * mean_factor(10))
    assert found.cost_spread["p90"] == approx(840 + 34, abs=2)
    pavopt.report.write(found, tmp_path)
    assert "200 (CV 28.9%, uniform)" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "values, words",
    [
        ({"activities": [{"name": "A", "cost": 1}]}, "one of year and every"),
        ({"activities": [{"name": "A", "year": 1, "every": 2}]}, "one of year and every"),
        ({"activities": [{"name": "A", "year": 1}] * 2}, "Two activities"),
        ({"activities": [{"name": "A", "year": {"min": 1, "max": 3}}]}, "cannot be chosen"),
        ({"pavement.unit_cost": {"mean": 10, "cv": 0.8, "dist": "normal"}}, "pavement.unit_cost is below 0"),
        ({"goal.budget": {"mean": 10, "cv": 0.1}}, "cannot be random"),
        (
            {"correlations": [{"between": ["pavement.unit_cost", "traffic.first_year_esal"], "rho": 0.5}]},
            "independently",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(values, words):
    with pytest.raises(InputError, match=words):
        pavopt.load(ROAD, values)
