"""Who is eligible, what goes together, why each work is there, and what stays from last year's list."""

import numpy as np
import pandas as pd
import pytest
from oracles.networks import RATED_TREATMENTS, every_rated_programme, measured, rated
from pytest import approx

from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")


def only(name, **keys):
    return {name: RATED_TREATMENTS[name] | keys}


def listed(found):
    return [(one["id"], one["year"]) for one in found["works"]]


@pytest.mark.parametrize(
    "when, year",
    [
        ("pci < 60", 2034),  # 68 falls by 2.3 a year
        ("PCI < 60", 2034),
        ("pci <= PCI - 4", 2032),
        ("age >= 13 and Class == 'main'", 2033),
        ("pci < 60 or trucks > 100", 2030),
        ("reliability < 0.9", 2030 + int(np.argmax(measured("sound", rated(68)) < 0.9))),
    ],
)
def test_when_sees_the_forecast_and_the_inventory(streets, planned, when, year):
    columns = {"condition.age": 10, "Class": "main", "trucks": 500}
    config = streets([68], 1, columns, only("Overlay", when=when), years=8)
    config["programme"]["budget"] = [70 * (2030 + i <= year) for i in range(8)]
    assert listed(planned(config)) == [("S0", year)]
    config["programme"]["budget"] = [70 * (2030 + i < year) for i in range(8)]
    assert listed(planned(config)) == []


def test_when_counts_a_plan_s_earlier_works(streets, planned):
    treatments = only("Overlay", when="pci < 50") | only("Seal", when="pci >= 80 and pci < 88")
    found = planned(streets([40], treatments=treatments, years=8, most=2, budget=[70, *[15] * 7]))
    median = np.median(rated(40, (0, "Overlay")), axis=1)
    assert [one["treatment"] for one in found["works"]] == ["Overlay", "Seal"]
    assert found["works"][1]["pci"] == approx(median[found["works"][1]["year"] - 2030], abs=0.01)
    assert 80 <= found["works"][1]["pci"] < 88


def test_a_slip_in_when_is_named(streets, planned):
    with pytest.raises(InputError, match="The forecast has: pci, reliability, age"):
        planned(streets([40], treatments=only("Seal", when="iri > 2"), budget=1))
    said = " ".join(planned(streets([40], treatments=only("Overlay", when="pci < 0.5"), budget=99))["warnings"])
    assert "No section is ever eligible for 'Overlay'" in said and "no budget can mend them" in said


def test_projects_are_the_best_of_those_that_keep_each_street_whole(streets, planned):
    ratings, lengths = [44, 73, 58, 86], np.array([1.0, 0.6, 0.7, 1.2])
    cost, values = every_rated_programme(ratings, lengths, "pci")
    unit = cost / lengths[:, None]
    allowed = np.isclose(unit[:, 0], unit[:, 2]).all(axis=1) & (cost.sum(axis=1) <= 125).all(axis=1)
    allowed &= cost[:, 2:].sum(axis=(1, 2)) <= 100
    columns = {"Street": ["Ash", "", "ash", ""], "zone": [1, 1, 2, 2]}
    found = planned(
        streets(ratings, lengths, columns, budget=125, project="Street", limits={"where": "zone == 2", "most": 100})
    )
    assert found["objective"] == approx((lengths @ values[allowed, :, 1:]).mean(axis=1).max() / lengths.sum(), abs=0.01)


def test_a_project_passes_where_on_all_and_when_on_the_mean(streets, planned):
    columns = {"Street": list("aabbcc"), "ok": [1, 1, 1, 1, 1, 0]}
    treatments = only("Overlay", when="pci < 55", where="ok == 1")
    config = streets(
        [40, 80, 40, 80, 40, 40], [3, 1, 1, 3, 1, 1], columns, treatments, years=1, budget=1e4, project="Street"
    )
    assert listed(planned(config)) == [("S0", 2030), ("S1", 2030)]


def test_a_committed_block_takes_its_street_along(streets, planned, tmp_path):
    (let := tmp_path / "let.csv").write_text("id,year,treatment,cost\nS1,2031,Seal,20\n")
    found = planned(streets([80, 80], 1, {"Street": "Ash"}, budget=50, project="Street", committed=str(let)))
    assert [(one["cost"], one["committed"]) for one in found["works"]] == [(15, False), (20, True)]
    assert "share a project with a committed work" in " ".join(found["warnings"])


def test_each_work_and_each_idle_section_has_its_reason(streets, planned, tmp_path):
    columns = {"cost": "mine", "Piece": "x", "Road": "=1+1", "east": -93.5}
    config = streets([45, 55, 95, 30], [1, 1, 1, 9], columns, only("Overlay", when="pci < 70"), years=1, budget=100)
    (work,) = planned(config)["works"]
    gain = (measured("pci", rated(45, (0, "Overlay"))) - measured("pci", rated(45)))[1:].mean() / 12
    assert (work["pci"], work["benefit"], work["benefit_per_cost"]) == approx((45, gain, gain / 70), rel=1e-3)
    why = pd.read_csv(tmp_path / "out/sections.csv").why.fillna("")
    assert list(why) == ["", "outbid", "not eligible", "too large for any year"]
    row = pd.read_csv(tmp_path / "out/works.csv").iloc[0]
    assert list(row[["cost", "inventory cost", "inventory Piece", "Road", "east", "PCI"]]) == [
        70,
        "mine",
        "x",
        "'=1+1",
        -93.5,
        45,
    ]


def test_what_was_kept_moved_dropped_and_added(streets, planned, tmp_path):
    rows = "S0,2030,Overlay,70\nS1,2030,Overlay,70\nS2,2031,Overlay,65\ngone,2031,Overlay,9\nS3,2029,Seal,15\n"
    (adopted := tmp_path / "adopted.csv").write_text(f"id,year,treatment,cost\n{rows}")
    treatments = only("Overlay", when="pci < 60")
    found = planned(streets([40, 61, 90, 30], treatments=treatments, years=2, budget=[140, 70], previous=str(adopted)))
    assert found["changes"] == {"kept": 70, "moved": 70, "dropped": 74, "added": 70}
    assert "They are not taken as done" in " ".join(found["warnings"])
    changes = pd.read_csv(tmp_path / "out/changes.csv").set_index("id").change
    assert dict(changes) == {"S0": "kept", "S1": "moved", "S2": "dropped", "gone": "dropped", "S3": "added"}


@pytest.mark.parametrize("steady, chosen", [(0.0, "S0"), (0.02, "S0"), (0.08, "S1")])
def test_the_adopted_work_stays_only_at_the_stated_price(streets, planned, tmp_path, steady, chosen):
    gains = [(measured("pci", rated(now, (0, "Overlay"))) - measured("pci", rated(now)))[1:].mean() for now in (45, 47)]
    assert 0.02 < 1 - gains[1] / gains[0] < 0.08
    (adopted := tmp_path / "adopted.csv").write_text("id,year,treatment\nS1,2030,Overlay\n")
    found = planned(
        streets([45, 47], treatments=only("Overlay"), years=1, budget=70, previous=str(adopted), steady=steady)
    )
    assert listed(found) == [(chosen, 2030)]
    assert found["steadiness"]["given_up"] == approx((gains[0] - gains[1]) / 2 * (chosen == "S1"), abs=0.005)


def test_the_adopted_list_is_never_written_over(streets, planned, tmp_path):
    planned(streets([45], budget=70))
    with pytest.raises(InputError, match=r"works\.csv"):
        planned(streets([45], budget=70, previous=str(tmp_path / "out/works.csv")))
