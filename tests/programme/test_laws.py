"""Laws that differ by section, histories and past works, beside each section's own study and `pavopt forecast`."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles.networks import LIFE, PCI, YEARS, measured, outlives, rated
from oracles.ratings import CURVE, place, town
from pytest import approx

import pavopt
from pavopt import InputError

pytestmark = pytest.mark.usefixtures("no_page")
LIMITS = {"iri": {"limit": 170}, "rutting": {"limit": 0.4}, "cracking": {"limit": 20}}
WORKS = {
    "Seal": {"maintenance": {"cost": 1, "gains": {"cracking": 5, "rutting": 1}}},
    "Overlay": {"overlay": {"fixed_cost": 1, "thickness": 2, "resets": "overlay"}},
    "Grind": {"overlay": {"fixed_cost": 1, "resets": {"iri": 70}, "pace": 1.5}},
}


@pytest.fixture
def by_section(tmp_path):
    return lambda name: pd.read_csv(tmp_path / "out/sections.csv").filter(regex=rf"^{name}\.\d").to_numpy()


@pytest.mark.parametrize(
    "works", [{}, {1: "Seal", 4: "Seal"}, {0: "Overlay", 5: "Seal"}, {2: "Seal", 3: "Grind"}], ids=str
)
def test_three_fitted_ratings_are_what_the_section_s_own_study_says(planned, tmp_path, works):
    (tmp_path / "roads.csv").write_text("id,IRI (m/km),rut,cracks\na,2,0.3,12\n")
    rows = "".join(f"a,{year},{name}\n" for year, name in works.items())
    (tmp_path / "let.csv").write_text(f"id,year,treatment\n{rows}")
    condition = {
        "name": "ltpp-asphalt",
        "bands": "fhwa-asphalt",
        "age": 9,
        "years_since_rating": 1.5,
        "ratings": LIMITS,
    }
    study = {"units": "us", "years": 15, "condition": condition}
    found = planned(
        {
            "study": study,
            "cases": str(tmp_path / "roads.csv"),
            "columns": {
                f"condition.ratings.{name}.now": x for name, x in zip(LIMITS, ("IRI", "rut", "cracks"), strict=True)
            },
            "programme": {
                "years": 6,
                "most": 2,
                "budget": 9,
                "measure": "poor",
                "committed": str(tmp_path / "let.csv"),
            },
            "treatments": [{"name": name, "where": "rut < 0"} | keys for name, keys in WORKS.items()],
        }
    )
    plan = {f"condition.ratings.{name}.now": now for name, now in zip(LIMITS, (126.72, 0.3, 12), strict=True)}
    if seals := [year for year, name in works.items() if name == "Seal"]:
        plan["maintenance"] = WORKS["Seal"]["maintenance"] | {"years": seals}
    for year, name in works.items():
        plan |= {} if name == "Seal" else {"overlay": WORKS[name]["overlay"] | {"year": year}}
    alone, states = pavopt.load(study, plan).run(), [found["today"], *found["years"]]
    assert [one["reliability"] for one in states[1:]] == approx(alone.reliability["system"][1:], abs=1e-5)
    for band, shares in alone.shares.items():
        assert [one[band] for one in states[1:]] == approx(shares[1:], abs=1e-5)
    for name, own in alone.ratings.items():
        assert [one["ratings"][name] for one in states[1:]] == approx(own["mean"][1:], rel=6e-3)
    assert [one["value"] for one in found["check"]["years"]] == approx(alone.shares["poor"][1:], abs=0.006)


def test_a_law_of_lives_by_section_stays_an_array(network, planned, by_section):
    medians = np.linspace(8, 30, 30_000).round(5)
    config = network(
        [5] * len(medians), columns={"condition.life.median": medians}, budget=0, years=10, most=2, min_gap=5
    )
    config["study"]["condition"] = {"life": {"log_std": LIFE["log_std"]}}
    planned(config)
    assert by_section("reliability")[:, 6] == approx(outlives(12, LIFE | {"median": medians}), abs=1e-5)


def test_an_overlay_s_law_and_the_life_that_is_left_by_section(network, planned, by_section):
    columns = {"condition.now": 75, "condition.overlay.median": [10, 20], "condition.remaining.median.2": [6, 12]}
    config = network([9, 9], columns=columns, budget=[0, 0, 2]) | {
        "treatments": {"name": "O", "overlay": {"fixed_cost": 1}}
    }
    remaining = {"condition": [100, 75, 50], "median": [20, 10, 1], "log_std": 0.2}
    config["study"]["condition"] = {"limit": 50, "remaining": remaining, "overlay": LIFE}
    planned(config)
    assert by_section("reliability")[:, 1] == approx(
        outlives(2, {"median": np.array([6, 12]), "log_std": 0.2}), abs=1e-5
    )
    assert by_section("reliability")[:, 11] == approx(outlives(10, LIFE | {"median": np.array([10, 20])}), abs=1e-5)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder, surveys = tmp_path_factory.mktemp("fitted"), town(0, 400, range(2015, 2025))
    surveys.assign(kind_of_road=np.where(surveys.section % 2, "urban", "rural")).to_csv(
        folder / "surveys.csv", index=False
    )
    law = pavopt.data.ratings(
        folder / "surveys.csv", ["pci"], scales={"pci": "100:0"}, factors=["trucks"], family="kind_of_road"
    )
    (folder / "law.json").write_text(json.dumps(law))
    return folder


def test_families_and_factors_are_each_section_s_own(streets, planned, by_section, fitted):
    columns = {"condition.family": ["urban", "rural", "urban"], "condition.factors.trucks": [100, 400, 1000]}
    config = streets([45, 45, 45], columns=columns, budget=[0, 210, 0])
    config["study"]["condition"], config["treatments"] = {"name": str(fitted / "law.json")}, config["treatments"][1:]
    planned(config)
    for own, family, trucks in zip(by_section("pci"), *columns.values(), strict=True):
        keys = {"condition.family": family, "condition.factors.trucks": trucks, "condition.ratings.pci.now": 45}
        alone = pavopt.load(config["study"] | {"overlay": config["treatments"][0]["overlay"] | {"year": 1}}, keys).run()
        assert own == approx(alone.ratings["pci"]["mean"][1:], abs=0.06)


def test_a_history_gives_what_the_forecast_command_does(streets, planned, by_section, fitted):
    ids = np.arange(400)[::-1]
    columns = {"id": ids, "condition.family": np.where(ids % 2, "urban", "rural")}
    config = streets([None] * 400, columns=columns, budget=0, first_year=2026, history=str(fitted / "surveys.csv"))
    config["study"]["condition"] = {"name": str(fitted / "law.json")}
    found, alone = planned(config), pavopt.data.forecast(fitted / "surveys.csv", fitted / "law.json", 2032)
    means = alone.table.query("year == 2032").astype({"section": int}).set_index("section")["mean"]
    assert by_section("pci")[:, 5] == approx(means[ids].to_numpy(), abs=0.5)
    theirs = alone["years"][-1]["ratings"]["pci"]
    assert found["years"][5]["bands"]["pci"] == approx([theirs["low"], theirs["high"]], abs=0.3)


def surveyed(tmp_path, paces):
    rows = [(f"S{i}", year, np.interp(place(CURVE, 70) + pace * (year - 2029), CURVE["age"], CURVE["rating"]).round(1))
            for i, pace in enumerate(paces) for year in range(2023, 2030)]  # fmt: skip
    pd.DataFrame(rows, columns=["id", "Year", "PCI"]).to_csv(tmp_path / "surveys.csv", index=False)
    return str(tmp_path / "surveys.csv")


def test_a_history_gives_a_typed_curve_the_last_rating_its_date_and_a_pace(streets, planned, tmp_path):
    found = planned(streets([None, None, None, 90], budget=0, history=surveyed(tmp_path, [0.6, 1, 1.7])))
    slow, usual, fast, other = pd.read_csv(tmp_path / "out/sections.csv")[["pci.today", "pci.2033"]].to_numpy()
    assert usual == approx(measured("pci", rated(70))[[1, 5]], abs=0.5) and other[0] == 90
    # Seven readings are good evidence but not proof, so each pace comes most of the way from the usual one.
    paces, true = (70 - np.array([slow[1], fast[1]])) / (70 - usual[1]), np.array([0.6, 1.7])
    assert (paces - 1) / (true - 1) == approx([0.8, 0.8], abs=0.2)
    assert "The history lacks 1 section (S3)" in " ".join(found["warnings"])


def test_a_history_that_cannot_be_joined_is_refused(streets, planned, tmp_path):
    with pytest.raises(InputError, match="none of the inventory's sections"):
        planned(streets([70], columns={"id": ["X"]}, budget=0, history=surveyed(tmp_path, [1])))
    with pytest.raises(InputError, match=r"after programme\.first_year = 0"):
        planned(streets([70], budget=0, first_year=0, history=surveyed(tmp_path, [1])))


def test_a_history_serves_a_law_of_lives(network, planned, by_section, tmp_path):
    history = {"files": surveyed(tmp_path, [1]), "columns": {"condition": "PCI"}}
    config = network([15], budget=0, first_year=2031, history=history)
    config["study"]["condition"] = {
        "limit": 50,
        "remaining": {"condition": [100, 70, 50], "median": [20, 9, 1], "log_std": 0.2},
    }
    planned(config)
    assert by_section("reliability")[0] == approx(
        outlives(3 + np.arange(YEARS), {"median": 9, "log_std": 0.2}), abs=1e-5
    )


@pytest.mark.parametrize(
    "now, since, work, expected",
    [
        (45, 3, "Overlay", rated(45, (1, "Overlay"))[3:]),  # rated in 2027, and overlaid in 2028
        (45, None, "Overlay", rated(45, (1, "Overlay"))[3:]),  # undated, but too worn for so young an overlay
        (45, 2, "Overlay", rated(45, (1, "Overlay"))[3:]),  # of the overlay's own year, and as worn
        (45, 0, "Overlay", rated(45)),  # dated later, so the overlay has failed early
        (45, 1, "Overlay", rated(45)[1:]),
        (91, 0, "Overlay", rated(91)),
        (75, 3, "Seal", rated(75, (1, "Seal"))[3:]),
        (75, 1, "Seal", rated(75)[1:]),  # the rating shows it already
    ],
    ids=range(8),
)
def test_past_works_count_unless_a_later_rating_shows_them(streets, planned, tmp_path, now, since, work, expected):
    (done := tmp_path / "done.csv").write_text(f"id,year,treatment\nS0,2028,{work}\n")
    found = planned(streets([now], columns={"condition.years_since_rating": since}, budget=0, committed=str(done)))
    assert [one["ratings"]["pci"] for one in (found["today"], *found["years"][:8])] == approx(
        measured("pci", expected)[:9], abs=0.03
    )


def test_a_rating_s_scatter_by_section_and_a_column_that_the_law_does_not_read(streets, planned, by_section):
    planned(streets([68, 68], columns={"condition.ratings.pci.log_std": [0, PCI["log_std"]]}, budget=0))
    assert by_section("reliability")[:, 6] == approx([1, measured("sound", rated(68))[7]], abs=3e-4)
    with pytest.raises(InputError, match=r"Did you mean 'condition\.ratings\.pci\.now'"):
        planned(streets([68], columns={"condition.now": 50}, budget=0))
