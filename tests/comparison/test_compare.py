"""Comparisons, against closed forms, and what must hold whatever the alternatives."""

import csv
import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from support import FIXTURES, SHORT, run

import pavopt
from pavopt import InputError
from pavopt.sweep import resuming

BARE = {
    "units": "us",
    "years": 40,
    "costs": {"discount_rate": 0.03, "quantity": 2},
    "condition": {"life": {"median": 90, "log_std": 0.1}},
}


def paying(title, *payments, **more):
    """Each payment is (name, year, cost)."""
    activities = [dict(zip(("name", "year", "cost"), payment, strict=True)) for payment in payments]
    return BARE | {"title": title, "activities": activities} | more


def normal(mean, std):
    return {"mean": mean, "std": std, "dist": "normal"}


def by_name(found, key):
    return {one["name"]: one[key] for one in found["alternatives"]}


def catalogue(*sets):
    study = pavopt.load(SHORT).settings
    return study | {"alternatives": [{"name": f"A{number}", "set": own} for number, own in enumerate(sets)]}


def test_only_what_differs_decides_the_chance():
    shared = ("Earthworks", 0, {"mean": 1000, "cv": 0.4})
    same_in_other_words = ("Earthworks", 0, {"mean": 1000, "std": 400})
    found = pavopt.compare(
        paying("A", shared, ("Asphalt", 0, normal(100, 12))),
        paying("B", same_in_other_words, ("Slab", 0, normal(110, 5))),
    )
    assert by_name(found, "cheapest")["A"] == approx(stats.norm.cdf(10 / 13), abs=0.005)
    assert [found["lead"][key] for key in ("mean", "p90")] == approx([20, stats.norm(20, 26).ppf(0.9)], abs=0.5)
    asphalt, slab, earthworks = found["random_inputs"]
    assert asphalt["leads"] == approx(20 - 24 * stats.norm.ppf([0.1, 0.9])) and slab["in"] == ["B"]
    assert earthworks["leads"] == approx([20, 20])
    assert [(row["path"], row["change"]) for row in found["turning_prices"]] == [
        ("activities.Slab.cost", approx(-1 / 11)),
        ("activities.Asphalt.cost", approx(0.1)),
    ]


def test_a_shared_rate_is_one_draw():
    rate = {"costs.discount_rate": {"dist": "uniform", "low": 0.02, "high": 0.06}}
    found = pavopt.compare(paying("Now", ("X", 0, 100)), paying("Later", ("X", 20, 200)), values=rate)
    assert by_name(found, "cheapest")["Now"] == approx((2**0.05 - 1.02) / 0.04, abs=1e-4)


def test_each_rate_at_which_the_cheapest_changes():
    found = pavopt.compare(paying("C", ("X", 20, 300)), paying("A", ("X", 0, 100)), paying("B", ("X", 10, 130)))
    assert found["break_even"] == [
        {"rate": approx(1.3**0.1 - 1, abs=1e-7), "below": "A", "above": "B"},
        {"rate": approx((30 / 13) ** 0.1 - 1, abs=1e-7), "below": "B", "above": "C"},
    ]
    assert pavopt.compare(paying("A", ("X", 0, 100)), paying("B", ("X", 10, 100)))["break_even"] == []


PAYMENTS = st.lists(
    st.tuples(
        st.sampled_from("XYZ"),
        st.sampled_from([0, 10, 35, {"dist": "uniform", "low": 30, "high": 50}]),
        st.sampled_from([50, 80, normal(60, 9), {"mean": 70, "cv": 0.4}]),
    ),
    min_size=1,
    unique_by=lambda payment: payment[0],
)


@settings(max_examples=10)
@given(st.lists(PAYMENTS, min_size=2, max_size=4))
def test_order_changes_nothing_and_a_cost_that_all_share_changes_no_chance(payments):
    studies = [paying(f"S{number}", *own) for number, own in enumerate(payments)]
    found, backwards = pavopt.compare(studies), pavopt.compare(studies[::-1])
    assert found | {"alternatives": None} == backwards | {"alternatives": None}
    assert found["alternatives"] == backwards["alternatives"][::-1]
    assert sum(by_name(found, "cheapest").values()) == approx(1)

    shared = ("Land", 3, {"mean": 500, "cv": 0.5})
    dearer = pavopt.compare([paying(f"S{number}", shared, *own) for number, own in enumerate(payments)])
    assert by_name(dearer, "cheapest") == approx(by_name(found, "cheapest"), abs=1e-4)
    alone = run(studies[0])
    assert found["alternatives"][0]["cost_spread"] == approx(
        alone.cost_spread or dict.fromkeys(("mean", "p10", "p50", "p90"), alone.cost["total"])
    )


def test_one_that_misses_its_goal_is_shown_and_never_wins(cli, tmp_path):
    weak = paying("Weak", ("X", 0, 1), condition={"life": {"median": 9, "log_std": 0.1}}, goal={"reliability": 0.9})
    found = pavopt.compare(weak, paying("B", ("X", 10, 130)), paying("C", ("X", 0, 100)), out=tmp_path)
    assert (found["best"], by_name(found, "cheapest")["Weak"], by_name(found, "status")["Weak"]) == (
        "B",
        0,
        "infeasible",
    )
    assert [turn["below"] for turn in found["break_even"]] == ["C"]
    assert "Weak (infeasible)" in (tmp_path / "report.html").read_text("utf-8")
    nothing = pavopt.compare(weak, weak | {"title": "Weaker"}, out=tmp_path)
    assert (nothing["best"], nothing["feasible"], list(tmp_path.glob("*.svg"))) == (None, False, [])


def test_the_cheapest_is_said_to_be_the_least_reliable():
    frail = paying("Frail", ("X", 0, 1), condition={"life": {"median": 45, "log_std": 0.1}})
    [caveat] = pavopt.compare(frail, paying("Sound", ("X", 0, 2)))["caveats"]
    assert caveat.startswith("Frail is also the least reliable: 69.")


def test_one_job_s_claims_are_drawn_for_a_second_chance():
    """A claim of 100 falls due with chance p. Without a warranty, 40 is paid for certain."""
    life = {"life": {"median": 55, "log_std": 0.2}}
    costs = {"quantity": 1, "failure": 100}
    warranted = paying("Warranted", condition=life, warranty={"kind": "short-term"}, costs=costs)
    found = pavopt.compare(warranted, paying("Paid", ("X", 0, 40), condition=life, costs={"quantity": 1}))
    sound = stats.norm.cdf(np.log10(55 / 40) / 0.2)
    assert by_name(found, "cheapest")["Warranted"] == 1
    assert by_name(found, "cheapest_on_one_job")["Warranted"] == approx(sound, abs=0.01)


def test_a_path_may_be_quoted_or_not_and_none_removes_a_table():
    quoted = {"pavement.subgrade_modulus.mean": 9000, "costs.failure": 60_000}
    nested = {"pavement": {"subgrade_modulus": {"mean": 9000}}, "costs": {"failure": 60_000}}
    plain = {"warranty": "none", "costs.failure": "none", "goal": {"kind": "min-cost", "reliability": 0.9}}
    first, second, third = by_name(pavopt.compare(catalogue(quoted, nested, plain)), "cost").values()
    assert first == second == run(SHORT, quoted).cost and third["risk"] == 0


def test_a_table_that_replaces_the_study_s_says_what_it_drops():
    found = pavopt.compare(catalogue({}, {"traffic": {"first_year_esal": 90_000}}))
    assert any(warning.startswith("A1: Its traffic replaces") and "growth" in warning for warning in found["warnings"])


def test_run_takes_the_study_as_it_stands_and_says_so():
    found = run(catalogue({"years": 3}, {}))
    assert found.cost == run(SHORT).cost and "pavopt compare" in found.warnings[0]


@pytest.mark.parametrize(
    "studies, words",
    [
        ([paying("A")], "two or more"),
        ([paying("A"), paying("A")], "Two alternatives are called 'A'"),
        ([paying("A"), paying("B", years=30)], "years is 40 in 'A', but 30 in 'B'"),
        ([paying("A"), paying("B", units="si")], "units is us"),
        ([paying("A"), paying("B", costs={"discount_rate": 0.03})], "costs.quantity is 2"),
        ([paying("A"), paying("B", costs=BARE["costs"] | {"currency": "€"})], "costs.currency is none"),
        ([paying("A"), paying("B", costs=BARE["costs"] | {"discount_rate": normal(0.03, 0.01)})], "discount_rate"),
        ([BARE | {"alternatives": [{"name": str(number)} for number in range(201)]}], "limit is 200"),
        ([BARE | {"alternatives": [{"name": "A"}, {"name": "B", "set": {"yeers": 3}}]}], "B: yeers is not a known"),
        ([BARE | {"alternatives": [{"name": "A"}, {"name": "B", "set": {"load": "none"}}]}], "removes nothing"),
        ([BARE | {"alternatives": [{"name": "A"}, {"name": "B", "years": 3}]}], "alternatives.years is not a known"),
    ],
)
def test_what_does_not_compare_is_refused_by_name(studies, words, tmp_path):
    with pytest.raises(InputError, match=words):
        pavopt.compare(studies, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.paints
def test_the_folder_keeps_names_as_text_and_solves_nothing_twice(cli, tmp_path, monkeypatch):
    names = ["=1+1", "<script>$x^$"]
    studies = [paying(name, (name, 5 * number, normal(100, 20))) for number, name in enumerate(names)]
    found = pavopt.compare(studies, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert [row["name"] for row in csv.DictReader((tmp_path / "alternatives.csv").open())] == ["'=1+1", names[1]]
    assert found == json.loads((tmp_path / "compare.json").read_text())
    assert pavopt.Result.read(tmp_path / found["alternatives"][0]["file"]).cost["total"] == 200

    monkeypatch.setattr(resuming.Workers, "outcomes", None)
    assert pavopt.compare(studies, out=tmp_path) == found
    assert cli("report", tmp_path).code == 0 and (tmp_path / "report.html").read_text("utf-8") == page
    assert "from something else" in cli("run", SHORT, "--out", tmp_path).err


def test_a_stored_comparison_is_drawn_again(cli, tmp_path):
    shutil.copytree(FIXTURES / "comparison", tmp_path / "old")
    assert cli("report", tmp_path / "old").code == 0
    assert "Now is the cheapest, with an expected present value of 100 " in (tmp_path / "old/report.html").read_text(
        "utf-8"
    )
