"""What a programme reads, refuses and writes."""

import json
from operator import itemgetter

import pandas as pd
import pytest
from oracles.networks import forecast
from pytest import approx
from support import STUDIES

from pavopt import InputError
from pavopt.programme import plan


@pytest.mark.usefixtures("no_page")
def test_an_invalid_row_is_listed_and_counts_in_no_total(network, tmp_path):
    found = plan(network([10, -3, "old", 10], [1, 1, 1, 0], budget=0), tmp_path / "out")
    assert [(one["row"], one["id"]) for one in found["left_out"]] == [(3, "S1"), (4, "S2"), (5, "S3")]
    assert "condition.age" in found["left_out"][0]["reason"] and "quantity" in found["left_out"][2]["reason"]
    assert found["objective"] == approx(forecast(10, None).mean(), abs=1e-6)
    assert "3 invalid rows" in found["warnings"][0] and [one["id"] for one in found["backlog"]] == ["S0"]
    assert pd.read_csv(tmp_path / "out/sections.csv")["status"].tolist() == ["ok", *["invalid"] * 3]


@pytest.mark.usefixtures("no_page")
def test_failed_sections_that_get_nothing_are_the_backlog(network, tmp_path):
    found = plan(network([1, 40, 40], [1, 1, 50], budget=110, years=5), tmp_path / "out")
    assert forecast(40, None)[4] < 0.5 < forecast(1, None)[4]
    assert [one["id"] for one in found["backlog"]] == ["S2"]


@pytest.mark.paints
def test_names_stay_text_and_the_works_list_can_be_given_back(network, tmp_path):
    names = ["=1+1", "007", "<script>alert(1)</script>", "Rue d'Ébène, $x$"]
    config = network([14, 12, 10, 9], columns={"id": names}, budget=250, first_year=2030, years=2)
    config["treatments"][2]["name"] = r"<b>$\deep$"
    first = plan(config, tmp_path / "out")
    assert {one["id"] for one in first["works"]} == set(names)
    page, works = ((tmp_path / "out" / name).read_text(encoding="utf-8") for name in ("report.html", "works.csv"))
    assert "<script>" not in page and "<b>$" not in page and "&lt;script&gt;" in page and "'=1+1" in works
    config["programme"] |= {"committed": str(tmp_path / "out/works.csv"), "weight": "1 + 99 * (id == '007')"}
    again = plan(config, tmp_path / "again")["works"]
    listed = itemgetter("id", "year", "treatment", "cost")
    assert list(map(listed, again)) == list(map(listed, first["works"])) and all(one["committed"] for one in again)


@pytest.mark.parametrize(
    "row, words",
    [
        ("S9,0,Thin", "not among the sections"),
        ("S1,0,Thin", "left out as invalid"),
        ("S0,0,Thn", "Thin"),
        ("S0,3,Thin", "0 to 2"),
        ("S0,0,Thin\nS0,2,Seal", "programme.most = 1"),
    ],
)
def test_a_committed_work_that_cannot_be_done_is_refused(network, tmp_path, row, words):
    (tmp_path / "promised.csv").write_text(f"id,year,treatment\n{row}\n")
    with pytest.raises(InputError, match=words):
        plan(network([10, -1], budget=100, committed=str(tmp_path / "promised.csv")), tmp_path / "out")


@pytest.mark.parametrize(
    "rules, columns, words",
    [
        ({"budget": None}, {}, "needs a budget"),
        ({"budget": [1, 2]}, {}, "2 values for 3 years"),
        ({"budget": -1}, {}, "programme.budget"),
        ({"budgit": 1}, {}, "budget"),
        ({"years": 13}, {}, "more than the study's years"),
        ({"years": 12, "most": 6}, {}, "the limit is 10,000"),
        ({"limits": [{"where": "id == 'S0'", "most": [1] * 3}] * 101}, {}, "the limit is 300"),
        ({"weight": "lanes"}, {}, "lanes"),
        ({}, {"costs.discount_rate": [0.03, 0.04]}, "whole network"),
    ],
)
def test_bad_input_is_named(network, tmp_path, rules, columns, words):
    rules = {key: value for key, value in ({"budget": 100} | rules).items() if value is not None}
    with pytest.raises(InputError, match=words):
        plan(network([10, 12], columns=columns, **rules), tmp_path / "out")


@pytest.mark.paints
def test_the_template_runs_on_the_town_and_keeps_its_shapes(cli, tmp_path):
    cli("new", "programme", path := tmp_path / "works.toml")
    roads = json.loads((STUDIES / "network/roads.geojson").read_text())
    (tmp_path / "roads.geojson").write_text(json.dumps(roads | {"features": roads["features"][:40]}))
    path.write_text(path.read_text().replace("roads.csv", "roads.geojson").replace("2_000_000", "300_000"))
    done = cli("programme", path, "--out", out := tmp_path / "out", "--json")
    assert done.code == 0 and 250_000 < done.json["years"][0]["spent"] <= 300_000
    assert [one["feasible"] for one in done.json["scenarios"]] == [True] * 4
    written = json.loads((out / "sections.geojson").read_text())["features"]
    assert [one["geometry"] for one in written] == [one["geometry"] for one in roads["features"][:40]]
    assert (out / "programme-map.png").exists() and "://" not in (out / "report.html").read_text()
    path.write_text(
        path.read_text().replace("# weight =", "reliability = 0.999\n# weight =").partition("[[scenarios]]")[0]
    )
    done = cli("programme", path, "--out", out)
    assert done.code == 3 and "in 2027" in " ".join(done.out.split())
