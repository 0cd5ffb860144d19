"""Warranties by section, beside closed forms and jobs that are drawn section by section."""

from dataclasses import replace

import numpy as np
import pytest
from oracles.jobs import TwoModes, claims, of_mean, traffic_of_jobs, two_lives
from oracles.lives import SIGMA, LognormalLife, total_esals
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize
from pytest import approx
from scipy import optimize
from scipy.special import ndtr, ndtri
from support import road, run

import pavopt
from pavopt import InputError, report
from pavopt.lifecycle import Costs, LifeCycle, Overlay, Traffic, Warranty, assess
from pavopt.models import Choice
from pavopt.problems import WarrantyTotalCost
from pavopt.uncertainty import lognormal

LEVELS = (90, 95, 99)
REMEDIES = {"cracking": 40.0, "rutting": 100.0}
TRAFFIC = Traffic(lognormal(7e4, cv=0.3), 0.05)


def agree(found, totals, within=0.05):
    assert found["mean"] == approx(totals.mean(), rel=within * 0.6)
    assert [found[f"p{level}"] for level in LEVELS] == approx(np.percentile(totals, LEVELS), rel=within)


def two_modes(terms, remedies=REMEDIES):
    """pavopt's table, and the claims that are drawn."""
    cover = Warranty(**{"kind": "short-term", "sections": 40} | terms)
    life = LifeCycle(TwoModes(), 8, TRAFFIC, costs=Costs(1, 0.04, remedies), warranty=cover)
    first = traffic_of_jobs(7e4, 0.3)

    def is_due(scores, laid, year):
        so_far = [np.minimum(total_esals(t, first), cover.esals or np.inf) for t in (laid, year)]
        return np.array(two_lives(1, of_mean(1, 0.3, scores[0]), of_mean(1, 0.4, scores[1]))) <= so_far[1] - so_far[0]

    prices = [remedies.get(mode, 0) for mode in life.modes]
    return assess(life), claims(is_due, 2, prices, 8, cover.sections, cover.correlation, renew=cover.renews)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"correlation": 0},
        {"correlation": 0.95},
        {"esals": 6e5},
        {"kind": "long-term", "repair": "renew"},
        {"kind": "long-term", "repair": "renew", "correlation": 0.2, "sections": 10},
    ],
    ids=str,
)
def test_a_structure_s_modes_each_have_their_remedy(terms):
    found, drawn = two_modes(terms | {"inflation": 0.03})
    cash, worth = (drawn * rate ** np.arange(1, 9)[:, None] for rate in (1.03, 1 / 1.04))
    agree(found.warranty["cash"], cash.sum(axis=(1, 2)))
    agree(found.warranty["distribution"], worth.sum(axis=(1, 2)))
    by_year = np.transpose(list(found.warranty["by_mode_and_year"].values()))
    assert by_year == approx(cash.mean(axis=0), abs=0.06 * cash.mean(axis=0).max())
    assert found.check["risk"] == approx(worth.sum(axis=(1, 2)).mean(), rel=0.03)


def test_a_mode_with_no_remedy_makes_no_claim_and_does_not_end_the_cover():
    found, drawn = two_modes({}, {"rutting": 100.0})
    agree(found.warranty["cash"], drawn.sum(axis=(1, 2)))
    assert list(found.warranty["by_mode"]) == ["rutting"]
    assert "no remedy for cracking" in " ".join(found.warnings)


def test_claims_stop_at_the_cap_and_a_bond_is_cash():
    found, drawn = two_modes({"cap": 50, "bond": 30, "inflation": 0.05})
    so_far = (drawn.sum(axis=2) * 1.05 ** np.arange(1, 9)).cumsum(axis=1)
    cash, paid = found.warranty["cash"], np.diff(so_far.clip(max=50), prepend=0)
    agree(cash, paid.sum(axis=1))
    assert [cash["exceeds_bond"], cash["reaches_cap"]] == approx((so_far[:, -1:] > [30, 50]).mean(axis=0), abs=0.012)
    assert found.cost["risk"] == approx(paid.mean(axis=0) @ (1.05 * 1.04) ** -np.arange(1.0, 9), rel=0.025)


def test_the_layered_model_s_sections_share_a_job():
    """Only the soil is random, so each mode's life is a function of one score."""
    soil = {"pavement.layers.subgrade.modulus": {"mean": 50, "cv": 0.35, "dist": "lognormal"}}
    ladder = np.linspace(-5, 5, 21)
    lives = [road({"pavement.layers.subgrade.modulus": of_mean(50, 0.35, z)}).lives_as_built() for z in ladder]
    first = traffic_of_jobs(8e4, 0.25)

    def is_due(scores, laid, year):
        logs = [np.interp(scores[0], ladder, np.log([one[mode] for one in lives])) for mode in ("fatigue", "rutting")]
        return np.exp(logs) <= first * year

    terms = {"warranty": {"kind": "short-term", "sections": 30}, "costs.failure": {"fatigue": 100, "rutting": 60}}
    traffic = {"traffic.first_year_esal": {"mean": 8e4, "cv": 0.25, "dist": "lognormal"}, "years": 12}
    found = road(soil | terms | traffic).run()
    agree(found.warranty["cash"], claims(is_due, 1, [100, 60], 12, 30, 0.6).sum(axis=(1, 2)), 0.06)


def test_ratings_are_clauses_and_an_overlay_is_a_fresh_draw():
    curve = {"age": [0, 50], "rating": [0, 50]}
    laws = {name: {"limit": limit, "curve": curve, "log_std": 0.2} for name, limit in (("ruts", 9), ("cracks", 7))}
    study = {"units": "us", "years": 10, "condition": {"ratings": laws}, "overlay": {"year": 5, "pace": 1.3}}
    study |= {"warranty": {"kind": "short-term", "sections": 25}, "costs": {"failure": {"ruts": 90, "cracks": 30}}}

    def is_due(scores, laid, year):
        worn = year * 10 ** (0.2 * scores[:2]) if year <= 5 else 1.3 * (year - 5) * 10 ** (0.2 * scores[2:])
        return worn >= np.array([9, 7])[:, None, None]

    agree(run(study).warranty["cash"], claims(is_due, 4, [90, 30], 10, 25, 0.6).sum(axis=(1, 2)))


def vasicek(size, level, correlation=0.6):
    """The share of a very long job that fails in ten years."""
    score = np.log(total_esals(10) / (1e6 * size)) / SIGMA
    return ndtr((score + np.sqrt(correlation) * ndtri(level)) / np.sqrt(1 - correlation))


def long_job(size=2.5, **terms):
    cover = Warranty("short-term", sections=10_000, **terms)
    return LifeCycle(LognormalLife(size, 100), 10, Traffic(1e5, 0.05), costs=Costs(failure=1000), warranty=cover)


def test_a_percentile_s_interval_holds_the_true_figure():
    spreads = [assess(long_job(), seed=seed).warranty["cash"] for seed in range(10)]
    for level in LEVELS:
        low, high = np.transpose([spread["intervals"][f"p{level}"] for spread in spreads])
        truth = 1000 * vasicek(2.5, level / 100)
        assert ((low <= truth) & (truth <= high)).sum() >= 9
        assert (high - low).max() < 0.08 * truth


@pytest.mark.parametrize("kind", ["short-term", "long-term"])
def test_the_mean_claim_does_not_depend_on_the_correlation_but_the_bond_does(kind):
    life = replace(long_job(), overlays=[Overlay(6, 0.9)])
    found = [assess(replace(life, warranty=Warranty(kind, sections=50, correlation=x))) for x in (0, 0.3, 0.6, 1)]
    assert [one.cost["risk"] for one in found] == approx([found[0].cost["risk"]] * 4, rel=1e-12)
    assert (np.diff([one.warranty["cash"]["p99"] for one in found]) > 0).all()
    for one in found:
        drawn = np.trapezoid(one.warranty["cash"]["cost"], one.warranty["cash"]["probability"])
        assert drawn == approx(one.cost["risk"], rel=0.04)


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_a_cautious_bid_is_the_least_of_the_closed_form(level):
    best = optimize.minimize_scalar(lambda size: 100 * size + 1000 * vasicek(size, level), bounds=(2, 12))
    problem = WarrantyTotalCost(long_job(Choice(2, 12)), percentile=level)
    found = pavopt.solve(problem)
    assert (found.design["size"], found.cost["total"]) == (approx(best.x, rel=0.03), approx(best.fun, rel=0.01))
    assert found.check["risk"] == approx(1000 * vasicek(found.design["size"], level), rel=0.08)
    assert minimize(problem, DE(10), ("n_gen", 8), seed=1).F.item() == approx(best.fun, rel=0.01)


def test_renewals_of_a_surface_and_the_warning_without_them():
    study = {"units": "us", "years": 30, "condition": {"life": {"median": 8, "log_std": 0.1}}}
    study |= {"warranty": {"kind": "long-term"}, "costs": {"failure": 1}}
    job, own = np.split(np.random.default_rng(0).normal(0, 0.1, (50_000, 9)), [1], axis=1)
    lives = np.ceil(8 * 10 ** (np.sqrt(0.6) * job + np.sqrt(0.4) * own))
    renewals = (lives.cumsum(axis=1) <= 30).sum(axis=1).mean()
    assert run(study, {"warranty.repair": "renew"}).cost["risk"] == approx(renewals, rel=0.01)
    assert f"renew it would count {renewals:.2g}" in " ".join(run(study).warnings)


def test_minimal_repair_needs_no_law_for_a_new_surface():
    left = {"condition": [100, 50], "median": [20, 1], "log_std": 0.2}
    study = {"units": "us", "years": 10, "condition": {"now": 60, "limit": 50, "remaining": left}}
    study |= {"warranty": {"kind": "long-term"}, "costs": {"failure": 1}}
    assert "Minimal repair" in " ".join(run(study).warnings)
    with pytest.raises(InputError, match=r"condition\.life"):
        run(study, {"warranty.repair": "renew"})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"costs.failure": {"ruting": 1}}, r"costs\.failure\.ruting .*rutting"),
        ({"costs.failure": {"rutting": -1}}, r"costs\.failure\.rutting"),
        ({"warranty.cap": -5}, r"warranty\.cap"),
        ({"warranty.correlation": 1.5}, r"warranty\.correlation"),
        ({"warranty.repair": "new"}, r"warranty\.repair"),
        ({"goal.percentile": 0.95}, "min-total-cost"),
        ({"goal": {"kind": "min-total-cost", "percentile": 0.05}}, r"goal\.percentile"),
    ],
)
def test_bad_terms_are_named(values, words):
    with pytest.raises(InputError, match=words):
        road({"warranty.kind": "short-term", "costs.failure": 1} | values).run()


def test_prices_in_another_currency_give_the_same_bond(cli, tmp_path):
    """Only their last digits differ, as they do between processors. That must not change which jobs are drawn."""
    assert cli("new", "contract", tmp_path / "job.toml").code == 0
    remedies = {"iri": 45_000, "rutting": 90_000, "cracking": 70_000}
    bonds = []
    for rate in (1, 0.9137):
        prices = {"costs.failure": {mode: rate * price for mode, price in remedies.items()}}
        bonds.append(pavopt.load(tmp_path / "job.toml", prices).run().warranty["cash"]["p95"] / rate)
    assert bonds[1] == approx(bonds[0], rel=1e-9)


def test_the_chance_of_exceeding_a_bond_has_an_interval_that_covers_other_seeds(cli, tmp_path):
    assert cli("new", "contract", tmp_path / "job.toml").code == 0
    runs = [pavopt.load(tmp_path / "job.toml", {"seed": seed}).run() for seed in range(5)]
    chances = np.array([one.warranty["cash"]["exceeds_bond"] for one in runs])
    errors = np.array([one.warranty["cash"]["chance_errors"]["exceeds_bond"] for one in runs])
    assert (abs(chances - chances.mean()) < errors).all()
    assert errors.max() < 0.04
    assert f"(±{100 * errors[0]:.1f} points)" in " ".join(report.summary(runs[0]).split())


def test_the_template_s_report_shows_the_clauses_and_opens_again(cli, tmp_path):
    assert cli("new", "contract", tmp_path / "job.toml").code == 0
    assert cli("run", tmp_path / "job.toml", "--out", tmp_path / "job", "--set", "warranty.cap=2e6").code == 0
    found = pavopt.Result.read(tmp_path / "job" / "result.json")
    text = " ".join(report.summary(found).split())
    assert all(words in text for words in ("Claims by clause", "exceed the bond of 1,000,000", "reach the cap"))
    assert sum(found.warranty["by_mode"].values()) == approx(found.warranty["cash"]["mean"])
    assert "cash.rutting" in (tmp_path / "job" / "warranty.csv").read_text()
