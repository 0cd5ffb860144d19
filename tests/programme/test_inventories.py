"""Inventories as agencies save them."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles.networks import LIFE, YEARS, outlives, price
from pytest import approx
from support import run

from pavopt import InputError
from pavopt.programme import plan

pytestmark = pytest.mark.usefixtures("no_page")
RATED = {"limit": 50, "life": LIFE, "remaining": {"condition": [100, 70, 50], "median": [20, 10, 1], "log_std": 0.2}}
LEFT_AT_70 = {"median": 10, "log_std": 0.2}


@pytest.fixture
def saved(network, tmp_path):
    def run(text, columns, rules=None, **more):
        config = network([1], **{"budget": 0, "first_year": 2027} | (rules or {}))
        (tmp_path / "roads.csv").write_text(text)
        config["study"]["condition"] = RATED
        found = plan(config | {"columns": columns} | more, tmp_path / "out")
        return found, pd.read_csv(tmp_path / "out/sections.csv")

    return run


def test_an_old_rating_has_used_up_some_of_its_life(saved):
    since = {"condition.now": "PCI", "condition.years_since_rating": {"formula": "2027 - year(Rated)"}}
    _, sections = saved("id,PCI,Rated\na,70,2027-01-01\nb,70,2021-01-01\n", since)
    assert list(sections["reliability.2028"]) == approx(outlives(np.array([2, 8]), LEFT_AT_70), abs=1e-5)
    alone = run({"units": "si", "years": YEARS, "condition": RATED | {"now": 70, "years_since_rating": 6}})
    assert alone.reliability["system"][2] == approx(outlives(8, LEFT_AT_70))


@pytest.mark.parametrize("size", ["Area (yds2)", "Length (LF)", "Length (ft.)", "Size (Centerline Miles)"])
@pytest.mark.parametrize("rating", ["PCI (2023)", "PCI (0-100)"])
def test_brackets_in_headers_and_dots_in_unused_ones(saved, size, rating):
    text = f"id,{rating},{size},SHAPE.LEN,Traffic.OBJECTID\na,70,2,5,1\nb,70,3,7,2\n"
    _, sections = saved(text, {"condition.now": rating, "costs.quantity": size})
    assert list(sections.quantity) == [2, 3]
    assert sections["reliability.2036"][0] == approx(0.5)


def test_a_slip_in_a_key_or_a_header_s_unit_is_still_named(saved):
    with pytest.raises(InputError, match=r"conditon"):
        saved("id,PCI,conditon.age\na,70,2\n", {"condition.now": "PCI"})
    with pytest.raises(InputError, match=r"= 2 \(in loads, by its header"):
        saved("id,Area (loads)\na,2\n", {"costs.quantity": "Area"})


def test_codes_are_blanks_in_the_columns_that_are_used(saved):
    text, columns = "id,PCI,Age\n999,999,12\nb,NR,-1\n", {"condition.now": "PCI", "condition.age": "Age"}
    _, sections = saved(text, columns, missing=[-1, 999, "nr"])
    assert list(sections.id) == ["999", "b"]
    assert sections["reliability.2029"][0] == approx(outlives(15, LIFE), abs=1e-5)
    assert sections.reason[1] == "It has no rating, and no age."


def test_pieces_that_share_an_id_are_planned_and_committed_apart(saved, tmp_path):
    text, columns = "id,Age,km\na,1,3\na,30,1\nb,1,1\n", {"condition.age": "Age", "costs.quantity": "km"}
    found, sections = saved(text, columns, {"budget": [price("Deep"), 0, 0]})
    assert [(one["id"], one["piece"]) for one in found["works"]] == [("a", 2)] and list(sections.id) == list("aab")
    assert "2 rows share 1 id (a)" in " ".join(found["warnings"])

    (let := tmp_path / "let.csv").write_bytes((tmp_path / "out/works.csv").read_bytes())
    rules = {"budget": [price("Deep"), 0, 0], "committed": str(let)}
    assert [one["piece"] for one in saved(text, columns, rules)[0]["works"] if one["committed"]] == [2]
    let.write_text("id,year,treatment,cost\na,2027,Deep,80\n")
    assert [one["cost"] for one in saved(text, columns, rules)[0]["works"] if one["committed"]] == approx([60, 20])


def test_a_network_across_180_degrees_is_drawn_whole_and_a_bad_shape_is_lost_alone(saved, tmp_path):
    shapes = ["179.9 -17, 180 -17", "-180 -17, -179.9 -17", "nan nan, 179 -17"]
    text = "id,Age,wkt\n" + "".join(f'{i},1,"LINESTRING ({shape})"\n' for i, shape in enumerate(shapes))
    found, _ = saved(text, {"condition.age": "Age"})
    assert found["map"] == {"no works": "0 0 750 0,750 0 1500 0"} and "1 row (4)" in " ".join(found["warnings"])
    written = json.loads((tmp_path / "out/sections.geojson").read_text(), parse_constant=pytest.fail)
    assert [bool(one["geometry"]) for one in written["features"]] == [True, True, False]
