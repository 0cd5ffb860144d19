"""The workbook, the layers for a GIS, and the printed list."""

import json
import sqlite3
from contextlib import closing

import openpyxl
import pytest
from oracles.networks import line_at
from pytest import approx

BLOCKS = [("=Ash", 0, 30, 1), ("=Ash", 1, 32, 2), ("007", None, 35, 1), ("Elm", 5, 97, 1)]
FUNDS = [{"name": "+General", "budget": 200}, {"name": "Paving", "budget": 80, "treatments": ["Overlay"]}]


@pytest.fixture
def town(mapped, planned):
    config = mapped(BLOCKS, years=1, bundle={"street": "Street"}, label="Street", group="Street")
    return planned(config | {"funds": FUNDS})


def features_in(path):
    return {one["properties"]["id"]: one for one in json.loads(path.read_text(encoding="utf-8"))["features"]}


def test_the_workbook_has_real_numbers_frozen_headers_and_text_as_text(town, tmp_path):
    book = openpyxl.load_workbook(tmp_path / "out/programme.xlsx")
    assert {"Works", "Projects", "Funds", "Groups", "Scenarios"} <= set(book.sheetnames)
    assert all(sheet.freeze_panes == "A2" for sheet in book)
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]

    def columns(name):
        return {header: list(cells) for header, *cells in zip(*book[name].values, strict=True)}

    works = columns("Works")
    assert sorted(zip(works["Street"], works["Cost"], strict=True)) == [("007", 70), ("=Ash", 70), ("=Ash", 140)]
    assert sorted(columns("Projects")["Cost"]) == [70, 210]
    assert columns("Funds")["Spent"] == approx([200, 80]) and sum(columns("Groups")["Cash"]) == 280


def test_each_work_is_a_feature_with_plain_fields_even_with_no_shape(town, tmp_path):
    features = features_in(tmp_path / "out/works.geojson")
    assert [features[name]["geometry"] for name in ("S0", "S1", "S2")] == [line_at(0), line_at(1), None]
    fields = [one["properties"] for one in features.values()]
    assert all(isinstance(value, str | int | float | None) for own in fields for value in own.values())
    assert sum(own["cost"] for own in fields) == 280 and {own["Street"] for own in fields} == {"=Ash", "007"}
    assert any("S2" in one and "shape" in one for one in town["warnings"])


def test_the_geopackage_has_the_same_works(town, tmp_path):
    with closing(sqlite3.connect(tmp_path / "out/works.gpkg")) as layers:
        assert sorted(layers.execute("select id, cost from works")) == [("S0", 70), ("S1", 140), ("S2", 70)]


@pytest.mark.usefixtures("no_page")
def test_a_separate_map_is_joined_by_id_and_not_by_order(streets, planned, tmp_path):
    shapes = [("S2", 9), ("S0", 0), ("S7", 4), ("S1", 1)]
    features = [{"type": "Feature", "properties": {"Key": key}, "geometry": line_at(place)} for key, place in shapes]
    (tmp_path / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    rules = {"id": "id", "shapes": {"file": str(tmp_path / "map.geojson"), "id": "Key"}, "bundle": {"street": "Street"}}
    found = planned(streets([30] * 4, columns={"Street": "Ash"}, years=1, budget=999, **rules))
    layer = features_in(tmp_path / "out/works.geojson")
    assert [layer[f"S{i}"]["geometry"] for i in range(4)] == [line_at(0), line_at(1), line_at(9), None]
    projects = {work["id"]: work["project"] for work in found["works"]}
    assert projects["S0"] == projects["S1"] and len(set(projects.values())) == 3


def test_the_page_prints_every_early_project_by_name_and_leaves_rows_to_its_appendix(streets, planned, tmp_path):
    names = [f"Street {i}" for i in range(130)]
    found = planned(streets([30] * 129 + [-99], columns={"Name": names}, years=1, budget=1e5, label="Name"))
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert all(f"{name}<" in page or f"{name} (" in page for name in names[:-1])
    assert found["row_warnings"] and page.index("appendix") < page.index("<img") < page.index("1 invalid row")
