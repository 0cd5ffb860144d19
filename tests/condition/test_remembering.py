"""Typed works that remember what they cover, against roads that are drawn by lot and stepped through time."""

import numpy as np
import pytest
from oracles.ratings import CURVE, simulate
from pytest import approx
from scipy import stats
from support import run

import pavopt
from pavopt import InputError, report
from pavopt._kernels import sections as kernel
from pavopt.condition.network import SOUND, Measure
from pavopt.condition.sections import Sections
from pavopt.lifecycle import LifeCycle, Maintenance, Overlay, assess
from pavopt.lifecycle.schedules import treatment_of
from pavopt.models import Ratings, Schedule
from pavopt.sweep import sweep

PCI = {"now": 70, "limit": 50, "curve": CURVE, "log_std": 0.15}
IRI = {"now": 110, "limit": 170, "curve": {"age": [0, 20, 60], "rating": [50, 130, 450]}, "log_std": 0.2}
SEAL = {"gains": {"pci": {"before": [45, 80], "value": [0, 4]}}, "repeat": 0.5}
THIN = {
    "resets": {"pci": {"before": [30, 70], "value": [75, 96]}},
    "pace": {"pci": {"before": [30, 70], "value": [2.2, 1.2]}},
}


def study(ratings=None, **tables):
    condition = {"ratings": ratings or {"pci": PCI}} | tables.pop("condition", {})
    return {"units": "us", "years": 20, "condition": condition} | tables


def random_case(seed):
    rng = np.random.default_rng(seed)

    def table(low, high):
        before = np.sort(rng.choice(np.arange(5, 100), points := rng.integers(2, 5), replace=False))
        return {"pci": {"before": before.tolist(), "value": rng.uniform(low, high, points).round(2).tolist()}}

    law = PCI | {"now": rng.uniform(40, 100), "log_std": rng.uniform(0.08, 0.3)}
    seal, overlay = {"gains": table(0, 7), "repeat": rng.random()}, {"resets": table(55, 100), "pace": table(0.7, 2.5)}
    years = rng.choice(19, 6, replace=False)
    return law, seal, overlay, sorted(years[:3].tolist()), sorted(years[3:].tolist())


@pytest.mark.parametrize("seed", range(8))
def test_any_tables_and_any_plan(seed):
    law, seal, overlay, sealed, overlaid = random_case(seed)
    found = run(study({"pci": law}, maintenance=seal | {"years": sealed}, overlay=overlay | {"year": overlaid}))
    works = {year: [seal] for year in sealed} | {year: [overlay] for year in overlaid}
    rows = simulate({"pci": law}, works, 20)["pci"]
    assert found.ratings["pci"]["mean"] == approx(rows.mean(axis=1), abs=0.25)
    assert found.ratings["pci"]["p10"] == approx(np.quantile(rows, 0.1, axis=1), abs=1.1)  # 0.3 if smooth
    assert found.reliability["system"] == approx((rows > 50).mean(axis=1), abs=0.008)
    for figures in (found.reliability, found.check):
        assert figures["never_failed"] == approx((rows[1:] > 50).all(axis=0).mean(), abs=0.01)


@pytest.mark.parametrize("correlation", [0, 0.7])
def test_two_ratings_that_each_remember(correlation):
    smoother = {"before": ["1.2 m/km", 250], "value": [55, 150]}
    overlay = THIN | {"resets": THIN["resets"] | {"iri": smoother}}
    laws = {"pci": PCI, "iri": IRI}
    found = run(study(laws, condition={"correlation": correlation}, overlay=overlay | {"year": [6, 17]}, years=28))
    overlay["resets"]["iri"] = smoother | {"before": [76.032, 250]}
    rows = simulate(laws, {6: [overlay], 17: [overlay]}, 28, correlation)
    is_sound = (rows["pci"] > 50) & (rows["iri"] < 170)
    assert found.reliability["system"] == approx(is_sound.mean(axis=1), abs=0.006)
    assert found.reliability["never_failed"] == approx(is_sound.all(axis=0).mean(), abs=0.012)
    assert found.check["never_failed"] == approx(is_sound.all(axis=0).mean(), abs=0.005)


def test_a_better_road_never_ends_worse_and_a_flat_table_is_its_number():
    works = {"overlay": THIN | {"year": 8}, "maintenance": SEAL | {"years": [2, 13]}}
    means = [run(study({"pci": PCI | {"now": now}}, **works)).ratings["pci"]["mean"] for now in (30, 50, 70, 90)]
    assert (np.diff(means, axis=0) >= -1e-9).all()
    flat, number = ({"year": 8, "resets": {"pci": reset}} for reset in ({"before": [30, 70], "value": [90, 90]}, 90))
    assert run(study(overlay=flat)).ratings == run(study(overlay=number)).ratings


def test_python_a_study_a_sweep_and_a_stored_result_agree(tmp_path):
    life = LifeCycle(
        Ratings({"pci": PCI}), 20, overlays=[Overlay(8, **THIN)], maintenance=Maintenance([2, 4], **SEAL), units="us"
    )
    document = study(overlay=THIN | {"year": 8}, maintenance=SEAL | {"years": [2, 4]})
    found = run(document)
    assert assess(life).ratings == found.ratings
    report.write(found, tmp_path / "one")
    assert pavopt.load(pavopt.Result.read(tmp_path / "one/result.json").study).run().ratings == found.ratings
    table = sweep({"study": document, "vary": {"maintenance.repeat": [0, 0.5]}}, tmp_path / "many", workers=1)
    assert table["ratings.pci.mean"][0] < table["ratings.pci.mean"][1] == approx(found.ratings["pci"]["mean"][-1])


@pytest.mark.parametrize("repair", ["minimal", "renew"])
def test_a_warranty_costs_more_over_a_ruined_road(repair):
    def claims(now, overlay):
        terms = {"warranty": {"kind": "long-term", "repair": repair}, "costs": {"failure": 1000}, "years": 14}
        return run(study({"pci": PCI | {"now": now, "limit": 65}}, overlay=overlay | {"year": 0}, **terms)).cost["risk"]

    assert claims(40, THIN) == approx(claims(40, {"resets": {"pci": 80.25}, "pace": 1.95}), rel=0.01)
    assert claims(40, THIN) > 2 * claims(70, THIN)


@pytest.mark.parametrize("measure", [SOUND, Measure("mean", "iri"), Measure("mean", "cracking")], ids=lambda x: x.name)
def test_drawn_roads_agree_with_the_integral_at_each_date(measure):
    limits = {"iri": {"limit": 2.0}, "rutting": {"limit": 10}, "cracking": {"limit": 15}}
    law = Ratings(limits, "ltpp-asphalt").in_units("si")
    works = Maintenance(kind="chip seal", repeat=0.5), Overlay(0, thickness=40, kind="overlay")
    plans = Schedule.of(np.array([[2.0, 5, 9]]), [0, 0, 1], [treatment_of(one, "si") for one in works])
    now = {"iri": np.array([1.0, 1.8]), "rutting": np.array([4.0, 7]), "cracking": np.array([0.0, 12])}
    network = law.over_network(plans, 16, Sections(now, np.full(2, 9.0), np.ones(2)), [])
    integrated = network.at(measure, np.tile(np.arange(1, 17), 2), np.repeat([0, 1], 16)).reshape(2, 16)
    drawn = network.drawn(measure, np.zeros(2, int), np.arange(2), 100_000, np.random.default_rng(0))
    assert drawn.mean(axis=2) == approx(integrated, abs=0.02 * integrated.max())
    assert drawn.mean(axis=2)[:, :2] == approx(integrated[:, :2], abs=0.004 * integrated.max())  # before any works


def test_raters_err_afresh_so_more_surveys_find_more_failures():
    """With no wear to speak of in a month, half of the noise's variance is the road's own and half is the raters'."""
    law = Ratings({"iri": {"now": 1.5, "limit": 1.5}}, "ltpp-asphalt", age=10).in_units("si")
    nothing = Schedule.of(np.empty((1, 0)), 0, [])
    has_failed = law.draw(nothing, np.array([0.001, 0.002]), 200_000, np.random.default_rng(0))
    assert has_failed.mean(axis=1) == approx([0.5, 0.5], abs=0.01)
    assert has_failed.any(axis=0).mean() == approx(2 / 3, abs=0.01)  # for a correlation of one half


def test_normal_scores():
    chances = stats.norm.cdf(scores := np.linspace(-5, 5, 1001))
    kernel.to_normal_scores(chances)
    assert chances == approx(scores, abs=3e-6)


def test_a_kind_with_a_typed_start_keeps_its_pace():
    def outlook(**overlay):
        condition = {"name": "ltpp-asphalt", "age": 12, "ratings": {"iri": {"now": 2.0}, "cracking": {"now": 30}}}
        return run({"units": "si", "years": 8, "condition": condition, "overlay": {"year": 0} | overlay}).ratings

    usual, smoother = outlook(kind="overlay"), outlook(kind="overlay", resets={"iri": 0.7})
    assert usual == outlook(resets="Overlay") and usual["cracking"] == smoother["cracking"]
    assert (np.array(smoother["iri"]["p50"][1:]) < np.array(usual["iri"]["p50"][1:]) - 0.15).all()
    assert outlook(kind="mill and overlay")["cracking"]["mean"][8] < 0.8 * usual["cracking"]["mean"][8]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"overlay": {"resets": {"pci": {"before": [70, 30], "value": [96, 75]}}}}, "out of order"),
        ({"overlay": {"resets": {"pci": {"before": [30, 170], "value": [75, 96]}}}}, "before = 170 is off the scale"),
        ({"overlay": {"resets": {"pci": {"before": [30, 70], "value": [75, 196]}}}}, "196 is off the scale"),
        ({"overlay": {"resets": {"pci": {"before": [30, 70], "value": [75]}}}}, "one value for each"),
        ({"overlay": {"resets": {"pci": {"before": [30, 70]}}}}, "value"),
        ({"overlay": {"pace": {"before": [30, 70], "value": [2, 1]}}}, "must name the rating"),
        ({"overlay": {"pace": {"pci": {"before": [30, 70], "value": [2, 0]}}}}, "pace.pci"),
        ({"overlay": {"pace": {"pic": 2}}}, "Did you mean 'pci'"),
        ({"overlay": {"kind": "thin"}}, "not a kind of works"),
        ({"overlay": {"kind": "thin", "resets": "thick"}}, "two kinds"),
        ({"maintenance": SEAL | {"repeat": 1.5}}, "repeat"),
        ({"maintenance": {"gains": {"pci": {"before": [30, 70], "value": [-1, 3]}}}}, "gains.pci"),
    ],
)
def test_bad_tables_are_named(tables, words):
    timing = {"overlay": {"year": 3}, "maintenance": {"years": [3]}}
    with pytest.raises(InputError, match=words):
        run(study(**{name: table | timing[name] for name, table in tables.items()}))


def test_a_table_that_rewards_neglect_is_warned_of():
    backwards = {"year": 3, "resets": {"pci": {"before": [30, 70], "value": [96, 75]}}}
    assert "may gain by neglect" in " ".join(run(study(overlay=backwards)).warnings)
    assert "neglect" not in " ".join(run(study(overlay=THIN | {"year": 3})).warnings)
