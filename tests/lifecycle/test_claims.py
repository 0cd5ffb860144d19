"""A warranty's claims and its bond, beside closed forms for a lognormal surface."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import SHORT, road, run

from pavopt import report

CLAIM = 100_000


def hazard(age, median=12, log_std=0.15):
    return -stats.norm.logsf(np.log10(age / median) / log_std)


def surface(age, kind, years=5, **more):
    study = {"units": "si", "years": years, "condition": {"life": {"median": 12, "log_std": 0.15}, "age": age}}
    return run(study | {"warranty": {"kind": kind}, "costs": {"failure": CLAIM, "discount_rate": 0.08}}, more)


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize("sections", [1, 20])
def test_a_bond_is_the_claims_in_cash(sections):
    found = surface(3, "short-term", **{"warranty.sections": sections, "warranty.correlation": 0})
    count = stats.binom(sections, 1 - np.exp(-hazard(8)))
    cash = [found.warranty["cash"][key] for key in ("mean", "p90", "p95", "p99")]
    assert cash == approx(CLAIM / sections * np.r_[count.mean(), count.ppf([0.9, 0.95, 0.99])])
    assert f"{cash[-1]:,.0f}" in report.summary(found)
    assert found.warranty["distribution"]["p99"] < 0.93 * cash[-1]


@pytest.mark.parametrize("rate", [0, 0.08])
def test_what_failed_before_the_cover_is_one_claim(rate):
    found, years = surface(25, "maintenance", **{"costs.discount_rate": rate}), np.arange(1, 6)
    at_start, since = 1 - np.exp(-hazard(25)), hazard(25 + years) - hazard(25)
    assert found.warranty["expected_failures"][1:] == approx(at_start + since, rel=1e-5)
    assert found.cost["risk"] == approx(
        CLAIM * np.diff(at_start + since, prepend=0) @ (1 + rate) ** -(1.0 * years), rel=1e-5
    )
    assert found.check["risk_low"] < found.cost["risk"] < found.check["risk_high"]
    counts = np.convolve([1 - at_start, at_start], stats.poisson.pmf(range(40), since[-1])).cumsum()
    assert found.warranty["cash"]["p95"] == approx(CLAIM * np.searchsorted(counts, 0.95))
    assert "before the cover begins" in said(found)


def test_old_damage_in_a_structure_is_one_claim_too():
    values = {"years": 3, "pavement.layers.asphalt.modulus.cv": 0.3, "traffic.carried": 6e6}
    found = road(values | {"warranty.kind": "maintenance", "costs.failure": CLAIM}).run()
    start, *_, end = found.reliability["system"]
    assert start < 0.4
    assert found.cost["risk"] == approx(CLAIM * (1 - start + np.log(start / end)), rel=0.01)


@pytest.mark.parametrize("now", [51, 40])
def test_an_action_saves_one_claim_a_year_at_most(now):
    left = {"condition": [100, 50], "median": [20, 0.01], "log_std": 0.05}
    values = {"condition": {"now": now, "limit": 50, "remaining": left}, "costs.discount_rate": 0}
    found = surface(0, "long-term", **values, overlay={"year": 0, "life": {"median": 40, "log_std": 0.1}})
    [action] = found.warranty["actions"]
    assert (action["value"], action["capped"]) == (approx(5 * CLAIM), True)


def test_a_road_that_is_sure_to_fail_is_not_recommended_in_silence():
    found = run(SHORT, {"pavement.structural_number.mean": {"min": 0.5, "max": 5.5}, "costs.failure": 20_000})
    assert found.reliability["minimum"] < 0.01 and "only the first failure" in said(found)
    assert "first failure" not in said(run(SHORT))


def test_nearly_spent_asphalt_is_not_called_impossible_without_a_hint():
    overlay = {"year": 0, "thickness": {"min": 40, "max": 160, "step": 20}, "modulus": 3500, "poisson": 0.35}
    values = {"pavement.layers.asphalt.damage": 0.99, "overlay": overlay | {"unit_cost": 1}, "goal.kind": "min-cost"}
    found = road(values).run()
    assert not found.feasible and 'overlay.on = "cracked"' in said(found)
    assert road(values | {"overlay.on": "cracked"}).run().feasible
