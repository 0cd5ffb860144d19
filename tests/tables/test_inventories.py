"""Formulas, maps and totals, on tables as agencies keep them."""

import json

import numpy as np
import pytest
from pytest import approx

from pavopt import InputError
from pavopt.tables import read_table
from pavopt.tables.formula import Formula

ROADS = "Road,AADT,Trucks per day,Type,Built,Resurfaced\nA,1000,100,4,1990,2015\nB,400,,3,2001,\nC,0,5,4,1980,1999\n"


def read(folder, text, name="t.csv"):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table(folder / name)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("`Trucks per day` / AADT", [0.1, np.nan, np.nan]),
        ("2023 - max(Built, Resurfaced)", [8, 22, 24]),
        ("-2 ** 2 + aadt * (Type == '4')", [996, -4, -4]),
        ("AADT > 300 and not Road == 'A'", [0, 1, 0]),
        ("Resurfaced != 2015", [0, 0, 1]),
        ("1985 < Built <= 1990 or AADT == 0", [1, 0, 1]),
    ],
)
def test_a_formula_s_values(tmp_path, text, expected):
    assert Formula(text, read(tmp_path, ROADS), "where").numbers() == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("len(Road)", "not allowed"),
        ("AADT.real", "not allowed"),
        ("AADT ^ 2", r"written \*\*"),
        ("9 ** 9 ** 9", "too large"),
        ("-" * 50 + "1", "nested"),
        ("1+" * 1500 + "1", "longer"),
        ("AADT = 5", "=="),
        ("Road * 2", "needs numbers"),
        ("ADT", "mean .aadt"),
    ],
)
def test_a_bad_formula_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, read(tmp_path, ROADS), "where").numbers()


def test_geojson_keeps_its_shapes_through_a_filter(tmp_path):
    shapes = [{"type": "LineString", "coordinates": [[i, 0], [i, 1]]} for i in range(3)]
    cells = [{"ID": "007", "AADT": 900}, {"ID": "008", "AADT": None}, {"ID": "009", "AADT": 1200.5}]
    features = [{"type": "Feature", "properties": a, "geometry": b} for a, b in zip(cells, shapes, strict=True)]
    table = read(tmp_path, json.dumps({"type": "FeatureCollection", "features": features}), "t.geojson")
    kept = table.take(np.flatnonzero(Formula("AADT > 500", table, "where").test()))
    assert (kept.text("ID"), kept.numbers("AADT").tolist(), kept.shapes) == (["007", "009"], [900, 1200.5], shapes[::2])


@pytest.mark.parametrize(("name", "start"), [("t.shp", b"\0\0\x27\x0a"), ("t.gpkg", b"SQLite format 3\0")])
def test_other_maps_say_what_to_export(tmp_path, name, start):
    with pytest.raises(InputError, match="GeoJSON"):
        read(tmp_path, start + bytes(100), name)


NAMED = "Road,Length,AADT\nMean Street,1.25,900\nNB: Main to Oak,2.5,1400\nTotal Way,0.75,300\nElm,3.1,2200\n"


@pytest.mark.parametrize(
    "foot", ["Total,7.6,4800", ",7.6,", "All roads,7.6,1200", "Σ,7.60,4800", "District 4,7.6,4800"]
)
def test_the_numbers_tell_a_total_from_a_road(tmp_path, foot):
    table = read(tmp_path, NAMED + foot + "\n")
    assert table.numbers("Length").tolist() == [1.25, 2.5, 0.75, 3.1]
    assert "skipped: 1 row (6 " in " ".join(table.notes)
