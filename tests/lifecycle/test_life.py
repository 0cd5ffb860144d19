from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles.lives import SIGMA, LognormalLife, flexible_log10, survives, total_esals
from pytest import approx
from scipy import integrate, stats

from pavopt import InputError
from pavopt.lifecycle import Costs, LifeCycle, Maintenance, Overlay, Traffic, Warranty, assess
from pavopt.models import AashtoFlexible
from pavopt.reliability.estimator import METHODS
from pavopt.uncertainty import lognormal, normal

N, T = total_esals, np.arange(11)
LIFE = LifeCycle(LognormalLife(), 10, Traffic(1e5, 0.05))
OVERLAID = replace(LIFE, overlays=[Overlay(4.5, 0.8, unit_cost=100, fixed_cost=20)])
PRICED = Costs(quantity=3, discount_rate=0.06, failure=1000)


def exact(life, **options):
    return assess(life, method="form", **options)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_sawtooth(method):
    found = assess(OVERLAID, method=method).reliability
    expected = survives(np.where(T > 4.5, (N(T) - N(4.5)) / 0.8, N(T)))
    assert found["system"] == approx(expected, abs=0.006 if method in ("monte-carlo", "antithetic") else 2e-4)
    assert found["before_overlays"][0]["system"] == approx(survives(N(4.5)), abs=0.003)


def test_the_value_in_an_overlay_s_year_is_just_before_it_and_the_clock_may_restart():
    life = replace(LIFE, traffic=Traffic(1e5, 0.05, clock="restart"), overlays=[Overlay(6, 1.0)])
    assert exact(life).reliability["system"] == approx(survives(N(np.where(T > 6, T - 6, T))))


@pytest.mark.parametrize("growth", [0, 1e-12, -0.04])
def test_traffic_with_little_or_negative_growth(growth):
    esals = 1e5 * np.r_[0, np.cumsum((1 + growth) ** T[:-1])]
    assert exact(replace(LIFE, traffic=Traffic(1e5, growth))).reliability["system"] == approx(survives(esals))


def test_minimum_and_mean():
    found = exact(OVERLAID).reliability
    area = (
        integrate.quad(lambda t: survives(N(t)), 0, 4.5)[0]
        + integrate.quad(lambda t: survives(N(t) - N(4.5), 0.8), 4.5, 10)[0]
    )
    assert (found["minimum"], found["mean"]) == approx((survives(N(10) - N(4.5), 0.8), area / 10))


def test_carried_traffic_is_conditional_and_maintenance_multiplies_segments():
    life = replace(
        LIFE, traffic=Traffic(1e5, 0.05, carried=7e5), maintenance=Maintenance([3, 8]), overlays=[Overlay(6, 1.2)]
    )

    def old(start, end):
        return survives(7e5 + N(end) - N(start)) / survives(7e5)

    found = exact(life)
    expected = [1, old(0, 2), old(0, 3) * old(3, 6), survives(N(8) - N(6), 1.2) * survives(N(10) - N(8), 1.2)]
    assert np.take(found.reliability["system"], [0, 2, 6, 10]) == approx(expected)
    assert found.check["low"] - 0.002 < expected[2] < found.check["high"] + 0.002


def test_sensitivities_are_those_of_the_conditional_reliability():
    def life(mean):
        return replace(LIFE, traffic=Traffic(lognormal(mean, 2e4), 0.05, carried=9e5), maintenance=Maintenance([4]))

    found = exact(life(1e5), sensitivity=True)
    up, down = (stats.norm.ppf(exact(life(mean)).reliability["system"][1:]) for mean in (100_200, 99_800))
    assert found.sensitivity["failure"]["beta"] == approx(stats.norm.ppf(found.reliability["system"][1:]))
    assert found.sensitivity["failure"]["to_mean"]["traffic.first_year_esal"] == approx((up - down) / 0.02, abs=1e-3)


def test_costs_are_discounted_from_their_own_times():
    life = replace(
        OVERLAID, model=LognormalLife(1.5, unit_cost=40), maintenance=Maintenance(every=5, cost=7), costs=PRICED
    )
    parts = {"construction": 180, "overlay": 300 / 1.06**4.5, "maintenance": 21 / 1.06**5, "risk": 0}
    assert exact(life).cost == approx(parts | {"total": sum(parts.values())})


@pytest.mark.parametrize("kind", ["short-term", "long-term", "maintenance"])
def test_risk_costs(kind):
    found = exact(replace(OVERLAID, model=LognormalLife(unit_cost=5), costs=PRICED, warranty=Warranty(kind)))
    intact = survives(N(np.minimum(T, 4.5))) * survives(np.maximum(N(T) - N(4.5), 0), 0.8)
    claims = 1 - intact if kind == "short-term" else -np.log(intact)
    assert found.cost["risk"] == approx(3000 * np.diff(claims) @ 1.06 ** -T[1:])
    assert found.cost["construction"] == (0 if kind == "maintenance" else 15)
    assert found.warranty["expected_failures"] == approx(claims, abs=1e-7)
    assert found.check["risk"] == approx(found.cost["risk"], rel=0.015)


@pytest.mark.parametrize(("method", "within"), [("form", 1e-3), ("sobol", 0.02)])
def test_the_failure_rate_is_the_lognormal_hazard(method, within):
    found = assess(replace(LIFE, warranty=Warranty("long-term")), method=method).warranty["failure_rate"]
    life, flow = stats.lognorm(SIGMA, scale=1e6), 1e5 * np.log(1.05) / 0.05 * 1.05**T
    assert found[4:] == approx((life.pdf(N(T)) / life.sf(N(T)) * flow)[4:], rel=within)


@pytest.mark.parametrize(
    ("ending", "covered"),
    [({"years": 6}, N(6)), ({"esals": 6e5}, 6e5), ({"esals": 2e6}, N(10)), ({"esals": 2e6, "ends": "traffic"}, 2e6)],
)
def test_a_warranty_ends_at_a_time_or_a_traffic(ending, covered):
    found = exact(replace(LIFE, costs=Costs(failure=1), warranty=Warranty("short-term", **ending)))
    assert found.cost["risk"] == approx(1 - survives(covered))
    assert found.reliability["minimum"] == approx(survives(N(10)))


def test_a_traffic_limit_applies_to_each_sample_s_own_traffic():
    life = replace(
        OVERLAID,
        traffic=Traffic(lognormal(1e5, cv=0.4), 0.05),
        costs=Costs(failure=1),
        warranty=Warranty("long-term", esals=1e6),
    )
    flow = stats.lognorm(np.log(1.16) ** 0.5, scale=1.16**-0.5).ppf((np.arange(20_000) + 0.5) / 20_000)
    at_overlay, at_end = (np.minimum(flow * N(t), 1e6) for t in (4.5, 10))
    assert assess(life).cost["risk"] == approx(
        -np.log(survives(at_overlay).mean() * survives(at_end - at_overlay, 0.8).mean()), rel=3e-3
    )


@pytest.mark.parametrize("sections", [1, 40, 5000])
@pytest.mark.parametrize("kind", ["short-term", "long-term"])
def test_undiscounted_claims_are_binomial_or_poisson(kind, sections):
    found = exact(
        replace(LIFE, costs=Costs(2, failure=500), warranty=Warranty(kind, sections=sections, correlation=0))
    ).warranty["distribution"]
    left = survives(N(10))
    count = stats.binom(sections, 1 - left) if kind == "short-term" else stats.poisson(-sections * np.log(left))
    assert [found[key] for key in ("p90", "p95", "p99", "mean", "std")] == approx(
        1000 / sections * np.r_[count.ppf([0.9, 0.95, 0.99]), count.mean(), count.std()]
    )
    assert found["assumption"] == ("together" if sections == 1 else "independent")


def test_discounted_claims_match_a_simulation():
    found = exact(replace(LIFE, costs=PRICED, warranty=Warranty("long-term", sections=6, correlation=0))).warranty[
        "distribution"
    ]
    totals = np.random.default_rng(0).poisson(-6 * np.diff(np.log(survives(N(T)))), (400_000, 10)) @ (
        500 / 1.06 ** T[1:]
    )
    assert [found[f"p{level}"] for level in (90, 95, 99)] == approx(np.percentile(totals, [90, 95, 99]), rel=0.005)


def test_an_action_is_worth_the_risk_that_it_removes():
    life = replace(OVERLAID, maintenance=Maintenance([8]), costs=Costs(failure=1), warranty=Warranty("long-term"))
    both = survives(N(4.5)) * survives(N(8) - N(4.5), 0.8) * survives(N(10) - N(8), 0.8)
    without = survives(N(8)) * survives(N(10) - N(8)), survives(N(4.5)) * survives(N(10) - N(4.5), 0.8)
    assert [action["value"] for action in exact(life).warranty["actions"]] == approx(np.log(both / np.array(without)))


@pytest.mark.parametrize("method", ["sobol", "form"])
def test_non_physical_samples_are_left_out_and_reported(method):
    found = assess(replace(LIFE, model=LognormalLife(normal(1, 0.4))), method=method)
    given_positive = stats.truncnorm(-2.5, np.inf, 1, 0.4).expect(lambda size: survives(N(10), size))
    assert found.reliability["minimum"] == approx(given_positive, abs=3e-4 if method == "sobol" else 0.04)
    assert found.check["excluded"] == approx(stats.norm.cdf(-2.5), rel=0.15)
    assert "left out" in found.warnings[0]
    with pytest.raises(InputError, match=r"size .*lognormal"):
        replace(LIFE, model=LognormalLife(normal(1, 0.5)))


def test_traffic_that_nothing_survives_is_refused():
    with pytest.raises(InputError, match="carried"):
        assess(replace(LIFE, traffic=Traffic(1e5, carried=1e8)))


def test_a_road_with_nothing_random_fails_at_one_time():
    life = LifeCycle(AashtoFlexible(7000, 2.0, 3.0), 10, Traffic(10 ** flexible_log10(3.0, 7000) / 5.5))
    for method in ("sobol", "form", "moments-4"):
        assert assess(life, method=method).reliability["system"] == [1] * 6 + [0] * 5


@given(st.floats(1e3, 1e6), st.floats(1.001, 3), st.floats(-0.1, 0.2))
def test_more_traffic_never_raises_reliability(esals, more, growth):
    light, heavy = (
        assess(replace(OVERLAID, traffic=Traffic(lognormal(flow, cv=0.3), growth)), samples=1024)
        for flow in (esals, more * esals)
    )
    assert (np.subtract(heavy.reliability["system"], light.reliability["system"]) <= 0).all()
